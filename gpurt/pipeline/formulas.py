"""A static metric as the backends take it, with steps that are short enough for its force.

Steps are tried before any ray is traced: each is held against two of half its size, from states
all over the rays' range.
"""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev

from gpurt.backends.numpy.formula import force_of, leap_size
from gpurt.backends.numpy.schwarzschild import binet
from gpurt.backends.numpy.steppers import leap, rk4
from gpurt.backends.params import Formula, Series, Table
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.physics.metrics import Metric
from gpurt.pipeline.pulls import quickest

Force = Callable[[Array], Array]

_DROPPED = {False: 5e-7, True: 1e-12}  # the sum of the terms that are left out; by `double`
_SHARES = 0.8 ** np.arange(18)[:, None]  # of the usual step, that are tried
_SLOPES = (0.1, 0.3, 0.5, 0.7, 1.5)  # at infinity
_WORSE = 3.5  # than for Schwarzschild's metric, that RK4 may be: about as with spin
_MOST_GROWTH = 8  # beyond this it is rounding that grows, which no shorter step mends
_LEAP_ERROR, _FIRST_ERROR = 2e-10, 2e-11  # that of the first leap grows the most


@functools.lru_cache(maxsize=64)
def formula_for(metric: Metric, double: bool) -> Formula:
    sphere = 2 * metric.photon_sphere
    scale = float(metric.variable(1 / sphere))  # from the kernels' variable to the metric's

    def series(own: Chebyshev) -> Series:
        tails = np.abs(own.coef[::-1]).cumsum()[::-1]
        kept = max(int((tails > _DROPPED[double] * scale).sum()), 1)
        terms = np.pad(own.coef[:kept], (0, kept % 2)).astype("f8" if double else "f4")
        return Series(terms, metric.series.roots, 2 * scale)

    pull = series(metric.pull * scale)
    return Formula(
        metric,
        quickest(metric, double, pull),
        pull,
        series(metric.depth * scale),
        series(metric.fall * scale**3),
        photon_sphere=sphere,
        critical=2 * metric.critical * 0.9988,
        last_orbit=float(metric.variable(0.5 / metric.isco)) / scale,
        top=_top(metric, scale),
        dear=metric.pull.trim(_DROPPED[False]).degree() > 0,
    )


@functools.lru_cache(maxsize=8)
def tortoise_table(metric: Metric) -> Table:
    """Its values may be negative."""
    table = Table.of(np.ones_like, -20, 22, 7)
    r = metric.series.horizon + table.arguments()
    return dataclasses.replace(table, values=np.array([metric.tortoise(1 / r) - r], np.float32))


def _top(metric: Metric, scale: float) -> tuple[float, float, float]:
    """Over the greatest pull that a ray meets, up to the ray that ends on the photon sphere."""
    w = np.linspace(0, 1, 400)[1:]
    slope = metric.photon_sphere / metric.impact(metric.photon_sphere / w)
    s = scale * w**0.5**metric.series.roots
    most = np.maximum.accumulate(np.maximum(s * metric.pull(s), 0))
    share = slope / slope[-1]
    shape = 0.62 * share + 0.38 * share**3
    start = float(most[8])
    factor = 1.01 * float(((most[9:] - start) / shape[8:-1]).max())
    return start, factor * 0.62 / slope[-1], factor * 0.38 / slope[-1] ** 3


def _states(potential: Force, horizon: float) -> tuple[Array, Array]:
    """w and its slope, inwards and outwards, along a few rays."""
    w = np.linspace(0, horizon, 26)[1:-1]
    square = np.square(_SLOPES)[:, None] - potential(w)
    w, slope = np.broadcast_to(w, square.shape)[square > 0], np.sqrt(square[square > 0])
    return np.tile(w, 2), np.concatenate([slope, -slope])


def _errors(
    step: Callable[..., tuple[Array, ...]], w: Array, slope: Array, h: Array, horizon: float
) -> Array:
    """0 for a step that ends where no ray is followed."""
    w, slope = np.broadcast_arrays(w, slope, h)[:2]
    one, two = step(w, slope, h)[:2], step(*step(w, slope, h / 2)[:2], h / 2)[:2]
    within = (two[0] > 0.01 * w) & (two[0] < 0.97 * horizon)
    return np.where(within, np.abs(np.subtract(one, two)).sum(axis=0), 0)


def _rk4_error(
    force: Force, potential: Force, horizon: float, size: Array, dear: bool = False
) -> Array:
    """That a ray gathers in a radian, for each size of step."""
    step = functools.partial(rk4, force=force, dear=dear)
    w, slope = _states(potential, horizon)
    h, start = size / np.maximum(np.abs(slope), 1), np.array(_SLOPES[:3])
    along = _errors(step, w, slope, h, horizon).mean(axis=1) / size[:, 0]
    return np.asarray(along + _errors(step, 0 * start, start, size, horizon).mean(axis=1) / np.pi)


def _trial(metric: Metric) -> tuple[Force, Force, float]:
    force = functools.partial(force_of, formula_for(metric, True))
    sphere = metric.photon_sphere
    return force, lambda w: w * w * metric.delta(sphere / w), sphere / metric.horizon


def _first_share(good: Array) -> float:
    """The longest that is good, along with the next."""
    if not good[-1]:
        warn("this metric changes so sharply that its rays may be less exact than usual")
    sound = good & np.append(good[1:], True)
    return float(_SHARES[sound.argmax() if sound.any() else -1, 0])


@functools.lru_cache(maxsize=64)
def share_of_step(metric: Metric, usual: float) -> float:
    """A force as plain as Schwarzschild's is cheap, and keeps the usual step."""
    longest = 1.25 if (dear := formula_for(metric, False).dear) else 1
    own = _rk4_error(binet, lambda w: w * w * (1 - w / 1.5), 1.5, np.array([[usual]]))[0]
    errors = _rk4_error(*_trial(metric), longest * usual * _SHARES, dear)
    return longest * _first_share(errors * _magnification(metric) < _WORSE * own)


def _magnification(metric: Metric) -> float:
    """Of an error in 1/r, over Schwarzschild's: by a smaller hole, and by a less stable ring.

    Traced rays show that single steps understate the error for a smaller hole,
    so its size counts twice.
    """
    smaller = max(1.5 / metric.photon_sphere, 1)
    below, above = force_of(formula_for(metric, True), np.array([0.999, 1.001]))
    growth = math.exp(2.5 * math.pi * (math.sqrt(max(above - below, 0) / 0.002) - 1))
    return smaller * min(smaller, 1.5) * min(max(growth, 1), _MOST_GROWTH)


@functools.lru_cache(maxsize=64)
def leaps_for(metric: Metric, usual: float) -> tuple[float, float]:
    """The share of the usual leap, and the shortest."""
    force, potential, horizon = _trial(metric)
    step = functools.partial(leap, force=force, rate=lambda *_: 0)
    start, sizes = np.array(_SLOPES[:3]), usual * _SHARES**2
    errors = _errors(step, 0 * start, start, sizes, horizon).max(axis=1)
    least = usual * _first_share(errors < _FIRST_ERROR) ** 2
    w, slope = _states(potential, horizon)
    with np.errstate(all="ignore"):
        h = leap_size(w, slope, least, usual * _SHARES)
    return _first_share(_errors(step, w, slope, h, horizon).max(axis=1) < _LEAP_ERROR), least
