"""Finds steps that are short enough for a static metric, before any ray is traced.

The error of each trial step is estimated by step doubling: it is compared with two steps of half
its size, from states all over the rays' range. The variable is w = length × u.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.errors import warn
from gpurt.physics import Array, ode
from gpurt.physics.hole import Hole
from gpurt.physics.kerr import Kerr

Method = Callable[[Array, Array, Array, ode.Force], tuple[Array, ...]]

_SCALES = 0.8 ** np.arange(18)[:, None]  # of the usual step, that are tried
_SLOPES = np.array([0.1, 0.3, 0.5, 0.7, 1.5])  # w′ of the trial rays at infinity
_DE_VOGELAERE_RATIO = 1.25  # the longest scale, for a force that the kernels step by that method
_MAX_ERROR_RATIO = 3.5  # of RK4, over its error in Schwarzschild's metric: about as with spin
_MAX_GROWTH = 8  # beyond this it is rounding that grows, which no shorter step mends
_MAX_SMALLER = 20  # the same for a smaller hole
_STEP_ERROR, _FIRST_STEP_ERROR = 2e-10, 2e-11  # of Bulirsch-Stoer. The first step's grows the most.


class Span(NamedTuple):
    """The part of a metric in which rays take the usual steps: from w = 0 to `w_end`."""

    hole: Hole
    length: float
    w_end: float


_SCHWARZSCHILD = Span(Kerr(0), 3, 1.5)


@functools.lru_cache(maxsize=64)
def rk4_scale(span: Span, usual: float, high_degree: bool) -> float:
    """The factor on the usual step of RK4."""
    longest, method = (_DE_VOGELAERE_RATIO, ode.nystrom) if high_degree else (1, ode.rk4)
    allowed = _MAX_ERROR_RATIO * _error_per_radian(_SCHWARZSCHILD, ode.rk4, np.array([[usual]]))[0]
    errors = _error_per_radian(span, method, longest * usual * _SCALES)
    return longest * _longest_scale(errors * _error_growth(span) < allowed)


@functools.lru_cache(maxsize=64)
def extrapolated_scales(span: Span, usual: float) -> tuple[float, float]:
    """The factors on the usual Bulirsch-Stoer step: in general, and next to infinity."""
    errors = _errors(span, ode.bulirsch_stoer, np.zeros(3), _SLOPES[:3], usual * _SCALES**2)
    shortest = _longest_scale(errors.max(axis=1) < _FIRST_STEP_ERROR) ** 2
    w, slope = _trial_states(span)
    with np.errstate(all="ignore"):
        h = ode.graded_step(w, slope, usual * shortest, usual * _SCALES)
    errors = _errors(span, ode.bulirsch_stoer, w, slope, h)
    return _longest_scale(errors.max(axis=1) < _STEP_ERROR), shortest


def _force(span: Span, w: Array) -> Array:
    return span.length * span.hole.radial_force(w / span.length)


def _trial_states(span: Span) -> tuple[Array, Array]:
    """w and w′ along a few rays, inwards and outwards."""
    w = np.linspace(0, span.w_end, 26)[1:-1]
    square = _SLOPES[:, None] ** 2 - w * w * span.hole.delta(w / span.length)
    w, slope = np.broadcast_to(w, square.shape)[square > 0], np.sqrt(square[square > 0])
    return np.tile(w, 2), np.concatenate([slope, -slope])


def _errors(span: Span, method: Method, w: Array, slope: Array, h: Array) -> Array:
    """The error of one step from each state; 0 for a step that ends where no ray is followed."""
    force, (w, slope, _) = functools.partial(_force, span), np.broadcast_arrays(w, slope, h)
    one, half = method(w, slope, h, force)[:2], method(w, slope, h / 2, force)
    two = method(half[0], half[1], h / 2, force)[:2]
    within = (two[0] > 0.01 * w) & (two[0] < 0.97 * span.w_end)
    return np.where(within, np.abs(np.subtract(one, two)).sum(axis=0), 0)


def _error_per_radian(span: Span, method: Method, steps: Array) -> Array:
    """For each of a column of step sizes: the error along the way, plus the first step's."""
    w, slope = _trial_states(span)
    along = _errors(span, method, w, slope, steps / np.maximum(np.abs(slope), 1)).mean(axis=1)
    first = _errors(span, method, np.zeros(3), _SLOPES[:3], steps).mean(axis=1)
    return np.asarray(along / steps[:, 0] + first / np.pi)


def _error_growth(span: Span) -> float:
    """How much more an error in 1/r grows than in Schwarzschild's metric.

    The photon sphere's Lyapunov exponent sets that, and so does a smaller hole. Traced rays show
    that single steps understate the error for a smaller hole, so its size counts twice.
    """
    smaller = min(max(3 / span.length, 1), _MAX_SMALLER)
    below, above = _force(span, np.array([0.999, 1.001]))
    growth = math.exp(2.5 * math.pi * (math.sqrt(max(above - below, 0) / 0.002) - 1))
    return smaller * min(smaller, 1.5) * min(max(growth, 1), _MAX_GROWTH)


def _longest_scale(good: Array) -> float:
    """The first of _SCALES that is good, provided that the next is too."""
    if not good[-1]:
        warn("this metric changes so sharply that its rays may be less exact than usual")
    safe = good & np.append(good[1:], True)
    return float(_SCALES[safe.argmax() if safe.any() else -1, 0])
