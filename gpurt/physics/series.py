"""Turns a metric's f(r) into a series, from some radius out to infinity. Lengths are in M.

The series is Chebyshev's for 1 − f, in a root of start / r. Taking roots makes fractional powers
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

MAX_TERMS, MAX_ROOTS = 256, 3
_ROUNDING = 4e-15
_NOISY, _NOISIEST = 1e-11, 1e-8  # near the start: what is warned of, and what is refused
_ROOT_COST = 4  # in terms
_CHECKED = np.geomspace(1.0001, 100, 16384)  # radii over the start, 0.03% apart
FAINTEST_FEATURE = 1e-6


NOT_SMOOTH = (
    "is not smooth: it has a kink, a pole or a sharp peak, or loses too many digits to rounding"
)


class Series(NamedTuple):
    start: float  # the least radius at which the terms hold
    roots: int  # their variable is start / r, after this many square roots
    terms: tuple[float, ...]
    # Nearer than `start`, it goes on as the `Piecewise` with these edges and rows of terms.
    edges: tuple[float, ...] = ()
    pieces: tuple[tuple[float, ...], ...] = ()


def find_boundary(holds: Function, start: float, end: float) -> float:
    """Where a condition that holds at `start` first fails, on the way to `end`."""
    for _ in range(10):
        places = np.linspace(start, end, 49)
        first = 1 + int(np.append(holds(places[1:-1]), False).argmin())
        start, end = places[first - 1], places[first]
    return float(end)


def series_of(f: Function, start: float, name: str = "f") -> Series:
    """Of a function that should tend to 1. `name` is for the messages."""
    with np.errstate(all="ignore"):
        trusted = _trusted_within(f)
        best = trusted == math.inf and _shortest(functools.partial(_interpolated, f, start))
        best = best or _shortest(functools.partial(_fitted, f, start, trusted))
    if not best or _misses_a_feature(f, best, trusted):
        raise ValueError(NOT_SMOOTH)
    if abs(sum(best.terms[::2]) - sum(best.terms[1::2])) > 1e-9:
        raise ValueError(f"is not flat far away: {name} must tend to 1")
    return best


def series_of_smooth(f: Function, start: float) -> Series:
    """Of a function that is made of other series, and so needs no checks."""
    with np.errstate(all="ignore"):
        best = _shortest(functools.partial(_interpolated, f, start))
        best = best or _shortest(functools.partial(_fitted, f, start, math.inf))
    if not best:
        raise ValueError(NOT_SMOOTH)
    return best


def value_of(series: Series, r: Array) -> Array:
    """The f that it stands for, from its start outwards."""
    s = (series.start / r) ** (0.5**series.roots)
    return np.asarray(1 - np.polynomial.chebyshev.chebval(2 * s - 1, series.terms))


def _misses_a_feature(f: Function, series: Series, trusted: float) -> bool:
    """Whether f differs from its series between the nodes, as where it has a narrow peak."""
    r = series.start * _CHECKED[series.start * _CHECKED < trusted]
    with np.errstate(all="ignore"):
        return not (abs(f(r) - value_of(series, r)) < FAINTEST_FEATURE).all()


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


def flat_radius(f: Function, name: str = "f") -> float:
    """A radius far away at which f can be trusted, after a check that f tends to 1."""
    if (trusted := _trusted_within(f)) == math.inf:
        r = np.array([1e3, 1e8, 1e15, 1e30])
        far = f(r)
        if np.isnan(far[:3]).any():
            raise ValueError(f"is not a number at r = {r[np.isnan(far)][0]:g} M")
        if not abs((last := far[~np.isnan(far)][-1]) - 1) < 1e-4:
            raise ValueError(
                f"is not flat far away: {name} must tend to 1, and it comes to {last:.4g}"
            )
    if not f(np.array([farthest := min(trusted, 1e7)]))[0] > 0:
        raise ValueError(f"is not flat far away: {name} is not positive at r = {farthest:.3g} M")
    return farthest


def least_between(f: Function, outer: float, inner: float) -> float:
    """The radius of a minimum."""
    return find_boundary(lambda r: f(r * (1 + 5e-6)) > f(r * (1 - 5e-6)), outer, inner)


def end_of_positive(f: Function, r: Array) -> float:
    """The outermost place among these falling radii at which f is no longer a positive number. That
    may be a zero that f only touches. It is 0 if there is none."""
    r, values = r.copy(), f(r)
    end = int(np.append((values > 0) & (values < np.inf), False).argmin())
    middle = values[1:-1]
    is_dip = (middle <= values[:-2]) & (middle < values[2:] * (1 - 1e-9)) & (middle < 0.1)
    for dip in 1 + np.flatnonzero(is_dip[:end]):
        bottom = least_between(f, r[dip - 1], r[dip + 1])
        if abs(least := f(np.array([bottom]))[0]) <= _ROUNDING:
            return bottom
        if least < 0:
            r[end := int(dip)] = bottom
            break
    if end == r.size:
        return 0.0
    return find_boundary(lambda r: abs(np.log(f(r))) < np.inf, r[end - 1], r[end])


def _nodes(count: int) -> Array:
    """Chebyshev nodes on [0, 1], from the start outwards."""
    return np.square(np.cos((np.arange(count) + 0.5) * (np.pi / 2 / count)))


def _interpolated(f: Function, start: float, roots: int) -> Series | None:
    """The series by a discrete cosine transform; None if it does not converge."""
    for count in (48, MAX_TERMS * 3 // 2):
        r = start / _nodes(count) ** 2**roots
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
            return Series(start, roots, tuple(terms[: max(length, 2)].tolist()))
    return None


def _fitted(f: Function, start: float, trusted: float, roots: int) -> Series | None:
    """The series by least squares, with each value weighted by its rounding noise."""
    s = _nodes(600)
    s = s[start / s**2**roots < min(trusted, 1e12)]
    r, chebyshev = start / s**2**roots, np.polynomial.chebyshev
    noise = np.maximum.accumulate(np.maximum(_noise(f, r), _ROUNDING))
    wanted = (1 - f(r)) / noise
    if not (np.isfinite(wanted).all() and (near := noise[r < 3 * start].max()) < _NOISIEST):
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
        return Series(start, roots, tuple(chebyshev.chebmul(over_s, [0.5, 0.5]).tolist()))
    return None
