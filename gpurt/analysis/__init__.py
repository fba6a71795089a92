"""Numbers, and no drawing: rays, spectra, lines, light curves, and the fit to EHT data."""
