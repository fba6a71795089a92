"""The public closed forms for Kerr's and Schwarzschild's metrics, with their arguments checked."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from gpurt.physics import Array, orbits
from gpurt.scene.arrays import checked_array
from gpurt.scene.bare_hole import bare_hole
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.options import checked
from gpurt.scene.units import Number

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

IMPACT_PARAMETER = Number(0, math.inf, "R_S")
_SPIN = Number(-1, 1)


def horizon_radius(spin: ArrayLike = 0.0) -> Array:
    """The radius of the event horizon, in R_S."""
    return orbits.horizon_radius(checked_array("spin", spin, _SPIN))


def isco_radius(spin: ArrayLike = 0.0) -> Array:
    """The radius of the last stable circular orbit, in R_S."""
    return orbits.isco_radius(checked_array("spin", spin, _SPIN))


def effective_potential(r: ArrayLike) -> Array:
    """The paper's (1 - 1/r) / r^2, for light and no spin. A ray turns where it equals 1 / b^2."""
    return orbits.effective_potential(checked_array("r", r, Number(1e-100, math.inf, "R_S")))


def closest_approach(b: ArrayLike) -> Array:
    """The least radius, in R_S, on a ray of impact parameter b; NaN if it is captured."""
    return orbits.closest_approach(checked_array("b", b, IMPACT_PARAMETER))


def critical_curve(
    spin: Any = 0.0, inclination: Any = 80.0, points: int = 720, **metric: Any
) -> tuple[Array, Array]:
    """The edge of the shadow (Bardeen's curve) for a distant observer: x and y in R_S.

    The points go once round, evenly in angle about the hole, for a `ccw` disk. For `cw`, negate x.
    `metric` has the options of another metric than Kerr's. If that has no photon sphere and no
    shadow, the points are NaN.
    """
    spin = checked("spin", spin, _SPIN)
    inclination = checked("inclination", inclination, Number(0, 180, "deg"))
    points = int(checked("points", points, Number(3, 1e7)))
    if not metric:
        return orbits.critical_curve(spin, inclination, points)
    return hole_of(bare_hole(spin, **metric)).critical_curve(inclination, points)
