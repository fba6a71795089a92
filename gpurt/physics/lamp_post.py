"""The light that goes straight from a lamp post to a distant observer. Lengths are in M.

The lamp is at rest on the axis, so its rays have no angular momentum. With K = Q + a² and
P = 1 + a²u², they obey u′² = P² − K u² Δ/r² and θ′² = K − a² sin²θ in Mino time. Gravity bends them
away from the axis, so those that reach the lamp's own side of the sky go outwards all the way.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gpurt.physics import Array
from gpurt.physics.hole import Hole
from gpurt.physics.observers import BoyerLindquistPoint
from gpurt.physics.ode import gauss_legendre

_NODES = 64
_ANGLE_STEP = 1e-4  # radians, of the finite difference that gives the lensing
_LEAST_ANGLE = 1e-7


class DirectLight(NamedTuple):
    redshift: float
    lensing: float  # d cos δ / d cos θ, with δ the ray's angle from the axis at the lamp
    delay: float  # in R_S/c, as travel_time.py defines it


def direct_light(hole: Hole, height: float, inclination: float) -> DirectLight:
    """The height is in R_S. The inclination is in radians, and at most a right angle."""
    lamp = BoyerLindquistPoint(hole, 2 * height, sin=0, cos=1)
    ends = np.clip(inclination + np.array([-1, 1]) * _ANGLE_STEP, _LEAST_ANGLE, math.pi / 2)
    angles = np.array([_angle_at_lamp(lamp, end) for end in ends])
    lensing = np.diff(np.sin(angles / 2) ** 2) / np.diff(np.sin(ends / 2) ** 2)

    inclination = max(inclination, _LEAST_ANGLE)
    k, a = _carter_k(lamp, _angle_at_lamp(lamp, inclination)), hole.spin
    p, du, radial_times = _radial_nodes(lamp, k)
    sin2, polar_times = _polar_nodes(a, k, inclination)
    # The regular time of kernels/spacetime/travel_time.h, along the ray from the observer.
    regular = (p * k / (p + du)) @ radial_times - a * a * sin2 @ polar_times
    tortoise = hole.tortoise(np.array([lamp.u]))[0]
    return DirectLight(lamp.lapse, float(lensing[0]), float(regular - tortoise) / 2)


def _carter_k(lamp: BoyerLindquistPoint, angle: float) -> float:
    return (lamp.circle_radius * math.sin(angle) / lamp.lapse) ** 2


def _radial_nodes(lamp: BoyerLindquistPoint, k: float) -> tuple[Array, Array, Array]:
    """P, u′ and the weight in Mino time, from the lamp to infinity. The nodes crowd towards the
    lamp, where a ray that sets out sideways is near its turning point."""
    s, weights = gauss_legendre(_NODES)
    u = (1 - s**4) * lamp.u
    p = 1 + (lamp.hole.spin * u) ** 2
    du = np.sqrt(np.maximum(p * p - k * u * u * lamp.hole.delta(u), 1e-300))
    return p, du, 4 * s**3 * weights * lamp.u / du


def _polar_nodes(spin: float, k: float, inclination: float) -> tuple[Array, Array]:
    """sin²θ and the weight in Mino time, from the axis to the inclination."""
    s, weights = gauss_legendre(_NODES)
    sin2 = np.sin(s * inclination) ** 2
    return sin2, inclination * weights / np.sqrt(np.maximum(k - spin**2 * sin2, 1e-300))


def _angle_at_lamp(lamp: BoyerLindquistPoint, inclination: float) -> float:
    """Of the ray that gets to that polar angle just as it gets to infinity."""

    def excess(angle: float) -> float:
        k = _carter_k(lamp, angle)
        radial, polar = _radial_nodes(lamp, k)[-1], _polar_nodes(lamp.hole.spin, k, inclination)[-1]
        return math.log(radial.sum() / polar.sum())

    least = 1e-4 * lamp.lapse * inclination
    return float(brentq(excess, least, math.pi / 2, xtol=1e-18, rtol=1e-14))
