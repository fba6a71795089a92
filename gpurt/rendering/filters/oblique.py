"""A Gaussian whose axes are not the picture's, as three passes along directions of its lattice.

Selling's decomposition writes any covariance as Σ variance × e eᵀ, over three integer vectors e.
So nothing is interpolated, and no weight is negative.
"""

import math

import numpy as np

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.physics import Array, taps


def selling_decomposition(covariance: Array) -> list[tuple[float, Array]]:
    """The variances, and their vectors. A superbase is reduced until it is obtuse."""
    base = np.array([[1, 0], [0, 1], [-1, -1]])
    while True:
        products = [a @ covariance @ b for a, b in zip(base, np.roll(base, -1, 0), strict=True)]
        if max(products) <= 1e-12 * np.trace(covariance):
            break
        first, second, _ = np.roll(base, -int(np.argmax(products)), 0)
        base = np.array([-first, second, first - second])
    thirds = np.roll(base, -2, 0)
    return [(-float(p), np.array([-y, x])) for p, (x, y) in zip(products, thirds, strict=True)]


class ObliqueGaussian:
    """The covariance is in pixels², along the right and down. With None, it changes nothing."""

    def __init__(self, covariance: Array | None) -> None:
        terms = [] if covariance is None else selling_decomposition(covariance)
        self._passes = [(taps.gaussian(math.sqrt(v)), step) for v, step in terms if v > 1e-6]
        reach = sum(
            (len(weights) // 2 * abs(step) for weights, step in self._passes), np.zeros(2, int)
        )
        self._rows, self.margin = int(reach[1]), int(reach.max())

    def applied_to(self, source: BandLight) -> BandLight:
        """The result lacks `margin` rows and columns at each edge."""

        def light(compositor: Compositor, rows: range) -> Planes:
            planes = source(compositor, range(rows.start - self._rows, rows.stop + self._rows))
            width = planes.width - 2 * self.margin
            for weights, step in self._passes:
                planes = _along(compositor, planes, weights, step)
            left = (planes.width - width) // 2
            return compositor.crop(planes, rows, range(left, left + width))

        return light if self._passes else source


def _along(compositor: Compositor, source: Planes, weights: Array, step: Array) -> Planes:
    """The sum of shifted copies, where all of them overlap."""
    radius, ones = len(weights) // 2, [1.0] * source.depth
    across, down = (radius * abs(step)).tolist()
    rows, width = (
        range(source.rows.start + down, source.rows.stop - down),
        source.width - 2 * across,
    )

    def shifted(tap: int) -> Planes:
        right, below = ((tap - radius) * step).tolist()
        some = range(rows.start + below, rows.stop + below)
        part = compositor.crop(source, some, range(across + right, across + right + width))
        return part._replace(rows=rows)

    by_plane = [[weight] * source.depth for weight in weights.tolist()]
    total = compositor.blend(shifted(0), shifted(1), by_plane[0], by_plane[1])
    for tap in range(2, len(weights)):
        total = compositor.blend(shifted(tap), total, by_plane[tap], ones)
    return total
