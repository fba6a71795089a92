"""The machine and the installation: cores, memory, locks, and the files that ship with gpurt."""
