"""Many pictures: sweeps, tables and films."""
