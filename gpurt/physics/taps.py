"""Linear filters along one axis of a picture, in the form that the kernels apply."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.table import read_only

TRUNCATE = 4.0  # a Gaussian ends at so many σ
_WIDEST_PACK = 64  # of SIMD lanes, which read the tables whole


class Taps(NamedTuple):
    """Output j is the sum over k of weights[k, j] × input[first[j] + k].

    A convolution has no `first`. It takes the inputs from start + j, and one column of weights.
    """

    size: int  # of the output
    weights: Array
    first: Array | None = None
    start: int = 0

    @classmethod
    def convolution(cls, size: int, weights: Array, start: int) -> "Taps":
        return cls(size, read_only(weights.astype(np.float32)[:, None]), None, start)

    @classmethod
    def resampling(cls, first: Array, weights: Array) -> "Taps":
        """`weights` has a row for each tap, with a value for each output or one for all."""
        stride = -(-first.size // _WIDEST_PACK) * _WIDEST_PACK
        firsts, table = np.zeros(stride, np.int32), np.zeros((len(weights), stride), np.float32)
        firsts[: first.size], table[:, : first.size] = first, weights
        return cls(first.size, read_only(table), read_only(firsts))

    @property
    def tap_count(self) -> int:
        return len(self.weights)

    @property
    def stride(self) -> int:
        return int(self.weights.shape[1])

    def first_inputs(self, outputs: range) -> Array:
        if self.first is None:
            return np.arange(outputs.start, outputs.stop) + self.start
        return self.first[outputs.start : outputs.stop]

    def inputs(self, outputs: range) -> range:
        """Those that some outputs need. `first` must not decrease."""
        if self.first is None:
            return range(outputs.start + self.start, outputs[-1] + self.start + self.tap_count)
        return range(self.first[outputs.start], self.first[outputs[-1]] + self.tap_count)


@functools.lru_cache(maxsize=32)
def gaussian(sigma: float) -> Array:
    """Weights whose variance is sigma². Below a pixel, plain samples of a Gaussian have less."""
    radius = max(int(TRUNCATE * sigma + 0.5), 1) + (0.2 < sigma < 1)
    squares = np.arange(-radius, radius + 1) ** 2

    def weights(width: float) -> Array:
        values: Array = np.exp(-0.5 * squares / width**2)
        values /= values.sum()
        return values

    low, high = sigma, sigma + 0.3 * (sigma < 1)
    while high - low > 1e-6:
        middle = (low + high) / 2
        too_narrow = (weights(middle) * squares).sum() < sigma**2
        low, high = (middle, high) if too_narrow else (low, middle)
    return read_only(weights(high))


def b_spline(positions: Array, scale: Array | float = 1.0) -> Taps:
    """A cubic B-spline, read at those positions. It keeps the total, and never goes negative."""
    node, t = np.divmod(positions, 1)
    weights = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (t + t**2 - t**3) + 1, t**3
    return Taps.resampling(node - 1, np.array(weights) * (scale / 6))


@functools.lru_cache(maxsize=32)
def box(size: int, factor: int, start: float) -> Taps:
    """The means over runs of `factor` inputs. The first starts at a whole number or halfway."""
    weights = np.convolve(np.ones(factor), [0.5, 0.5] if start % 1 else [1]) / factor
    return Taps.resampling(math.floor(start) + factor * np.arange(size), weights[:, None])


@functools.lru_cache(maxsize=16)
def quintic(size: int, spacing: int) -> Taps:
    """Lagrange's interpolation through six nodes. Node 2 lies at output 0."""
    node, step = np.divmod(np.arange(size), spacing)
    t, places = step / spacing, range(-2, 4)
    weights = [math.prod((t - m) / (k - m) for m in places if m != k) for k in places]
    return Taps.resampling(node, np.array(weights))
