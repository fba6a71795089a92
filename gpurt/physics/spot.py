"""A Gaussian hot spot on a circular orbit (kernels/emission/spot.h). Lengths are in R_S."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.table import Table


class Spot(NamedTuple):
    boost: Table  # the factor on the profile, against falloff × the squared distance to the spot
    radius: float
    azimuth: float  # at a delay of 0
    angular_velocity: float
    width: float  # its Gaussian σ
    cutoff: float  # the distance from its orbit beyond which it adds nothing

    @property
    def falloff(self) -> float:
        return 0.5 / self.width**2

    def phase(self, hits: HitRecord) -> Array:
        """The azimuth of each hit, from where the spot was when the light left."""
        return hits.azimuth - self.azimuth + self.angular_velocity * hits.delay

    def boost_on_orbit(self, radii: Array) -> Array:
        """The most that it gives at some time, within one step of each of these radii."""
        gap = np.maximum(abs(radii - self.radius) - np.gradient(radii), 0)
        return self.boost.lookup(gap**2 * self.falloff)

    def boost_at(self, hits: HitRecord) -> Array:
        chord = 2 * np.sin(self.phase(hits) / 2)
        distance2 = (hits.radius - self.radius) ** 2 + chord**2 * hits.radius * self.radius
        return self.boost.lookup(np.fmin(distance2 * self.falloff, np.inf))  # NaN is far away
