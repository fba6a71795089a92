"""Where in a pixel its rays go, as offsets from its centre."""

import functools
import math
from typing import Any

import numpy as np

from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.physics import Array
from gpurt.physics.shader import COLOUR, Emitter
from gpurt.physics.table import read_only

# The samples at each refinement level, by the pixel's size in R_S. The ring of order 2 is some
# 0.005 R_S wide, and that of order 1 some 0.05.
_COUNTS = ((0.006, (13, 34, 89)), (0.03, (21, 55, 144)), (math.inf, (21, 144, 377)))
_GAS_COUNTS = ((3e5, 13), (1.2e6, 5))  # samples in turbulent gas, by the number of pixels
_VOLUME_COUNTS = (8, 21, 55)
_THICK_COUNTS = ((3e5, (5, 13, 55)), (2.5e6, (3, 5, 21)), (math.inf, (2, 2, 8)))
_MAX_FOR_GAS = 89  # turbulence hides the noise that more samples would remove


@functools.cache
def square(side: int) -> Array:
    along = (np.arange(side) + 0.5) / side - 0.5
    return read_only(np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2).astype("f4"))


@functools.cache
def fibonacci(count: int) -> Array:
    """A Fibonacci lattice. Unlike a square grid, it has no rows for a thin ring to slip between."""
    index, previous = np.arange(count, dtype=np.int64), round(count * (math.sqrt(5) - 1) / 2)
    points = np.stack([index, index * previous % count], axis=-1)
    return read_only(((points + 0.5) / count - 0.5).astype(np.float32))


@functools.cache
def golden(count: int) -> Array:
    """The same for any count: y advances by the golden ratio."""
    index = np.arange(count) + 0.5
    points = np.stack([index / count, index * (math.sqrt(5) - 1) / 2 % 1], axis=-1)
    return read_only((points - points.mean(axis=0)).astype(np.float32))


def for_pixels(samples: int | None, pixel: float) -> dict[str, Any]:
    """A frame's `offsets` and `refinements`, for pixels of that size in R_S."""
    if samples:
        return {"offsets": square(samples), "refinements": ()}
    counts = next(counts for largest, counts in _COUNTS if pixel <= largest)
    return {"offsets": square(1), "refinements": tuple(map(fibonacci, counts))}


def frame_of(geometry: Geometry, grid: Grid, emitter: Emitter, samples: int | None) -> Frame:
    """With that many samples a side in each pixel, or with automatic sampling."""
    pattern = for_pixels(samples, grid.pixel)
    frame = Frame(geometry, grid, emitter, footprint=1 / (samples or 1), **pattern)
    # Data is refined sooner than a picture, since no tone curve or rounding hides its errors.
    return (
        frame if emitter.channels == COLOUR else frame._replace(max_curvature=0.03, dark_level=1e-4)
    )


def for_volume(frame: Frame) -> Frame:
    """A picture of hot gas has soft edges and costly rays, so its lattices are small."""
    return frame._replace(
        refinements=tuple(map(fibonacci, _VOLUME_COUNTS * bool(frame.refinements)))
    )


def for_turbulence(frame: Frame) -> Frame:
    """Edges get fewer rays. In a small picture every lit pixel gets more, and finer eddies."""
    pixels = frame.grid.width * frame.grid.height
    count = next((count for most, count in _GAS_COUNTS if pixels <= most), 0)
    lattices = tuple(min(some, fibonacci(_MAX_FOR_GAS), key=len) for some in frame.refinements)
    if not (lattices and count):
        return frame._replace(refinements=lattices)
    lattices = fibonacci(count), *lattices[1:]
    return frame._replace(refinements=lattices, max_curvature=0, footprint=count**-0.5)


def for_thick_disk(frame: Frame) -> Frame:
    """Its rays are costly, and its edges grow softer as the picture grows."""
    pixels = frame.grid.width * frame.grid.height
    counts = next(counts for most, counts in _THICK_COUNTS if pixels <= most)
    return frame._replace(refinements=tuple(map(fibonacci, counts * bool(frame.refinements))))


def for_glow(frame: Frame, is_draft: bool) -> Frame:
    """Rays through gas are costly, and a glow needs few. A draft's has one a pixel."""
    counts = (2, 2, 5) if frame.geometry.disk.mu_max else (5, 13, 34)
    refinements = tuple(map(fibonacci, counts * bool(frame.refinements and not is_draft)))
    return frame._replace(refinements=refinements, max_curvature=1, footprint=1)
