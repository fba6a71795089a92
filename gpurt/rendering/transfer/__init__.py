"""Cunningham's (1975) transfer functions: the disk's images on a mesh that is fixed to the disk.

At each of some polar angles in the picture, root finding gives the rays that meet the disk at
chosen radii. Their distance from the hole and their redshift are smooth in the radius and in the
angle, so a few give all the rest by interpolation. Edges are exact, however thin the disk or its
image, and every result is smooth in every parameter. This needs a distant observer.
"""
