"""A static metric's force_term in the form that is cheapest to step: polynomial, or rational.

Its Chebyshev series is good to rounding everywhere. A step needs less accuracy, above all far away.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from gpurt.backends.params import SeriesFit
from gpurt.physics import Array
from gpurt.physics.metrics import Metric
from gpurt.physics.table import read_only

_FORCE_ERROR = {False: 1.5e-6, True: 3e-12}  # by `double`
_FAR = 0.01  # the w below which the force's error is to fall with w
_FARTHEST = {False: 1e-6, True: 1e-9}  # the w down to which that holds
_ROOT_COST, _DIVISION_COST = 10, 6  # in terms
_MAX_TERMS = 48
_PIECES_COST = 40  # of finding a piece, and of gathering its terms


def cheapest_fit(metric: Metric, w_end: float, double: bool, exact: SeriesFit) -> SeriesFit | None:
    """From infinity to `w_end`. None if `exact` is as cheap. Costs are counted in terms."""
    best, lowest_cost = None, 2 * exact.term_count + _ROOT_COST * exact.roots + 1
    lowest_cost += _PIECES_COST * bool(exact.piece_count)
    for fit, extra in ((_polynomial, 0), (_rational, _DIVISION_COST)):
        for roots in range(metric.series.one_minus_f.roots + 1):
            fixed = extra + _ROOT_COST * roots
            max_terms = min(lowest_cost - fixed - 1, _MAX_TERMS)
            if max_terms >= 2 + extra and (found := fit(metric, w_end, roots, double, max_terms)):
                best, lowest_cost = found, found.term_count + fixed
    return best


def _force_term(metric: Metric, w: Array) -> Array:
    return metric.force_term(w / metric.length)


def _rounded(terms: Array, size: float, double: bool) -> Array | None:
    """The terms in the kernels' precision; None if parts of that size would cancel too badly."""
    kind = np.finfo("f8" if double else "f4")
    safe = size * kind.eps < 4 * _FORCE_ERROR[double] and np.abs(terms).max() < 1e-3 * kind.max
    return read_only(terms.astype(kind.dtype)) if safe else None


def _polynomial(
    metric: Metric, w_end: float, roots: int, double: bool, max_terms: int
) -> SeriesFit | None:
    """The shortest weighted least-squares polynomial that is accurate enough, if any is."""
    t = np.cos((np.arange(160) + 0.5) * (np.pi / 160))
    stretch = 2 / w_end**0.5**roots
    w = (s := (t + 1) / stretch) ** 2**roots
    wanted = (weight := np.maximum(w, _FAR)) * _force_term(metric, w)
    columns, triangle = np.linalg.qr(chebyshev.chebvander(t, max_terms - 1) * (s * weight)[:, None])
    projections = wanted @ columns
    errors = np.abs((columns * projections).cumsum(axis=1) - wanted[:, None]).max(axis=0)
    for count in 2 + 2 * np.flatnonzero(errors[1::2] < _FORCE_ERROR[double])[:1]:
        powers = chebyshev.cheb2poly(np.linalg.solve(triangle[:count, :count], projections[:count]))
        powers = np.pad(powers, (0, count - powers.size))
        if (terms := _rounded(powers, np.abs(powers).sum(), double)) is not None:
            return SeriesFit(terms, roots, stretch)
    return None


def _rational(
    metric: Metric, w_end: float, roots: int, double: bool, max_terms: int
) -> SeriesFit | None:
    """A rational fit, which suits an f that is not analytic at infinity: its poles crowd there.

    It uses Sanathanan-Koerner iteration: each fit is weighted by the last one's denominator.
    """
    farthest = _FARTHEST[double]
    far = np.geomspace(1e-3 * farthest, 0.02, round(-7 * math.log(1e-3 * farthest)))
    w = w_end * np.append(far, 0.51 - 0.49 * np.cos(np.linspace(0, np.pi, 91)[1:]))
    exact = _force_term(metric, w)
    weight = np.minimum(w * (_FAR / farthest), np.maximum(w, _FAR))
    x = (w / w_end) ** 0.5**roots
    powers, below = np.vander(x, max_terms // 2 + 1, increasing=True), np.ones_like(x)
    for count in range(2, max_terms // 2 + 1):
        upper, lower = powers[:, 1 : count + 1], powers[:, :count]
        for _ in range(3):
            rows = np.hstack([upper, -exact[:, None] * lower[:, 1:], exact[:, None]])
            triangle = np.asarray(np.linalg.qr(rows * (weight / np.abs(below))[:, None], "r"))
            try:
                found = np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1])
            except np.linalg.LinAlgError:
                return None
            top, bottom = found[:count], np.append(1, found[count:])
            below = lower @ bottom
            error = np.abs(weight * (upper @ top / below - exact)).max() / _FORCE_ERROR[double]
            if error < 1 and _has_no_pole(bottom):
                size = weight * (upper @ np.abs(top) + np.abs(exact) * (lower @ np.abs(bottom)))
                terms = _rounded(np.ravel([top, bottom], "F"), (size / below).max(), double)
                if terms is None:
                    return None
                return SeriesFit(terms, roots, w_end ** -(0.5**roots), is_rational=True)
            if not error < 10:
                break
    return None


def _has_no_pole(denominator: Array) -> bool:
    """Whether no pole lies on [0, 1], or so near it that it could hide between the nodes."""
    poles = polynomial.polyroots(denominator)
    return not ((np.abs(poles.imag) < 0.2 * poles.real) & (poles.real < 1.1)).any()
