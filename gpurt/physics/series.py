"""Turns a metric's f(r) into a series, from its horizon out to infinity. Lengths are in M.

The series is Chebyshev's for 1 − f, in a root of horizon / r. Taking roots makes fractional powers
of r smooth enough. A fault of the metric raises ValueError with what is wrong.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array

Function = Callable[[Array], Array]

HORIZONS = (0.1, 100)
MOST_TERMS, MOST_ROOTS = 256, 3
_ROUNDING = 4e-15
_ROOT_COST = 4  # in terms


class Series(NamedTuple):
    horizon: float
    roots: int  # its variable is horizon / r, under so many square roots
    terms: tuple[float, ...]


def change_of(holds: Function, start: float, end: float) -> float:
    """Where a condition that holds at `start` first fails, on the way to `end`."""
    for _ in range(10):
        places = np.linspace(start, end, 49)
        first = 1 + int(np.append(holds(places[1:-1]), False).argmin())
        start, end = places[first - 1], places[first]
    return float(end)


def series_of(f: Function) -> Series:
    with np.errstate(all="ignore"):
        _check_flat(f)
        horizon = _horizon(f)
        if not HORIZONS[0] <= horizon <= HORIZONS[1]:
            low, high = HORIZONS
            raise ValueError(f"has its horizon at {horizon:.4g} M, and not from {low} to {high} M")
        fits = [_fit(f, horizon, 0)]
        if len(fits[0].terms) > 32:
            fits += [_fit(f, horizon, roots) for roots in range(1, MOST_ROOTS + 1)]
    best = min(fits, key=lambda fit: len(fit.terms) + _ROOT_COST * fit.roots)
    if len(best.terms) > MOST_TERMS:
        raise ValueError("is not smooth outside its horizon: it has a kink, a pole or a sharp peak")
    if abs(sum(best.terms[::2]) - sum(best.terms[1::2])) > 1e-9:
        raise ValueError("is not flat far away: f must tend to 1")
    return best


def _check_flat(f: Function) -> None:
    r = np.array([1e3, 1e8, 1e15, 1e30])
    far = f(r)
    if np.isnan(far[:3]).any():
        raise ValueError(f"is not a number at r = {r[np.isnan(far)][0]:g} M")
    if not abs((last := far[~np.isnan(far)][-1]) - 1) < 1e-4:
        raise ValueError(f"is not flat far away: f must tend to 1, and it comes to {last:.4g}")


def _horizon(f: Function) -> float:
    """The outermost zero, which may be one that f only touches."""
    r = np.geomspace(1e7, HORIZONS[0] / 10, 4000)
    values = f(r)
    end = int(np.append(values > 0, False).argmin())
    if not end:
        raise ValueError("is not flat far away: f is not positive at r = 1e7 M")
    middle = values[1:-1]
    dips = 1 + np.flatnonzero((middle <= values[:-2]) & (middle < values[2:]) & (middle < 0.1))
    for dip in dips[dips <= end]:
        bottom = change_of(lambda r: f(r * (1 + 5e-6)) > f(r * (1 - 5e-6)), r[dip - 1], r[dip + 1])
        if abs(least := f(np.array([bottom]))[0]) <= _ROUNDING:
            return bottom
        if least < 0:
            r[end := dip] = bottom
            break
    if end == r.size:
        raise ValueError("has no horizon, as f is nowhere 0")
    edge = change_of(lambda r: f(r) > 0, r[end - 1], r[end])
    if not f(np.array([edge * (1 + 1e-14)]))[0] < 1e-6:
        raise ValueError(f"has no horizon: f ends at r = {edge:.6g} M without coming to 0")
    return edge


def _fit(f: Function, horizon: float, roots: int) -> Series:
    """With more than MOST_TERMS if it does not converge."""
    for count in (48, 384):
        angles = (np.arange(count) + 0.5) * (np.pi / count)
        r = horizon / np.cos(angles / 2) ** 2 ** (roots + 1)
        depth = np.where(r < 1e15, 1 - f(r), np.nan_to_num(1 - f(r), nan=0, posinf=0, neginf=0))
        waves = np.fft.rfft(np.concatenate([depth, depth[::-1]]))[:count]
        terms = (waves * np.exp(-0.5j * np.pi / count * np.arange(count))).real / count
        terms[0] /= 2
        # A formula's own rounding may lie above ours, but not by much.
        noise = np.clip(4 * np.abs(terms[-count // 4 :]).max(), _ROUNDING / 8, 3 * _ROUNDING)
        length = 1 + int(np.flatnonzero(np.append(True, ~(np.abs(terms[1:]) < noise)))[-1])
        if length <= count * 2 // 3:
            break
    return Series(horizon, roots, tuple(terms[: max(length, 2)].tolist()))
