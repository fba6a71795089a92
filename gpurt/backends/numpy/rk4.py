"""The classical fourth-order Runge-Kutta step, as in kernels/spacetimes/rk4.h."""

from collections.abc import Callable

from gpurt.physics import Array


def rk4(q: Array, dq: Array, h: Array, force: Callable[[Array], Array]) -> tuple[Array, Array]:
    """One step of q'' = force(q), with the four stages' velocities substituted out."""
    half = 0.5 * h
    drift = h * dq
    f1 = force(q)
    midway = q + 0.5 * drift
    f2 = force(midway)
    f3 = force(midway + half * half * f1)
    f4 = force(q + drift + h * half * f2)
    middle = f2 + f3
    three = f1 + middle
    sixth = h / 6
    return q + (drift + h * sixth * three), dq + sixth * (three + middle + f4)
