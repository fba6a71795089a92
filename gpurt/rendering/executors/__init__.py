"""What runs the bands and frames: threads, or a Dask cluster."""
