"""The parameters of adaptive subdivision, which converges each pixel's light however large it is.

A pixel for which one central ray is not enough becomes a cell, and is probed at 3 × 3 points. Where
the light is smooth, Simpson's rule gives the cell's mean and its error. A cell is rough if its
probes differ in path id, or if it is larger than the disk's features can be there. It then gets a
lattice of as many rays as its tolerance needs. A cell that would need too many is split in four.

A rough cell's rays follow from a bound on the light that could hide in it, and its lattice is
shifted at random. So thin rings are neither missed nor favoured. What happens in one pixel depends
on no other, and so not on bands.
"""

import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.radiance_bounds import RadianceBounds

RINGS = 6  # the orders from 0 whose flux can be converged; the next is 1e-8 R_S wide
GROUP_RAYS = 8  # a lattice has a multiple of so many rays
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Subdivision(NamedTuple):
    """Lengths are in R_S, but sizes and areas are in pixels."""

    bounds: RadianceBounds
    tolerance: float  # of a cell, in light times area
    smooth: float  # the trapezoidal rule's relative error, below which Simpson's needs no check
    min_rays: float  # in a whole rough pixel
    gas_rays: float  # in turbulent gas, for a unit of light times area
    ring_widths: tuple[float, ...]  # of the bright part of each of the RINGS
    ring_rays: tuple[float, ...]  # in a whole pixel that may show that ring
    last_ring: int  # whose own flux is to converge
    rings_within: float  # an impact parameter
    spot_width: float  # 0 with no spot
    resolution: float  # the smallest cell over its distance, that the rays' precision allows
    hole_distance: float  # from the origin of x and y
    max_cells: int  # of one level in one pixel
    is_weighted: bool  # whether a near camera's light is multiplied by its solid angle
    watches_channels: bool  # whether each must be smooth, and not only the brightest
    is_transparent: bool
    takes_every_pixel: bool = False  # as a cell, even where its central ray is enough


class Leaves(NamedTuple):
    """The cells that were not split."""

    x: Array
    y: Array
    size: Array
    light: Array  # the first channel's mean
    rays: Array  # of its lattice, or 0


def lattice_points(counts: Array, shifts: Array) -> tuple[Array, Array, Array]:
    """Shifted Kronecker lattices of these many points: each point's lattice, right and up.

    Right and up are from the middle of a unit square. `shifts` has a row for each, from 0 to 1.
    Unlike a square grid, such a lattice has no rows for a thin ring to slip between.
    """
    lattice = np.arange(counts.size).repeat(counts)
    point = np.arange(lattice.size) - (counts.cumsum() - counts)[lattice]
    right = (point + shifts[0, lattice]) / counts[lattice]
    return lattice, right - 0.5, (point * _GOLDEN_RATIO + shifts[1, lattice]) % 1 - 0.5
