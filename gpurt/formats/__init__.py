"""The files that gpurt reads and writes."""
