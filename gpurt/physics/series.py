"""Turns a metric's f(r) into a series, from its horizon out to infinity. Lengths are in M.

The series is Chebyshev's for 1 − f, in a root of horizon / r. Taking roots makes fractional powers
of r smooth enough. A fault of the metric raises ValueError with what is wrong.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.errors import warn
from gpurt.physics import Array

Function = Callable[[Array], Array]

HORIZONS = (0.1, 100)
MAX_TERMS, MAX_ROOTS = 256, 3
_ROUNDING = 4e-15
_NOISY, _NOISIEST = 1e-11, 1e-8  # near the horizon: what is warned of, and what is refused
_ROOT_COST = 4  # in terms
_CHECKED = np.geomspace(1.0001, 100, 16384)  # radii over the horizon's, 0.03% apart
_FAINTEST_FEATURE = 1e-6


class Series(NamedTuple):
    horizon: float
    roots: int  # the variable is horizon / r, after this many square roots
    terms: tuple[float, ...]


def find_boundary(holds: Function, start: float, end: float) -> float:
    """Where a condition that holds at `start` first fails, on the way to `end`."""
    for _ in range(10):
        places = np.linspace(start, end, 49)
        first = 1 + int(np.append(holds(places[1:-1]), False).argmin())
        start, end = places[first - 1], places[first]
    return float(end)


def series_of(f: Function) -> Series:
    with np.errstate(all="ignore"):
        trusted = _trusted_within(f)
        if trusted == math.inf:
            _check_flat(f)
        horizon = _horizon(f, min(trusted, 1e7))
        if not HORIZONS[0] <= horizon <= HORIZONS[1]:
            low, high = HORIZONS
            raise ValueError(f"has its horizon at {horizon:.4g} M, and not from {low} to {high} M")
        best = trusted == math.inf and _shortest(functools.partial(_interpolated, f, horizon))
        best = best or _shortest(functools.partial(_fitted, f, horizon, trusted))
    if not best or _misses_a_feature(f, best, trusted):
        raise ValueError(
            "is not smooth outside its horizon: it has a kink, a pole or a sharp peak, "
            "or loses too many digits to rounding"
        )
    if abs(sum(best.terms[::2]) - sum(best.terms[1::2])) > 1e-9:
        raise ValueError("is not flat far away: f must tend to 1")
    return best


def _misses_a_feature(f: Function, series: Series, trusted: float) -> bool:
    """Whether f differs from its series between the nodes, as where it has a narrow peak."""
    r = series.horizon * _CHECKED[series.horizon * _CHECKED < trusted]
    s = (series.horizon / r) ** (0.5**series.roots)
    with np.errstate(all="ignore"):
        error = abs(1 - f(r) - np.polynomial.chebyshev.chebval(2 * s - 1, series.terms))
    return not (error < _FAINTEST_FEATURE).all()


def _shortest(fit: Callable[[int], Series | None]) -> Series | None:
    """The cheapest series that `fit` gives for any number of square roots."""
    if (plain := fit(0)) and len(plain.terms) <= 32:
        return plain
    fits = filter(None, [plain, *map(fit, range(1, MAX_ROOTS + 1))])
    return min(fits, key=lambda one: len(one.terms) + _ROOT_COST * one.roots, default=None)


def _noise(f: Function, r: Array) -> Array:
    """The rounding noise in f, estimated from its eighth finite difference."""
    near = r[:, None] * (1 + np.outer(np.clip(3e-6 * r, 1e-5, 1e-3), np.arange(12)))
    return np.asarray(np.abs(np.diff(f(near.ravel()).reshape(near.shape), 8)).max(axis=1) / 64)


def _trusted_within(f: Function) -> float:
    """The radius beyond which f is lost to rounding, as Gauss-Bonnet's formula is."""
    r = np.geomspace(30, 1e9, 60)
    lost = _noise(f, r) > np.maximum(1e-5 * np.abs(1 - f(r)), 1e-13)
    return float(r[lost.argmax()]) if lost.sum() > 1 else math.inf


