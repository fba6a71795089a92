"""Gaussian blurs that work band by band, in bounded memory.

A wide blur needs no fine detail. So the scene is rendered again on a grid only as fine as the
blur calls for, with a margin that lets light in from outside the picture; that is blurred, and
interpolated to the picture's pixels.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import correlate1d

from gpurt.backends.params import Frame
from gpurt.physics import Array
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import PixelSampler

TRUNCATE = 4.0
_BAND_PIXELS = 1 << 17
_KEPT_PIXELS = 1 << 20  # a coarse picture up to this size is made once and kept
_MAX_RAYS = 25  # times those of `samples`. A wide beam's margin may need more; it then adapts.


class Blur:
    """A frame's light under a sum of Gaussians, each (sigma in pixels, weight), narrowest first.

    The coarse grid has at least `detail` pixels to a sigma. With `samples`, it gets the very rays
    that the picture's own pixels would.
    """

    def __init__(
        self,
        sampler: PixelSampler,
        frame: Frame,
        terms: Sequence[tuple[float, float]],
        detail: float,
        samples: int | None = None,
    ) -> None:
        (sigma, self._weight), *wider = terms
        self._grid = frame.grid
        factor = max(int(sigma / detail), 1)
        if samples:  # an odd factor lets the two grids line up
            factor -= 1 - factor % 2
        self._factor = factor
        # Coarse pixels and their interpolation spread the light too.
        spread = (factor**2 - 1) / 12 + factor**2 / 3 if factor > 1 else 0
        self._taps = _gaussian(math.sqrt(sigma**2 - spread) / factor)
        self._radius = len(self._taps) // 2

        sides = frame.grid.width, frame.grid.height
        width, height = (-(-side // factor) + 2 * self._radius + 6 for side in sides)
        if samples:
            width, height = width + (width - sides[0]) % 2, height + (height - sides[1]) % 2
            rays = width * height * (factor * samples) ** 2
            if rays >= max(_MAX_RAYS * math.prod(sides) * samples**2, 1e8):
                samples = None
        grid = frame.grid._replace(width=width, height=height, pixel=frame.grid.pixel * factor)
        pattern = (
            patterns.for_pixels(samples and samples * factor, grid.pixel) if factor > 1 else {}
        )
        self._coarse = frame._replace(grid=grid, **pattern)
        wider = [(sigma / factor, weight) for sigma, weight in wider]
        self._light = sampler(self._coarse)
        self._wider = Blur(sampler, self._coarse, wider, detail) if wider else None
        # Not a cached_property: in Python 3.11 its one lock would make all frames take turns.
        self._whole: Array | None = None
        self._lock = threading.Lock()

    def light(self, rows: range) -> Array:
        coarse = self._coarse.grid
        if self._factor == 1:
            margin = (coarse.width - self._grid.width) // 2
            return self._rows(rows.start + margin, rows.stop + margin)[:, :, margin:-margin].copy()
        down = self._positions(np.array(rows), self._grid.height, coarse.height)
        across = self._positions(np.arange(self._grid.width), self._grid.width, coarse.width)
        first = int(down[0]) - 1
        wide = spline(self._rows(first, int(down[-1]) + 3), across, axis=2)
        return spline(wide, down - first, axis=1)

    def _positions(self, index: Array, fine: int, coarse: int) -> Array:
        # Rounded so that taking a whole number away, as each band does, is exact.
        positions = (index - (fine - 1) / 2) / self._factor + (coarse - 1) / 2
        return np.round(positions * 2**20) / 2**20

    def _rows(self, start: int, stop: int) -> Array:
        if self._coarse.grid.width * self._coarse.grid.height > _KEPT_PIXELS:
            return self._blurred(range(start, stop))
        radius = self._radius
        with self._lock:
            if self._whole is None:
                self._whole = self._blurred(range(radius, self._coarse.grid.height - radius))
            return self._whole[:, start - radius : stop - radius]

    def _blurred(self, rows: range) -> Array:
        radius, height = self._radius, max(_BAND_PIXELS // self._coarse.grid.width, 8)
        needed = range(rows.start - radius, rows.stop + radius)
        bands = (needed[top : top + height] for top in range(0, len(needed), height))
        light = np.concatenate([self._light(band) for band in bands], axis=1)
        tall = correlate1d(light, self._taps, axis=1)[:, radius:-radius]
        blurred: Array = correlate1d(tall, self._taps * self._weight, axis=2)
        return blurred + self._wider.light(rows) if self._wider else blurred


def _gaussian(sigma: float) -> Array:
    """Taps whose variance is sigma². Below a pixel, plain samples of a Gaussian have less."""
    radius = max(int(TRUNCATE * sigma + 0.5), 1) + (0.2 < sigma < 1)
    squares = np.arange(-radius, radius + 1) ** 2

    def taps(width: float) -> Array:
        values: Array = np.exp(-0.5 * squares / width**2)
        values /= values.sum()
        return values

    low, high = sigma, sigma + 0.3 * (sigma < 1)
    while high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if (taps(middle) * squares).sum() < sigma**2 else (low, middle)
    return taps(high)


def spline(values: Array, positions: Array, axis: int) -> Array:
    """A cubic B-spline through one axis. It keeps the total, and never goes negative."""
    node, t = np.divmod(positions, 1)
    weights = (1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 3 * (t + t**2 - t**3) + 1, t**3
    shape = (-1,) + (1,) * (2 - axis)
    total: Array = np.zeros((), np.float32)
    for offset, weight in enumerate(weights, start=-1):
        term = values.take(node.astype(int) + offset, axis=axis)
        term *= (weight / 6).astype(np.float32).reshape(shape)
        total = np.add(term, total, out=term)
    return total
