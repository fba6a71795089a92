"""Where in a pixel its rays go, as offsets from its centre."""

import functools
import math

import numpy as np

from gpurt.backends.params import Palette
from gpurt.physics import Array

_SHIFTS = 256

# Samples by the pixel's size in R_S. The second-order ring is some 0.005 wide, the first 0.05.
_COUNTS = ((0.006, (13, 34, 89)), (0.03, (21, 55, 144)), (math.inf, (21, 144, 377)))
_GAS_COUNTS = ((3e5, 13), (1.2e6, 5))  # by the number of pixels
_MOST_FOR_GAS = 89  # its own grain hides more noise than that leaves


@functools.cache
def square(side: int) -> Array:
    along = (np.arange(side) + 0.5) / side - 0.5
    return np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2).astype(np.float32)


@functools.cache
def fibonacci(count: int) -> Array:
    """A lattice that is even in every direction: a thin ring slips between a grid's rows."""
    index, previous = np.arange(count, dtype=np.int64), round(count * (math.sqrt(5) - 1) / 2)
    points = np.stack([index, index * previous % count], axis=-1)
    return ((points + 0.5) / count - 0.5).astype(np.float32)


def shifted_lattices(count: int, column: Array, row: Array) -> Array:
    """Offsets by axis, cell and sample. Each cell's lattice is shifted by a hash of its place."""
    first, second = ((2 * along).astype(np.int64).view(np.uint64) for along in (column, row))
    key = first * np.uint64(0x9E3779B97F4A7C15) + second * np.uint64(0xD1B54A32D192ED03)
    key = (key ^ key >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    chosen = (key >> np.uint64(40)).astype(np.intp) % _SHIFTS
    return np.asarray(_shifts_of(count).take(chosen, axis=1))


@functools.cache
def _shifts_of(count: int) -> Array:
    # Roberts's sequence, from the plastic number, covers the square evenly.
    shifts = np.outer([0.7548776662466927, 0.5698402909980532], np.arange(_SHIFTS))
    shifted: Array = (fibonacci(count).T[:, None, :] + shifts[:, :, None]) % 1 - 0.5
    return np.ascontiguousarray(shifted, np.float32)


def patterns(samples: int | None, pixel: float) -> tuple[Array, tuple[Array, ...]]:
    """For every pixel; and, with automatic sampling, for curved light, edges and thin rings."""
    if samples:
        return square(samples), ()
    counts = next(counts for largest, counts in _COUNTS if pixel <= largest)
    return square(1), tuple(map(fibonacci, counts))


def for_turbulence(
    palette: Palette, offsets: Array, refinements: tuple[Array, ...], pixels: int
) -> tuple[Array, tuple[Array, ...]]:
    """A small picture can afford more rays in every lit pixel. This sets the palette for them."""
    count = next((count for most, count in _GAS_COUNTS if pixels <= most), 0)
    refinements = tuple(min(some, fibonacci(_MOST_FOR_GAS), key=len) for some in refinements)
    if not (refinements and count):
        return offsets, refinements
    palette.gas.footprint, palette.curvature = count**-0.5, 0
    return offsets, (fibonacci(count), *refinements[1:])
