"""What every black hole provides: `Kerr`, and the static `Metric`.

Radii are in R_S. Where a method takes u, that is 1/r with r in M, as in the kernels.
"""

import abc
import functools
import math

from gpurt.physics import Array


class Hole(abc.ABC):
    """Its orbits, of light too, are those that go round with the disk."""

    spin = 0.0
    horizon: float
    photon_sphere: float
    critical_b: float  # the impact parameter of the photon orbit
    isco: float  # the innermost stable circular orbit
    outermost_orbit = math.inf  # that is stable
    relative_size = 1.0  # of its shadow, roughly, over Schwarzschild's

    @property
    def plunges(self) -> bool:
        """Whether gas from the last stable orbit falls all the way to the horizon."""
        return True

    @functools.cached_property
    def isco_orbit(self) -> tuple[float, float]:
        return self.circular_orbit(self.isco)

    def outline(self, r_out: float) -> tuple[float, float]:
        """The radius whose light is the edge of a disk's image, and f there, ignoring the spin."""
        radius = max(r_out, 1.5)
        return radius, 1 - 1 / radius

    @abc.abstractmethod
    def delta(self, radius: Array | float) -> Array:
        """Kerr's Δ / r², or a static metric's f."""

    @abc.abstractmethod
    def radial_force(self, u: Array) -> Array:
        """−d(u² delta / 2)/du. Without spin, this is u″ against the angle that light sweeps."""

    @abc.abstractmethod
    def tortoise(self, u: Array) -> Array:
        """The tortoise coordinate r* in M. Far away it tends to r + 2 ln r, if it can."""

    @abc.abstractmethod
    def angular_velocity(self, radius: Array | float) -> Array:
        """The angular velocity of a circular orbit, in radians for each R_S/c."""

    @abc.abstractmethod
    def circular_orbit(self, radius: float) -> tuple[float, float]:
        """The energy and the angular momentum (in M) of a unit mass."""

    @abc.abstractmethod
    def orbit_factors(self, u: Array) -> tuple[Array, Array]:
        """k and n such that light from a circular orbit has g = n / (E − k (L − aE))."""

    @abc.abstractmethod
    def plunge_velocity(self, u: Array) -> Array:
        """−dr/dτ of gas with the last stable orbit's energy and angular momentum; 0 outside it."""

    @abc.abstractmethod
    def page_thorne_flux(self, radius: Array) -> Array:
        """The flux from one face of a thin disk, in units of Ṁc² / (GM/c²)²."""

    @abc.abstractmethod
    def critical_curve(self, inclination: float) -> tuple[Array, Array]:
        """x and y along the shadow's edge, for a distant observer."""

    @abc.abstractmethod
    def closest_approach(self, b: Array) -> Array:
        """The least radius on a ray of that impact parameter, without spin."""

    @abc.abstractmethod
    def deflection(self, b: Array) -> Array:
        """The angle by which such a ray is bent, without spin."""
