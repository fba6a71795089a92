"""Piecewise Chebyshev series, for functions that are not smooth at one end of their range."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from gpurt.physics import Array
from gpurt.physics.series import NOT_SMOOTH, Function, Series

_NODES = 32  # of each piece
_ROUNDING, _NOISE = 1e-15, 1e-11  # of the last terms: converged, and accepted if they fall no more
_MAX_PIECES = 400
_NARROWEST = 1e-3  # of a piece, over its distance from the range's ends. Only a kink needs less.
_S = Chebyshev([0.5, 0.5], domain=[0, 1])


def _terms_between(f: Function, low: Array, high: Array, count: int) -> Array:
    """A row for each piece, by interpolation at Chebyshev's nodes."""
    nodes = chebyshev.chebpts1(count)
    places = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * nodes
    terms = f(places.ravel()).reshape(places.shape) @ chebyshev.chebvander(nodes, count - 1)
    terms[:, 0] /= 2
    return np.asarray(terms * (2 / count))


class Piecewise:
    """Beyond its ends it is constant. It takes complex numbers, for complex-step derivatives."""

    def __init__(self, edges: Array, terms: Array) -> None:
        self.edges, self.terms = edges, terms
        self._middles, self._halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2

    @classmethod
    def interpolating(cls, f: Function, edges: Array, count: int) -> Self:
        """With so many terms between each two of those rising edges."""
        return cls(edges, _terms_between(f, edges[:-1], edges[1:], count))

    @classmethod
    def adapted(
        cls, f: Function, edges: Array, noise: Callable[[Array], Array], unit: float
    ) -> Self:
        """Halves each piece until its series has converged, or has come down to f's rounding.

        `noise` bounds that rounding, in the piece about a place. Errors are relative to f, or to
        `unit` where f is smaller.
        """
        low, high, done = edges[:-1], edges[1:], list[Array]()
        while low.size:
            terms = _terms_between(f, low, high, _NODES)
            sizes = abs(terms) / np.maximum(abs(terms).sum(axis=1, keepdims=True), unit + 1e-300)
            earlier, last = sizes[:, _NODES // 2 :].reshape(len(low), 2, -1).max(axis=2).T
            is_level = (earlier < 8 * last) & (last < _NOISE + noise((low + high) / 2))
            good = (last < _ROUNDING) | is_level | (high - low < 1e-13 * high)
            is_needed = np.maximum.accumulate(sizes[:, ::-1], axis=1)[:, ::-1] > 2 * last[:, None]
            done.append(np.column_stack([low, terms * is_needed])[good])
            low, high = low[~good], high[~good]
            from_ends = np.minimum(low - edges[0], edges[-1] - high)
            too_many = sum(map(len, done)) + low.size > _MAX_PIECES
            if too_many or np.isnan(terms).any() or (high - low < _NARROWEST * from_ends).any():
                raise ValueError(NOT_SMOOTH)
            low, high = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
        rows = np.vstack(done)
        rows = rows[rows[:, 0].argsort()]
        count = max(np.flatnonzero(rows.any(axis=0)).max(initial=0), 2)
        return cls(np.append(rows[:, 0], edges[-1]), rows[:, 1 : count + 1])

    def __call__(self, x: Array) -> Array:
        x = x + (np.clip(x.real, self.edges[0], self.edges[-1]) - x.real)
        piece = np.searchsorted(self.edges[1:-1], x.real)
        t = (x - self._middles[piece]) / self._halves[piece]
        return np.asarray(chebyshev.chebval(t, self.terms.T[:, piece], tensor=False))

    def derivative(self) -> "Piecewise":
        return Piecewise(self.edges, chebyshev.chebder(self.terms, axis=1) / self._halves[:, None])

    def log_derivative(self) -> "Piecewise":
        """Against ln x."""
        slope = np.pad(self.derivative().terms, ((0, 0), (0, 1)))
        count = slope.shape[1]
        times_t = (np.eye(count, k=1) + np.eye(count, k=-1)) / 2
        times_t[0, 1] = 1
        terms = slope * self._middles[:, None] + slope @ times_t * self._halves[:, None]
        return Piecewise(self.edges, terms)

    def integral(self, from_end: bool = False, start: float = 0) -> "Piecewise":
        """It has the value `start` at the first edge, or at the last."""
        terms = chebyshev.chebint(self.terms, lbnd=-1, axis=1) * self._halves[:, None]
        gains = terms.sum(axis=1)
        terms[:, 0] += start + (-gains[::-1].cumsum()[::-1] if from_end else gains.cumsum() - gains)
        return Piecewise(self.edges, terms)

    def beyond(self, far: Series) -> Series:
        """As the inner part of that series."""
        pieces = tuple(tuple(np.trim_zeros(row, "b")) for row in self.terms.tolist())
        return far._replace(edges=tuple(self.edges.tolist()), pieces=pieces)

    @classmethod
    def of(cls, series: Series) -> Self:
        """The inverse of `beyond`."""
        count = max(2, *map(len, series.pieces))
        rows = [[*row, *[0.0] * (count - len(row))] for row in series.pieces]
        return cls(np.array(series.edges), np.array(rows))


class RadialFunction:
    """The sum of a `Series`, as a function of u = 1/r. Its pieces are in u too."""

    def __init__(self, series: Series, far: Chebyshev, near: Piecewise | None) -> None:
        self._series, self._far, self._near = series, far, near

    @classmethod
    def of(cls, series: Series) -> Self:
        # The far part is kept divided by its variable, so that it is exactly 0 at infinity.
        far = Chebyshev(series.terms, domain=[0, 1]) // _S
        return cls(series, far, Piecewise.of(series) if series.pieces else None)

    def __call__(self, u: Array | float) -> Array:
        u = np.asarray(u)
        if not self._near:
            return self._far_value(u)
        is_near, values = u.real > self._near.edges[0], np.empty(u.shape, np.result_type(u, float))
        values[is_near], values[~is_near] = self._near(u[is_near]), self._far_value(u[~is_near])
        return values

    def _far_value(self, u: Array) -> Array:
        s = (u * self._series.start) ** 0.5**self._series.roots
        return np.asarray(s * chebyshev.chebval(2 * s - 1, self._far.coef))

    def log_derivative(self) -> "RadialFunction":
        """Against ln u."""
        far = (_S * self._far).deriv() / 2**self._series.roots
        return RadialFunction(self._series, far, self._near and self._near.log_derivative())
