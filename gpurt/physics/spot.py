"""A Gaussian hot spot on a circular orbit (kernels/emission/spot.h). Lengths are in R_S."""

import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.table import Table, table_of_ones


class Flare(NamedTuple):
    """A spot's own light, which is gain × response(g) at its centre and its peak."""

    response: Table
    gain: float
    arc_radius: float  # that of the orbit; or 0, which draws the spot out into a ring
    since_peak: float = 0.0  # the time, at a delay of 0
    rise_falloff: float = 0.0  # 1 / 2σ² of the Gaussian rise
    decay_rate: float = 0.0  # of the exponential decay


class DiskBesideFlare(NamedTuple):
    """A flare's orbit may lie off the disk, so rays meet the plane there too, and go on. The shader
    then has to know where the disk ends, and what it hides."""

    r_out: float
    gain: float  # on the disk's light; 0 if there is no disk
    is_opaque: bool


class Spot(NamedTuple):
    boost: Table  # the factor on the profile, against falloff × the squared distance to the spot
    radius: float
    azimuth: float  # at a delay of 0
    angular_velocity: float
    width: float  # its Gaussian σ
    cutoff: float  # the distance from its orbit beyond which it adds nothing
    flare: Flare | None = None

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
        return self.boost.lookup(self._exponent(hits, self.radius))

    def flare_at(self, hits: HitRecord) -> Array:
        """Its own light, with a row for each channel or one for all."""
        flare = self.flare
        assert flare
        age = flare.since_peak - hits.delay
        fading = age * np.where(age < 0, age * flare.rise_falloff, flare.decay_rate)
        strength = np.exp(-np.fmin(self._exponent(hits, flare.arc_radius) + fading, np.inf))
        strength *= abs(hits.radius - self.radius) < self.cutoff * (1 + 1e-4)  # a mesh ends on it
        return np.asarray(flare.gain * strength * flare.response.lookup(hits.redshift, slice(None)))

    def max_flare(self, redshift: Array, distance2: Array) -> Array:
        """The most of its own light in any channel and at any time, at that squared distance."""
        assert self.flare
        light = self.flare.response.lookup(redshift, slice(None)).max(axis=0)
        return np.asarray(self.flare.gain * light * np.exp(-distance2 * self.falloff))

    def _exponent(self, hits: HitRecord, arc_radius: float) -> Array:
        chord = 2 * np.sin(self.phase(hits) / 2)
        distance2 = (hits.radius - self.radius) ** 2 + chord**2 * hits.radius * arc_radius
        return np.asarray(np.fmin(distance2 * self.falloff, np.inf))  # NaN is far away

    def after(self, time: float) -> "Spot":
        flare = self.flare and self.flare._replace(since_peak=self.flare.since_peak + time)
        azimuth = (self.azimuth + self.angular_velocity * time) % math.tau
        return self._replace(azimuth=azimuth, flare=flare)

    def as_ring(self) -> "Spot":
        """With no boost, and any flare at its peak all along the orbit."""
        flare = self.flare and Flare(self.flare.response, self.flare.gain, 0)
        return self._replace(boost=table_of_ones(), flare=flare)
