"""Where in a pixel its rays go, as offsets from its centre."""

import functools
import math

import numpy as np

from gpurt.physics import Array

_PREVIOUS_FIBONACCI = {13: 8, 21: 13, 34: 21, 55: 34, 89: 55, 144: 89, 377: 233}

# Samples by the pixel's size in R_S. The second-order ring is some 0.005 wide, the first 0.05.
_COUNTS = ((0.006, (13, 34, 89)), (0.03, (21, 55, 144)), (math.inf, (21, 144, 377)))


@functools.cache
def square(side: int) -> Array:
    along = (np.arange(side) + 0.5) / side - 0.5
    return np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2).astype(np.float32)


@functools.cache
def _fibonacci(count: int) -> Array:
    """A lattice that is even in every direction: a thin ring slips between a grid's rows."""
    index = np.arange(count)
    points = np.stack([index, index * _PREVIOUS_FIBONACCI[count] % count], axis=-1)
    return ((points + 0.5) / count - 0.5).astype(np.float32)


def patterns(samples: int | None, pixel: float) -> tuple[Array, tuple[Array, ...]]:
    """For every pixel; and, with automatic sampling, for curved light, edges and thin rings."""
    if samples:
        return square(samples), ()
    counts = next(counts for largest, counts in _COUNTS if pixel <= largest)
    return square(1), tuple(map(_fibonacci, counts))
