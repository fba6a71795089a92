"""Kerr's spinning hole, which is Schwarzschild's at a spin of 0. `Hole` documents the members."""

import math

import numpy as np

from gpurt.physics import Array, deflection, disks, orbits
from gpurt.physics.hole import Hole


class Kerr(Hole):
    def __init__(self, spin: float) -> None:
        self.spin = spin
        self.horizon, self.isco = orbits.horizon_and_isco(spin)
        self.photon_sphere, self.critical_b = 1.5, orbits.CRITICAL_IMPACT_PARAMETER
        if spin:
            self.photon_sphere = orbits.photon_orbit_radius(spin)
            self.critical_b = 3 * math.cos(math.acos(-spin) / 3) - spin / 2

    @property
    def photon_orbit_range(self) -> tuple[float, float]:
        inner, outer = (orbits.photon_orbit_radius(way * abs(self.spin)) for way in (1, -1))
        return 0.5 / inner, 0.5 / outer

    def one_minus_f(self, u: Array) -> Array:
        return 2 * u

    def delta(self, u: Array | float) -> Array:
        return np.asarray(1 - 2 * u + (self.spin * u) ** 2)

    def radial_force(self, u: Array) -> Array:
        return u * (u * (3 - 2 * self.spin**2 * u) - 1)

    def tortoise(self, u: Array) -> Array:
        r, outer = 1 / u, 2 * self.horizon
        inner = 2 - outer
        logs = outer * np.log(r - outer) - inner * np.log(r - inner)
        return np.asarray(r + 2 * logs / (outer - inner))

    def angular_velocity(self, radius: Array | float) -> Array:
        return np.asarray(2 / ((2 * radius) ** 1.5 + self.spin))

    def circular_orbit(self, radius: float) -> tuple[float, float]:
        a, r, root = self.spin, 2 * radius, math.sqrt(2 * radius)
        norm = r**0.75 * math.sqrt(r * root - 3 * root + 2 * a)
        return (r * root - 2 * root + a) / norm, (r * r - 2 * a * root + a**2) / norm

    def orbit_factors(self, u: Array) -> tuple[Array, Array]:
        kepler = u * np.sqrt(u)
        return kepler, np.sqrt(1 - 3 * u + 2 * self.spin * kepler)

    def plunge_velocity(self, u: Array) -> Array:
        return np.asarray(np.maximum(2 * self.isco * u - 1, 0) ** 1.5 / math.sqrt(3 * self.isco))

    def page_thorne_flux(self, radius: Array) -> Array:
        return disks.page_thorne_flux(radius, self.spin)

    def critical_curve(self, inclination: float, points: int = 720) -> tuple[Array, Array]:
        return orbits.critical_curve(self.spin, inclination, points)

    closest_approach = staticmethod(orbits.closest_approach)
    deflection = staticmethod(deflection.exact)


def azimuth_shift(spin: float, r: Array) -> Array:
    """The φ of ingoing Kerr or Kerr-Schild coordinates less Boyer-Lindquist's, at r in M."""
    root = np.sqrt(1 - spin**2)
    return np.asarray(spin / (2 * root) * np.log((r - 1 - root) / (r - 1 + root)))
