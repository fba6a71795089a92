"""A spinning hole, with the members that every hole has. Lengths are in R_S."""

import math

import numpy as np

from gpurt.physics import Array, deflection, disks, orbits


class Kerr:
    """Its orbits, of light too, are those that go round with the disk."""

    size = 1.0  # of its shadow, roughly, over Schwarzschild's
    outermost_orbit = math.inf
    plunges = True

    def __init__(self, spin: float) -> None:
        self.spin = spin
        self.horizon, self.isco = orbits.horizon_and_isco(spin)
        self.photon_sphere = orbits.photon_orbit_radius(spin) if spin else 1.5
        self.critical = (
            3 * math.cos(math.acos(-spin) / 3) - spin / 2
            if spin
            else orbits.CRITICAL_IMPACT_PARAMETER
        )

    def delta(self, radius: Array | float) -> Array:
        """Kerr's Δ, over r²."""
        return np.asarray(1 - 1 / radius + (self.spin / 2 / radius) ** 2)

    def outline(self, r_out: float) -> tuple[float, float]:
        """The radius whose light is the edge of a disk's image, and f there; without spin."""
        radius = max(r_out, 1.5)
        return radius, 1 - 1 / radius

    def critical_curve(self, inclination: float) -> tuple[Array, Array]:
        return orbits.critical_curve(self.spin, inclination)

    def angular_velocity(self, radius: Array | float) -> Array:
        return orbits.angular_velocity(radius, self.spin)

    def circular_orbit(self, radius: float) -> tuple[float, float]:
        return orbits.circular_orbit(radius, self.spin)

    def page_thorne_flux(self, radius: Array) -> Array:
        return disks.page_thorne_flux(radius, self.spin)

    # These two are for no spin.
    closest_approach = staticmethod(orbits.closest_approach)
    deflection = staticmethod(deflection.exact)
