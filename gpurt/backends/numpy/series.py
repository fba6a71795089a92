"""The functions of a static metric (kernels/spacetimes/series.h)."""

import numpy as np

from gpurt.backends.params import Formula, Series
from gpurt.physics import Array


def variable(series: Series, w: Array) -> Array:
    for _ in range(series.roots):
        w = np.sqrt(np.fmax(w, 0))
    return w


def _argument(series: Series, s: Array) -> Array:
    return np.asarray(np.fmin(np.fmax(s * series.stretch - 1, -1), 1))


def total(series: Series, s: Array) -> Array:
    assert series.values is not None
    return np.asarray(np.polynomial.chebyshev.chebval(_argument(series, s), series.values))


def whole(series: Series, w: Array) -> Array:
    """The pull and the depth are stored over the variable."""
    s = variable(series, w)
    return np.asarray(s * total(series, s))


def quick_pull(formula: Formula, w: Array) -> Array:
    if (powers := formula.quick.values) is None:
        return whole(formula.pull, w)
    s = variable(formula.quick, w)
    if formula.quick.quotient:
        x = np.fmin(np.fmax(s * formula.quick.stretch, 0), 1)
        return np.asarray(x * np.polyval(powers[-2::-2], x) / np.polyval(powers[::-2], x))
    return np.asarray(s * np.polyval(powers[::-1], _argument(formula.quick, s)))
