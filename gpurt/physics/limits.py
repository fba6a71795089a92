"""The value of a formula at a parameter for which it is 0/0, as Gauss-Bonnet's is at q = 0.

It is interpolated from nearby values of that parameter. That also serves just beside such a value,
where the formula loses most of its digits.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import chebyshev

from gpurt.physics import Array
from gpurt.physics.series import Function

Formula = Callable[[Array, Mapping[str, float]], Array]

_PROBES = np.array([7.3, 31.7, 113.0])  # radii in M at which any metric should be a number
_NEAR = 1e-3  # to a whole number, at which the formula is then tried
_ASIDE = 0.0123  # by which a parameter is moved off such a value
_WIDTHS = (0.1, 0.02, 0.004)  # of the ranges of the parameter. At each radius, the best one serves.
_NODES = chebyshev.chebpts1(10)
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))


def at_parameters(formula: Formula, values: Mapping[str, float]) -> Function:
    """The formula as a function of r alone."""
    with np.errstate(all="ignore"):
        for name, centre in _singular_values(formula, values).items():
            formula = _interpolated_in(formula, name, centre, values)
    return lambda r: formula(r, values)


def _is_undefined(formula: Formula, values: Mapping[str, float]) -> bool:
    return not np.isfinite(formula(_PROBES, values)).any()


def _singular_values(formula: Formula, values: Mapping[str, float]) -> dict[str, float]:
    """The parameters that are at or near a value that leaves the formula undefined."""
    aside = {name: value + _ASIDE * k for k, (name, value) in enumerate(values.items(), 1)}
    found = {
        name: float(round(value))
        for name, value in values.items()
        if abs(value - round(value)) < _NEAR
        and _is_undefined(formula, aside | {name: round(value)})
    }
    if found or not _is_undefined(formula, values):
        return found
    for name, value in values.items():  # as where it divides by a − b
        if not _is_undefined(formula, {**values, name: aside[name]}):
            return {name: value}
    return {}


def _interpolated_in(
    formula: Formula, name: str, centre: float, usual: Mapping[str, float]
) -> Formula:
    """The formula itself, if it has no limit there."""
    aside = {key: value + _ASIDE for key, value in usual.items()}
    sides = [s for s in (-1, 1) if not _is_undefined(formula, aside | {name: centre + s * _ASIDE})]
    if not sides:
        return formula

    def estimates(r: Array, values: Mapping[str, float]) -> tuple[Array, Array]:
        """The value and its error, for each width."""
        found, errors = [], []
        for width in _WIDTHS:
            middle = centre + width * sum(sides)
            samples = [formula(r, {**values, name: middle + width * node}) for node in _NODES]
            terms = np.tensordot(_TO_TERMS, samples, 1)
            found.append(chebyshev.chebval((values[name] - middle) / width, terms))
            errors.append(np.nan_to_num(abs(terms[-2:]).sum(axis=0), nan=np.inf))
        return np.array(found), np.array(errors)

    def limit(r: Array, values: Mapping[str, float]) -> Array:
        with np.errstate(all="ignore"):
            found, errors = estimates(r, values)
        # A narrower range has more rounding, so it must be much better to be taken.
        best = (errors * 100.0 ** np.arange(len(_WIDTHS)).reshape(-1, *[1] * r.ndim)).argmin(axis=0)
        return np.asarray(np.take_along_axis(found, best[None], 0)[0])

    return limit if estimates(_PROBES[:1], aside | {name: centre})[1].min() < 1e-9 else formula
