"""What every spacetime provides: `Kerr`, and any other `Metric`.

A `radius` is the user's coordinate r, in R_S. Rays have the coordinate u, which is 1/r with r in M,
except in a metric with its own g_rr or areal radius. Any such metric can be written as

    ds² = C² (−f dt² + dρ²/f + ρ² dΩ²),    with u = 1/ρ.

Light does not feel the conformal factor C, so every ray obeys the same equations in u. Velocities
of gas are given in the metric in brackets too, and C enters only where an energy is measured.
"""

import abc
import enum
import functools
import math

import numpy as np

from gpurt.physics import Array

LEAST_RADIUS = 1e-3  # of any gas or camera

# The reasons for which some metrics refuse some options.
INNER_IMAGES = "in this metric light comes back from within the photon sphere or from the centre"
TRAPPED_LIGHT = "some light is trapped there, within a photon sphere, and its rays would never end"


class End(enum.StrEnum):
    """What lies at the inner end of a spacetime, as seen from our side."""

    HORIZON = "horizon"
    THROAT = "throat"
    SINGULARITY = "singularity"
    CENTRE = "centre"  # a regular one, as a star has


class Hole(abc.ABC):
    """Its orbits, of light too, are those that go round with the disk."""

    spin = 0.0
    end = End.HORIZON
    horizon: float  # the radius of that end, of whichever kind it is
    photon_sphere: float  # the one that bounds the shadow; with none, `innermost`
    critical_b: float  # the impact parameter of the photon orbit
    isco: float  # the inner end of the stable circular orbits; with none, `innermost`
    outermost_orbit = math.inf  # that is stable
    has_orbits = True  # that are stable
    has_isco = True  # whether they end in a marginally stable one
    relative_size = 1.0  # of its shadow, roughly, over Schwarzschild's
    reflects = False  # whether every ray turns back before the end
    has_inner_images = False  # whether light that has passed a photon sphere can come back

    @property
    def innermost(self) -> float:
        """The least radius at which gas can be."""
        return max(self.horizon * (1 if self.end is End.HORIZON else 1 + 1e-5), LEAST_RADIUS)

    @property
    def photon_spheres(self) -> tuple[float, ...]:
        """All the unstable ones, going inwards."""
        return (self.photon_sphere,)

    @property
    def u_end(self) -> float:
        return 0.5 / self.horizon

    @property
    def photon_orbit_range(self) -> tuple[float, float]:
        """No ray turns back at a greater u than the first, or inwards at less than the second."""
        return 0.5 / self.photon_sphere, 0.5 / self.photon_sphere

    @property
    def plunges(self) -> bool:
        """Whether gas from the last stable orbit falls all the way to the end."""
        return True

    @functools.cached_property
    def isco_orbit(self) -> tuple[float, float]:
        return self.circular_orbit(self.isco)

    @functools.cached_property
    def u_isco(self) -> float:
        return float(self.u_at(self.isco))

    def u_at(self, radius: Array | float) -> Array:
        return np.asarray(0.5 / radius)

    def radius_at(self, u: Array | float) -> Array:
        return np.asarray(0.5 / u)

    def conformal_factor(self, u: Array | float) -> Array | float:
        return 1.0

    def areal_radius(self, radius: Array | float) -> Array:
        """R = C ρ, in R_S: a circle there is 2πR long."""
        return np.asarray(radius)

    def radius_of_area(self, areal_radius: float) -> float:
        """The inverse of `areal_radius`."""
        return areal_radius

    def one_minus_f(self, u: Array) -> Array:
        """2 m(r) / r, with the mass function m. It sets the dragging of frames."""
        return 1 + (self.spin * u) ** 2 - self.delta(u)

    def minus_g_tt(self, u: Array | float) -> Array:
        """C² f, in the disk's plane."""
        return np.asarray(self.conformal_factor(u) ** 2 * (1 - self.one_minus_f(np.asarray(u))))

    def log_origin(self, fraction: float) -> float:
        """A radius such that the disk's functions are smooth in the logarithm of the distance from
        it. It lies that fraction of the way to a horizon, and beyond a throat."""
        if self.end in (End.HORIZON, End.THROAT) and not self.horizon:
            return -float(self.areal_radius(0.0))
        return self.horizon * (1 if self.end is End.SINGULARITY else fraction)

    def traps_light_at(self, radius: float) -> bool:
        """Whether some rays from there turn back on both sides, for ever."""
        return False

    def outline(self, r_out: float) -> tuple[float, float]:
        """The areal radius whose light is the edge of a disk's image, and −g_tt there, ignoring
        the spin."""
        radius = max(r_out, 1.5)
        return radius, 1 - 1 / radius

    @abc.abstractmethod
    def delta(self, u: Array | float) -> Array:
        """Δ / r², which is f + a²u²."""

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
        """k and n such that light from a circular orbit has g = C n / (E − k (L − aE))."""

    @abc.abstractmethod
    def plunge_velocity(self, u: Array) -> Array:
        """−dρ/dτ of gas with the last stable orbit's energy and angular momentum; 0 outside it."""

    @abc.abstractmethod
    def page_thorne_flux(self, radius: Array) -> Array:
        """The flux from one face of a thin disk, in units of Ṁc² / (GM/c²)²."""

    @abc.abstractmethod
    def critical_curve(self, inclination: float, points: int = 720) -> tuple[Array, Array]:
        """x and y along the shadow's edge, for a distant observer, at even polar angles."""

    @abc.abstractmethod
    def closest_approach(self, b: Array) -> Array:
        """The least radius on a ray of that impact parameter, without spin."""

    @abc.abstractmethod
    def deflection(self, b: Array) -> Array:
        """The angle by which such a ray is bent, without spin."""
