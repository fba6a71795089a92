"""Orbits of light and gas. `spin` is a/M, negative when the hole turns against the disk."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from gpurt.errors import InputError
from gpurt.physics import Array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

CRITICAL_IMPACT_PARAMETER = 1.5 * math.sqrt(3)


def checked_array(name: str, value: ArrayLike, low: float, high: float) -> Array:
    """An array of floats that all lie from `low` to `high`."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {value!r:.60}: must be a number or an array of them") from None
    if array.size and not low <= array.min() <= array.max() <= high:
        wrong = array[~((array >= low) & (array <= high))].flat[0]
        allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} = {wrong:g}: must be a number {allowed}")
    return array


def horizon_radius(spin: ArrayLike = 0.0) -> Array:
    """The radius of the event horizon, in R_S."""
    a = checked_array("spin", spin, -1, 1)
    radius: Array = (1 + np.sqrt(1 - a * a)) / 2
    return radius


def isco_radius(spin: ArrayLike = 0.0) -> Array:
    """The radius of the last stable circular orbit, in R_S."""
    a = checked_array("spin", spin, -1, 1)
    z1 = 1 + np.cbrt(1 - a * a) * (np.cbrt(1 + a) + np.cbrt(1 - a))
    z2 = np.sqrt(3 * a * a + z1 * z1)

    radius: Array = (3 + z2 - a * np.sqrt(_isco_gap(a, z1) * (3 + z1 + 2 * z2))) / 2
    return radius


def _isco_gap(a: Array, z1: Array) -> Array:
    """(3 - z1) / a^2, from its series where the subtraction would cancel."""
    small = np.abs(a) < 1e-3
    return np.where(small, 8 / 9 + 56 / 243 * a * a, (3 - z1) / np.where(small, 1, a * a))


@functools.lru_cache(maxsize=256)
def horizon_and_isco(spin: float) -> tuple[float, float]:
    return float(horizon_radius(spin)), float(isco_radius(spin))


def photon_orbit_radius(spin: float) -> float:
    """The circular orbit of light that goes round with the disk."""
    return 1 + math.cos(2 / 3 * math.acos(-spin))


def effective_potential(r: ArrayLike) -> Array:
    """The paper's (1 - 1/r) / r^2, for light and no spin. A ray turns where it equals 1 / b^2."""
    radius = checked_array("r", r, 1e-100, math.inf)
    potential: Array = (1 - 1 / radius) / radius**2
    return potential


def closest_approach(b: ArrayLike) -> Array:
    """The least radius, in R_S, on a ray of impact parameter b; NaN if it is captured."""
    impact = checked_array("b", b, 0, math.inf)
    escaping = np.where(impact > CRITICAL_IMPACT_PARAMETER, impact, np.nan)
    angle = np.arccos(-CRITICAL_IMPACT_PARAMETER / escaping) / 3
    return 2 / math.sqrt(3) * escaping * np.cos(angle)


def critical_curve(
    spin: float = 0.0, inclination: float = 80.0, points: int = 720
) -> tuple[Array, Array]:
    """The edge of the shadow (Bardeen's curve) for a distant observer: x and y in R_S.

    The points go once round, evenly in angle about the hole, for a `ccw` disk. For `cw`, negate x.
    """
    a = float(checked_array("spin", spin, -1, 1))
    theta = math.radians(float(checked_array("inclination", inclination, 0, 180)))
    angle = np.linspace(0, 2 * np.pi, int(checked_array("points", points, 3, 1e7)))
    # The usual form divides by the spin and by sin(inclination). Bisecting on whether the radial
    # potential has a root outside the horizon has neither trouble.
    inside, outside = np.zeros_like(angle), np.full_like(angle, 8.0)
    for _ in range(54):
        b = (inside + outside) / 2
        turns = _has_turning_point(a, theta, b * np.cos(angle), b * np.sin(angle))
        inside, outside = np.where(turns, inside, b), np.where(turns, b, outside)
    return outside / 2 * np.cos(angle), outside / 2 * np.sin(angle)


def _has_turning_point(a: float, theta: float, x: Array, y: Array) -> Array:
    """Whether r^4 + p r^2 + q r + s, in M, is negative at a minimum outside the horizon."""
    momentum = -x * math.sin(theta)
    carter = y * y + (x * x - a * a) * math.cos(theta) ** 2
    p, q = a * a - momentum**2 - carter, 2 * (carter + (momentum - a) ** 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = np.sqrt(-p / 6)
        r = 2 * scale * np.cos(np.arccos(-q / (8 * scale**3)) / 3)
    turns: Array = (r > 2 * horizon_radius(a)) & (r**4 + p * r * r + q * r < a * a * carter)
    return turns
