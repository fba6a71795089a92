"""Fits a metric's function of w for the kernels: by one Chebyshev series, or else in pieces."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gpurt.backends.params import SeriesFit
from gpurt.physics import Array
from gpurt.physics.table import read_only

Function = Callable[[Array], Array]

_PIECE_TERMS = {False: 6, True: 12}  # by `double`
_DENSITIES = (1.5, 3, 6, 12, 24)  # pieces to an e-fold, that are tried
_FARTHEST = 1e-9  # the least w that pieces cover
_NEAREST = {False: 1e-7, True: 1e-13}  # the same for the distance from the end, over its w


class Domain(NamedTuple):
    """Of a metric's functions of w."""

    w_last: float
    w_end: float  # of the end itself, which may be a singularity. It may be infinite.
    roots: int
    max_terms: int  # of a single series; 0 if that cannot serve
    double: bool


def fitted(
    function: Function, domain: Domain, tolerance: float, vanishes: bool = False, low: float = 0
) -> SeriesFit:
    """From w = `low` on. A function that `vanishes` at infinity is fitted divided by the variable
    s, so that it is exactly 0 there."""
    found = domain.max_terms and _single(function, domain, tolerance, vanishes, low)
    return found or in_pieces(function, domain, tolerance, vanishes, low)[0]


def _single(
    function: Function, domain: Domain, tolerance: float, vanishes: bool, low: float
) -> SeriesFit | None:
    first, last = (w**0.5**domain.roots for w in (low, domain.w_last))
    t = chebyshev.chebpts1(count := domain.max_terms * 3 // 2)
    s = first + (last - first) * (t + 1) / 2
    values, basis = function(s**2**domain.roots) / s**vanishes, chebyshev.chebvander(t, count - 1)
    terms = values @ basis * (2 / count)
    terms[0] /= 2
    errors = abs((basis * terms).cumsum(axis=1) - values[:, None]).max(axis=0)
    for kept in 1 + np.flatnonzero(errors[: domain.max_terms] < tolerance)[:1]:
        even = np.pad(terms[:kept], (0, kept % 2)).astype("f8" if domain.double else "f4")
        scale = 2 / (last - first)
        return SeriesFit(read_only(even), domain.roots, scale, shift=-1 - scale * first)
    return None


def in_pieces(
    function: Function, domain: Domain, tolerance: float, vanishes: bool, low: float
) -> tuple[SeriesFit, bool]:
    """The fit, and whether it is within the tolerance. The pieces are even in ln z, so they crowd
    towards both infinity and the end."""
    inverse_end, count = 1 / domain.w_end, _PIECE_TERMS[domain.double]
    last = min(domain.w_last, domain.w_end * (1 - _NEAREST[domain.double]))
    start, stop = (math.log(w / (1 - w * inverse_end)) for w in (max(low, _FARTHEST), last))
    stop = max(stop, start + 1)
    t = chebyshev.chebpts1(count + 2)
    for density in _DENSITIES:
        pieces = math.ceil((stop - start) * density)
        z = np.exp(start + (np.arange(pieces)[:, None] + (t + 1) / 2) * ((stop - start) / pieces))
        w = z / (1 + z * inverse_end)
        values = function(w) / w**vanishes
        terms = values @ chebyshev.chebvander(t, count + 1) * (2 / t.size)
        terms[:, 0] /= 2
        # Rays spend little time next to the end, where rounding has also spoilt the function.
        weight = np.minimum(10 * (1 - w[:, -1] * inverse_end), 1)
        weight *= np.minimum(100 * w[:, 0], 1) ** vanishes
        errors = abs(terms[:, count:]).sum(axis=1) / np.maximum(abs(terms[:, 0]), 1) * weight
        if errors.max() < tolerance:
            break
    to_powers = [
        np.pad(chebyshev.cheb2poly(row[: k + 1]), (0, count - k - 1))
        for k, row in enumerate(np.eye(count))
    ]
    powers = terms[:, :count] @ to_powers * 2.0 ** np.arange(count)
    floats = powers.astype("f4")
    if domain.double:
        floats = np.stack([floats, (powers - floats).astype("f4")], axis=-1).reshape(pieces, -1)
    scale = pieces / (stop - start)
    fit = SeriesFit(read_only(floats), 0, scale, shift=-scale * start, inverse_end=inverse_end)
    return fit, bool(errors.max() < tolerance)
