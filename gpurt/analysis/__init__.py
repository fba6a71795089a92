"""Numbers, and no drawing: single rays, spectra and lines, and the comparison with EHT data."""
