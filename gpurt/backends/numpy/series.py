"""The functions of a static metric (kernels/spacetimes/series.h)."""

import numpy as np

from gpurt.backends.params import Formula, Series
from gpurt.physics import Array


def variable(formula: Formula, w: Array) -> Array:
    for _ in range(formula.roots):
        w = np.sqrt(np.fmax(w, 0))
    return w


def total(formula: Formula, series: Series, s: Array) -> Array:
    from numpy.polynomial.chebyshev import chebval

    assert series.values is not None
    return np.asarray(
        chebval(np.fmin(np.fmax(s * (formula.stretch / 2) - 1, -1), 1), series.values)
    )


def whole(formula: Formula, series: Series, w: Array) -> Array:
    """The pull and the depth are stored over the variable."""
    s = variable(formula, w)
    product: Array = s * total(formula, series, s)
    return product


def quick_pull(formula: Formula, w: Array) -> Array:
    if (terms := formula.quick.values) is None:
        return whole(formula, formula.pull, w)
    t = np.fmin(np.fmax(w * formula.quick_stretch - 1, -1), 1)
    return np.asarray(w * np.polyval(terms[::-1], t))
