"""How a disk's gas moves (`GasMotion` in kernels/emission/redshift.h). hole.py defines u.

The gas is on circular orbits down to the last stable one. Inside it, the gas plunges with that
orbit's energy and angular momentum. A mixed flow lies between that and a free fall from rest at
infinity, as in kgeo and AART.
"""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import Hole


class Flow(NamedTuple):
    is_static: bool = False
    keplerian: float = 1.0  # the orbit's weight in the angular velocity
    infall: float = 0.0  # the free fall's weight in dr/dτ

    @property
    def is_mixed(self) -> bool:
        return not self.is_static and (self.keplerian, self.infall) != (1, 0)

    def motion(self, hole: Hole, u: Array) -> tuple[Array, Array]:
        """The gas's proper velocity along φ in Carter's frame, and its −dr/dτ."""
        if self.is_static:
            return np.zeros_like(u), np.zeros_like(u)
        (kepler, norm), (energy, l_z), a = hole.orbit_factors(u), hole.isco_orbit, hole.spin
        factor = hole.conformal_factor(u)
        orbiting, plunging = (kepler - a * u * u) / (u * norm), u * (l_z - a * energy) / factor
        along_phi, inflow = (
            np.where(u > hole.u_isco, plunging, orbiting),
            hole.plunge_velocity(u),
        )
        if not self.is_mixed:
            return along_phi, inflow

        # `keplerian` scales the speed round the hole that the locally non-rotating observer
        # measures, as gas in free fall has none. Speeds are divided by √delta here, so they are
        # finite at the horizon. Carter's frame passes that observer at `carter_speed`.
        delta, rho2 = np.maximum(hole.delta(u), 1e-30), 1 + (a * u) ** 2

        def added(v: Array, w: Array) -> Array:
            return np.asarray((v + w) / (1 + delta * v * w))

        orbit, carter_speed = (
            along_phi / np.sqrt(delta * (1 + along_phi**2) + inflow**2),
            a * u / rho2,
        )
        speed = added(self.keplerian * added(orbit, carter_speed), -carter_speed)
        inflow = inflow + self.infall * (
            np.sqrt(np.maximum(rho2 * (rho2 / factor**2 - delta), 0)) - inflow
        )
        return speed * np.sqrt((delta + inflow**2) / (1 - delta * speed**2)), inflow

    def pattern_rate(self, hole: Hole, radius: Array | float) -> Array:
        """At which a pattern turns on a circle, in radians for each R_S/c. The radius is in R_S."""
        orbit = hole.angular_velocity(radius) * (not self.is_static)
        if not self.is_mixed:
            return orbit
        free_fall = 2 * dragging(hole, hole.u_at(radius))[0]
        return np.asarray(self.keplerian * orbit + (1 - self.keplerian) * free_fall)


def dragging(hole: Hole, u: Array) -> tuple[Array, Array]:
    """The angular velocity and the lapse of the locally non-rotating observer, in the plane."""
    a, one_minus_f = hole.spin, hole.one_minus_f(u)
    big_a = 1 + (a * u) ** 2 * (1 + one_minus_f)  # over r⁴
    lapse = hole.conformal_factor(u) * np.sqrt(np.maximum(hole.delta(u), 1e-30) / big_a)
    return a * u * u * one_minus_f / big_a, lapse
