"""Orbits of light and gas. Radii are in R_S, and `a` is the spin over M."""

import functools
import math

import numpy as np

from gpurt.physics import Array

CRITICAL_IMPACT_PARAMETER = 1.5 * math.sqrt(3)


def horizon_radius(a: Array | float) -> Array:
    radius: Array = (1 + np.sqrt(1 - a * a)) / 2
    return radius


def isco_radius(a: Array | float) -> Array:
    """Bardeen, Press and Teukolsky's (1972) formula."""
    z1 = 1 + np.cbrt(1 - a * a) * (np.cbrt(1 + a) + np.cbrt(1 - a))
    z2 = np.sqrt(3 * a * a + z1 * z1)

    radius: Array = (3 + z2 - a * np.sqrt(_isco_gap(a, z1) * (3 + z1 + 2 * z2))) / 2
    return radius


def _isco_gap(a: Array | float, z1: Array) -> Array:
    """(3 - z1) / a^2, from its series where the subtraction would cancel."""
    small = np.abs(a) < 1e-3
    return np.where(small, 8 / 9 + 56 / 243 * a * a, (3 - z1) / np.where(small, 1, a * a))


@functools.lru_cache(maxsize=256)
def horizon_and_isco(spin: float) -> tuple[float, float]:
    return float(horizon_radius(spin)), float(isco_radius(spin))


def photon_orbit_radius(spin: float) -> float:
    """The circular orbit of light that goes round with the disk."""
    return 1 + math.cos(2 / 3 * math.acos(-spin))


def effective_potential(r: Array) -> Array:
    potential: Array = (1 - 1 / r) / r**2
    return potential


def closest_approach(b: Array | float) -> Array:
    """The largest root of r³ = b² (r − 1); NaN for a captured ray."""
    escaping = np.where(b > CRITICAL_IMPACT_PARAMETER, b, np.nan)
    angle = np.arccos(-CRITICAL_IMPACT_PARAMETER / escaping) / 3
    return 2 / math.sqrt(3) * escaping * np.cos(angle)


def critical_curve(
    a: float, inclination: float, points: int = 720, halvings: int = 54
) -> tuple[Array, Array]:
    """Bardeen's curve, at even polar angles in the picture."""
    theta = math.radians(inclination)
    angle = np.linspace(0, 2 * np.pi, points)
    # The usual form divides by the spin and by sin(inclination). Bisecting on whether the radial
    # potential has a root outside the horizon has neither trouble.
    inside, outside = np.zeros_like(angle), np.full_like(angle, 8.0)
    for _ in range(halvings):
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
