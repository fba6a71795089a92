"""The kernels' algorithm on NumPy arrays. It needs no compiler, and is written to be read."""
