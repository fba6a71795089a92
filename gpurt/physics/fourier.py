"""The Fourier transform of a picture at any spatial frequencies, by a non-uniform FFT."""

import math

import numpy as np
from scipy import fft, ndimage

from gpurt.physics import Array

_PADDING = 4
_ORDER = 5  # of the B-spline. With that padding, its error is under 1e-5 of the flux.
_ROWS_AT_ONCE = 128


class PixelTransform:
    """V(u, v) = ∫ I exp(+2πi (u x + v y)), with x to the left and y upwards from the middle.

    `flux` is a square of the integrals of I over its pixels. u and v are in cycles for each pixel,
    and V is given as 0 where either passes `limit`.
    """

    def __init__(self, flux: Array, limit: float) -> None:
        side, self._limit = len(flux), limit
        self._size = size = _PADDING * side
        self._middle = math.ceil(limit * size) + _ORDER
        kept, offsets = np.arange(-self._middle, self._middle + 1), np.arange(side) - (side - 1) / 2
        # The picture is divided by the transform of the B-spline, which interpolation puts back.
        weights = np.sinc(offsets / size) ** -(_ORDER + 1)
        centring = np.exp(-2j * np.pi * kept * offsets[0] / size)

        def along_rows(values: Array) -> Array:
            parts = np.array_split(values, -(-len(values) // _ROWS_AT_ONCE))
            return np.vstack(
                [fft.fft(part * weights, size)[:, kept % size] * centring for part in parts]
            )

        self._grid = along_rows(along_rows(flux).T)  # by u and v

    def __call__(self, u: Array, v: Array) -> Array:
        inside = (abs(u) <= self._limit) & (abs(v) <= self._limit)
        cycles, found = np.array([u[inside], v[inside]]), np.zeros(inside.shape, complex)
        nodes = cycles * self._size + self._middle
        values = ndimage.map_coordinates(self._grid, nodes, order=_ORDER, prefilter=False)
        found[inside] = values / np.sinc(cycles).prod(axis=0)  # which is a pixel's own transform
        return found

    def highest_beyond(self, cycles: float) -> float:
        """The greatest amplitude from that frequency to the limit."""
        along = (np.arange(len(self._grid)) - self._middle) / self._size
        return float(abs(self._grid[np.hypot(along, along[:, None]) > cycles]).max())