def _check_flat(f: Function) -> None:
    r = np.array([1e3, 1e8, 1e15, 1e30])
    far = f(r)
    if np.isnan(far[:3]).any():
        raise ValueError(f"is not a number at r = {r[np.isnan(far)][0]:g} M")
    if not abs((last := far[~np.isnan(far)][-1]) - 1) < 1e-4:
        raise ValueError(f"is not flat far away: f must tend to 1, and it comes to {last:.4g}")


def _horizon(f: Function, farthest: float) -> float:
    """The outermost zero, which may be one that f only touches."""
    r = np.geomspace(farthest, HORIZONS[0] / 10, 4000)
    values = f(r)
    end = int(np.append(values > 0, False).argmin())
    if not end:
        raise ValueError(f"is not flat far away: f is not positive at r = {farthest:.3g} M")
    middle = values[1:-1]
    dips = 1 + np.flatnonzero((middle <= values[:-2]) & (middle < values[2:]) & (middle < 0.1))
    for dip in dips[dips <= end]:
        bottom = find_boundary(
            lambda r: f(r * (1 + 5e-6)) > f(r * (1 - 5e-6)), r[dip - 1], r[dip + 1]
        )
        if abs(least := f(np.array([bottom]))[0]) <= _ROUNDING:
            return bottom
        if least < 0:
            r[end := dip] = bottom
            break
    if end == r.size:
        raise ValueError("has no horizon, as f is nowhere 0")
    edge = find_boundary(lambda r: f(r) > 0, r[end - 1], r[end])
    if not f(np.array([edge * (1 + 1e-14)]))[0] < 1e-6:
        raise ValueError(f"has no horizon: f ends at r = {edge:.6g} M without coming to 0")
    return edge


def _nodes(count: int) -> Array:
    """Chebyshev nodes on [0, 1], from the horizon outwards."""
    return np.square(np.cos((np.arange(count) + 0.5) * (np.pi / 2 / count)))


def _interpolated(f: Function, horizon: float, roots: int) -> Series | None:
    """The series by a discrete cosine transform; None if it does not converge."""
    for count in (48, MAX_TERMS * 3 // 2):
        r = horizon / _nodes(count) ** 2**roots
        one_minus_f = np.where(
            r < 1e15, 1 - f(r), np.nan_to_num(1 - f(r), nan=0, posinf=0, neginf=0)
        )
        harmonics = np.fft.rfft(np.concatenate([one_minus_f, one_minus_f[::-1]]))[:count]
        terms = (harmonics * np.exp(-0.5j * np.pi / count * np.arange(count))).real / count
        terms[0] /= 2
        # A formula's own rounding may lie above ours, but not by much.
        noise = np.clip(4 * np.abs(terms[-count // 4 :]).max(), _ROUNDING / 8, 3 * _ROUNDING)
        length = 1 + int(np.flatnonzero(np.append(True, ~(np.abs(terms[1:]) < noise)))[-1])
        if length <= count * 2 // 3:
            return Series(horizon, roots, tuple(terms[: max(length, 2)].tolist()))
    return None


def _fitted(f: Function, horizon: float, trusted: float, roots: int) -> Series | None:
    """The series by least squares, with each value weighted by its rounding noise."""
    s = _nodes(600)
    s = s[horizon / s**2**roots < min(trusted, 1e12)]
    r, chebyshev = horizon / s**2**roots, np.polynomial.chebyshev
    noise = np.maximum.accumulate(np.maximum(_noise(f, r), _ROUNDING))
    wanted = (1 - f(r)) / noise
    if not (np.isfinite(wanted).all() and (near := noise[r < 3 * horizon].max()) < _NOISIEST):
        return None
    columns, triangle = np.linalg.qr(
        chebyshev.chebvander(2 * s - 1, min(s.size // 2, MAX_TERMS - 2)) * (s / noise)[:, None]
    )
    projections = wanted @ columns
    errors = np.abs((columns * projections).cumsum(axis=1) - wanted[:, None]).max(axis=0)
    for count in 1 + np.flatnonzero(errors < 3)[:1]:
        if near > _NOISY:
            warn("this metric loses digits to rounding, so results may be good to only 1e-6")
        over_s = np.linalg.solve(triangle[:count, :count], projections[:count])
        return Series(horizon, roots, tuple(chebyshev.chebmul(over_s, [0.5, 0.5]).tolist()))
    return None
