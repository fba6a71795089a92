"""Advected Gaussian noise on the disk. kernels/emission/turbulence.h explains the method."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.tiles import sample_tile

_ZONE_BLEND = 0.25


class Turbulence(NamedTuple):
    """A row of `octaves` has: texels to a unit of ln r; texels to a turn; the rate at which the
    octave fades with the footprint's square; its amplitude; its warp of finer octaves; its tile,
    and its first column there. For a thick disk follow: its shifts in rows and in columns for a
    unit of height; that in columns for a unit of ln r; and its warp along the azimuth.

    A row of `zones` has: a pattern's lifetime; the fraction of one that has passed; the number of
    whole ones that have passed; and the number after which the patterns repeat.
    """

    noise: Array  # the tiles, whose rows run along ln r
    octaves: Array
    zones: Array
    temperature_sigma: float  # the standard deviation of ln T
    depth_sigma: float  # and that of the logarithm of the optical depth
    winding: float  # the radians by which a new pattern trails, for each unit of ln r
    age_gradient: float  # and the lifetimes by which it lags
    zones_per_efold: float
    rotation_sign: float

    @property
    def octave_count(self) -> int:
        return len(self.octaves)

    @property
    def zone_count(self) -> int:
        return len(self.zones)

    def resolved_noise(self, hits: HitRecord, r_in: float, omega: Array, width: float) -> Array:
        """Rows of the noise that a footprint of that width resolves, and of its variance.

        `omega` is the gas's angular velocity at each hit.
        """
        sums, log_radii = np.zeros((2, omega.size)), np.log(hits.radius.astype(float) / r_in)
        position, valid = log_radii * self.zones_per_efold, np.isfinite(hits.azimuth + hits.delay)
        for z, (lifetime, phase, passed, cycles) in enumerate(self.zones.tolist()):
            rise = (position - z) / _ZONE_BLEND if z else 1
            inside = np.clip(np.minimum(rise, (z + 1 - position) / _ZONE_BLEND + 1), 0, 1)
            some = np.flatnonzero(valid & (inside > 0))
            zone, log_r, swept = hits.where(some), log_radii[some], omega[some] * lifetime
            radial2 = (zone.radial_footprint * width) ** 2
            phases = phase - zone.delay.astype(float) / lifetime - log_r * self.age_gradient
            for second in (0, 1):
                cycle, age = np.divmod(phases + second / 2, 1)
                seed = ((cycle + passed) % cycles).astype(np.int64) * 2 + second + 2731 * z & 0x3FFF
                angle = zone.azimuth * self.rotation_sign + self.winding * log_r
                shear = self.winding + swept * (1.5 * (age - 0.5) + self.age_gradient)
                value, variance = self._sum_octaves(
                    log_r + (seed * 49471 & 0xFFFF) / 0x4000,
                    (angle - swept * (age - 0.5)) / (2 * np.pi) + (seed * 37345 & 0xFFFF) / 0x10000,
                    zone.height,
                    radial2,
                    (shear**2 * radial2 + (zone.azimuthal_footprint * width) ** 2) / (4 * np.pi**2),
                )
                weight = np.sin(np.pi / 2 * inside[some]) * np.sin(np.pi * age)
                sums[:, some] += weight * value, weight**2 * variance
        return sums

    def _sum_octaves(
        self, log_r: Array, turns: Array, height: Array, radial2: Array, azimuthal2: Array
    ) -> Array:
        """One pattern and its variance. The footprints are squared, in ln r and in turns."""
        sums, resolved = np.zeros((2, log_r.size)), np.ones(log_r.size)
        for rows, columns, fade, amplitude, warp, tile, first, *thick in self.octaves.tolist():
            radial_slant, azimuthal_slant, unwinding, azimuthal_warp = thick
            own = np.fmax(1 - fade * (radial2 * rows**2 + azimuthal2 * columns**2), 0)
            if not (resolved := np.minimum(own, resolved)).any():
                break
            row = log_r * rows + height * radial_slant
            column = turns * columns + first + height * azimuthal_slant + log_r * unwinding
            level = sample_tile(self.noise[int(tile)], row, column)
            sums += (value := level / 32 * amplitude * resolved**2), amplitude**2 * resolved**4
            log_r, turns = log_r + warp * value, turns + azimuthal_warp * value
        return sums
