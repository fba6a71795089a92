"""Filters on linear light: the blur of a beam, and bloom."""
