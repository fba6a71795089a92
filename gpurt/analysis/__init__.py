"""Numbers for astronomers: spectra, line profiles, and the comparison with EHT data."""
