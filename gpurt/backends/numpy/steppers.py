"""Steps of q'' = force(q), as in kernels/spacetimes/rk4.h and leap.h."""

import math
from collections.abc import Callable
from typing import Any

from gpurt.physics import Array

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
