"""Steps of q'' = force(q), as in kernels/spacetimes/rk4.h, stride.h and leap.h."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpurt.physics import Array

STRIDE, FIRST_STRIDE = 1.25, 3  # how much longer than RK4's step; and the first, how much shorter
_SWEEPS = {
    n: math.prod(n * n / (n * n - m * m) for m in range(1, 7) if m != n) for n in range(1, 7)
}


def rk4(
    q: Array, dq: Array, h: Array, force: Callable[[Array], Array], dear: bool = False
) -> tuple[Array, Array]:
    """The classical Runge-Kutta step, with the four stages' velocities substituted out.

    For a `dear` force it is Nyström's form, which has one stage for the two in the middle.
    """
    half = 0.5 * h
    drift = h * dq
    f1 = force(q)
    midway = q + 0.5 * drift
    if dear:
        f2 = f3 = force(midway + half * half / 2 * f1)
    else:
        f2, f3 = force(midway), force(midway + half * half * f1)
    f4 = force(q + drift + h * half * f2)
    middle = f2 + f3
    three = f1 + middle
    sixth = h / 6
    return q + (drift + h * sixth * three), dq + sixth * (three + middle + f4)


def first_stride(q: Array, dq: Array, h: Array, force: Callable[[Array], Array]) -> Array:
    """The one before those of size h."""
    here, h = force(q), h / FIRST_STRIDE
    middle = q + h / 2 * (dq + h / 4 * here)
    return stride(np.array([q, dq, here, middle]), h, force, FIRST_STRIDE)


def stride(state: Array, h: Array, force: Callable[[Array], Array], k: float = 1) -> Array:
    """De Vogelaere's step, before one that is k times as long.

    The state is q, dq, the force at q, and where the middle of the step will be.
    """
    q, dq, here, middle = state
    between, sixth = force(middle), h / 6
    q = q + h * (dq + sixth * (here + 2 * between))
    there = force(q)
    dq = dq + sixth * (here + 4 * between + there)
    middle = q + k / 2 * h * (dq + k / 12 * h * ((3 + k) * there - k * between))
    return np.array([q, dq, there, middle])


def leap(
    q: Array,
    dq: Array,
    size: Array,
    force: Callable[[Array], Array],
    rate: Callable[[Array, Array], Any],
) -> tuple[Array, Array, Array]:
    """Verlet's rule in 1 to 6 steps, extrapolated. Also gives the integral of rate(q, dq[0])."""
    first, first_rate = force(q), rate(q, dq[0])
    end, end_speed, integral = q, dq, 0 * size
    for count, weight in _SWEEPS.items():
        h = size / count
        speed, total = dq + h / 2 * first, first_rate / 2
        place = q + h * speed
        for _ in range(count - 1):
            kick = h * force(place)
            speed, total = speed + kick, total + rate(place, speed[0] + kick[0] / 2)
            place = place + h * speed
        speed = speed + h / 2 * force(place)
        end, end_speed = end + weight * (place - q), end_speed + weight * (speed - dq)
        integral = integral + weight * h * (total + rate(place, speed[0]) / 2)
    return end, end_speed, integral
