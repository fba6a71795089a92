"""A metric's pull in the form that steps quickest: a polynomial, or a quotient of two.

Its Chebyshev series is good to rounding everywhere. A step needs less, above all far away.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from gpurt.backends.params import NO_SERIES, Series
from gpurt.physics import Array
from gpurt.physics.metrics import Metric

_FORCE_ERROR = {False: 1.5e-6, True: 3e-12}  # by `double`
_FAR = 0.01  # the w below which the force's error is to fall with w
_FARTHEST = {False: 1e-6, True: 1e-9}  # and down to which
_ROOT_COST, _DIVISION_COST = 10, 6  # in terms
_MOST_TERMS = 48


def quickest(metric: Metric, double: bool, exact: Series) -> Series:
    """None of its own, if `exact` is as quick."""
    best, least = NO_SERIES, 2 * exact.count + _ROOT_COST * exact.roots + 1
    for fit, extra in ((_polynomial, 0), (_quotient, _DIVISION_COST)):
        for roots in range(metric.series.roots + 1):
            fixed = extra + _ROOT_COST * roots
            most = min(least - fixed - 1, _MOST_TERMS)
            if most >= 2 + extra and (found := fit(metric, roots, double, most)):
                best, least = found, found.count + fixed
    return best


def _pull(metric: Metric, w: Array) -> Array:
    own = metric.variable(w / (2 * metric.photon_sphere))
    return np.asarray(own * metric.pull(own))


def _rounded(terms: Array, size: float, double: bool) -> Array | None:
    """`size` is how large the parts of the sum get, before they cancel."""
    kind = np.finfo("f8" if double else "f4")
    sound = size * kind.eps < 4 * _FORCE_ERROR[double] and np.abs(terms).max() < 1e-3 * kind.max
    return terms.astype(kind.dtype) if sound else None


def _polynomial(metric: Metric, roots: int, double: bool, most: int) -> Series | None:
    t = np.cos((np.arange(160) + 0.5) * (np.pi / 160))
    stretch = 2 * (metric.horizon / metric.photon_sphere) ** 0.5**roots
    w = (s := (t + 1) / stretch) ** 2**roots
    wanted = (weight := np.maximum(w, _FAR)) * _pull(metric, w)
    columns, triangle = np.linalg.qr(chebyshev.chebvander(t, most - 1) * (s * weight)[:, None])
    shares = wanted @ columns
    errors = np.abs((columns * shares).cumsum(axis=1) - wanted[:, None]).max(axis=0)
    for count in 2 + 2 * np.flatnonzero(errors[1::2] < _FORCE_ERROR[double])[:1]:
        powers = chebyshev.cheb2poly(np.linalg.solve(triangle[:count, :count], shares[:count]))
        powers = np.pad(powers, (0, count - powers.size))
        if (terms := _rounded(powers, np.abs(powers).sum(), double)) is not None:
            return Series(terms, roots, stretch)
    return None


def _quotient(metric: Metric, roots: int, double: bool, most: int) -> Series | None:
    """Its poles crowd towards infinity, which suits an f that is not analytic there.

    Each round of least squares is weighted by the last one's denominator (Sanathanan and Koerner).
    """
    horizon, farthest = metric.photon_sphere / metric.horizon, _FARTHEST[double]
    far = np.geomspace(1e-3 * farthest, 0.02, round(-7 * math.log(1e-3 * farthest)))
    w = horizon * np.append(far, 0.51 - 0.49 * np.cos(np.linspace(0, np.pi, 91)[1:]))
    pull, weight = _pull(metric, w), np.clip(w * (_FAR / farthest), None, np.maximum(w, _FAR))
    x = (w / horizon) ** 0.5**roots
    powers, below = np.vander(x, most // 2 + 1, increasing=True), np.ones_like(x)
    for count in range(2, most // 2 + 1):
        upper, lower = powers[:, 1 : count + 1], powers[:, :count]
        for _ in range(3):
            rows = np.hstack([upper, -pull[:, None] * lower[:, 1:], pull[:, None]])
            triangle = np.asarray(np.linalg.qr(rows * (weight / np.abs(below))[:, None], "r"))
            try:
                found = np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1])
            except np.linalg.LinAlgError:
                return None
            top, bottom = found[:count], np.append(1, found[count:])
            below = lower @ bottom
            error = np.abs(weight * (upper @ top / below - pull)).max() / _FORCE_ERROR[double]
            if error < 1 and _has_no_pole(bottom):
                size = weight * (upper @ np.abs(top) + np.abs(pull) * (lower @ np.abs(bottom)))
                terms = _rounded(np.ravel([top, bottom], "F"), (size / below).max(), double)
                if terms is None:
                    return None
                return Series(terms, roots, horizon ** -(0.5**roots), quotient=True)
            if not error < 10:
                break
    return None


def _has_no_pole(denominator: Array) -> bool:
    """From 0 to 1, nor one so near that it could hide between the nodes."""
    poles = polynomial.polyroots(denominator)
    return not ((np.abs(poles.imag) < 0.2 * poles.real) & (poles.real < 1.1)).any()
