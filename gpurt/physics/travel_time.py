"""The travel time of light, from its regular part (kernels/spacetime/travel_time.h has the method).

A delay is the coordinate time from a hit to the camera, less r + 2 ln r of the camera, with r in M.
So it stays finite for a camera at infinity. A falling camera's own t diverges at the horizon, so it
reads the ingoing time t + r* − r − 2 ln r instead, which tends to t far away. In a metric with a
conformal factor, the ρ of hole.py stands for r in both.
"""

import math

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import Hole

DELAY_PARTS = ("regular_time", "signed_u_turn", "signed_u_end")


def camera_offsets(hole: Hole, u: float, falls: bool) -> tuple[float, ...]:
    """The value in M from which regular_time starts at a camera: for du > 0, and for du < 0."""
    # From the horizon on, no ray has du > 0, and r* is not needed.
    tortoise = float(hole.tortoise(np.array([min(u, hole.u_end * (1 - 1e-12))]))[0])
    far = far_tortoise(1 / u)
    return (2 * (tortoise - far), -2 * far) if falls else (tortoise - far, -tortoise - far)


def far_tortoise(r: float) -> float:
    """What r* tends to far from the hole."""
    return r + 2 * math.log(r)


def near_horizon_delay(hole: Hole, radius: Array) -> Array:
    """The part of the time to or from a radius in R_S that diverges at the horizon, in R_S/c. What
    is left of that time is smooth enough to interpolate."""
    u = hole.u_at(radius)
    return np.asarray(0.5 / u - np.log(u) - hole.tortoise(u) / 2)


def delay(hole: Hole, regular_time: Array, signed_u_turn: Array, signed_u_end: Array) -> Array:
    """The delay in R_S/c. Each u has the sign of du after it; that of no turning point is 0."""
    signed_u = np.array([signed_u_turn, signed_u_end], float)
    with np.errstate(all="ignore"):
        turn, end = np.where(signed_u, np.sign(signed_u) * hole.tortoise(np.abs(signed_u)), 0)
    return np.asarray((regular_time - end) / 2 + turn)
