"""The map between a metric's own coordinate r and the rays' coordinate u. Lengths are in M."""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.piecewise import Piecewise, RadialFunction
from gpurt.physics.series import Series

_NEWTON_STEPS = 3  # from a guess that a table makes good to about 1e-4


class RayCoordinate:
    """Far away, the series is that of 1 − r u. Its pieces are those of u against t = √(r − end), in
    which u is smooth at every kind of horizon and throat."""

    def __init__(self, series: Series, end: float) -> None:
        self._start, self._end = series.start, end
        self._far = RadialFunction.of(series._replace(edges=(), pieces=()))
        self._near = Piecewise.of(series)
        self._far_slope, self._near_slope = self._far.log_derivative(), self._near.derivative()
        edges = self._near.edges
        t = np.linspace(edges[:-1], edges[1:], 48, endpoint=False).ravel()
        self._t = np.unique([*t, *np.geomspace(max(edges[0], 1e-7), edges[-1], 600)])[::-1]
        self._near_u = np.maximum.accumulate(self._near(self._t))
        self._y = np.linspace(0, 1, 200) ** 2 / self._start
        self._far_u = self._y * (1 - self._far(self._y))

    def u_at(self, r: Array) -> Array:
        y = 1 / np.maximum(r, self._start)
        near = self._near(np.sqrt(np.maximum(r - self._end, 0)))
        return np.where(r < self._start, near, y * (1 - self._far(y)))

    def radius_at(self, u: Array) -> Array:
        """By Newton's method."""
        is_near, r = u > self._far_u[-1], np.empty(u.shape)
        with np.errstate(all="ignore"):
            if is_near.any():
                r[is_near] = self._near_radius(u[is_near])
            if not is_near.all():
                r[~is_near] = self._far_radius(u[~is_near])
        return r

    def _far_radius(self, u: Array) -> Array:
        y = np.interp(u, self._far_u, self._y)
        for _ in range(_NEWTON_STEPS):
            ratio = 1 - self._far(y)
            y = y - (y * ratio - u) / (ratio - self._far_slope(y))
        return 1 / y

    def _near_radius(self, u: Array) -> Array:
        node = np.searchsorted(self._near_u[1:-1], u)
        t, bracket = np.interp(u, self._near_u, self._t), (self._t[node + 1], self._t[node])
        for _ in range(_NEWTON_STEPS):
            change = np.nan_to_num((self._near(t) - u) / self._near_slope(t))
            t = np.clip(t - change, *bracket)
        return np.asarray(self._end + t * t)
