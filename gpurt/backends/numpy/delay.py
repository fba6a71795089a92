"""The travel time from a crossing. kernels/spacetimes/stopwatch.h has the method."""

import numpy as np

from gpurt.backends.numpy.kerr import MU, KerrRays, U
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.redshift import delta
from gpurt.backends.numpy.steppers import leap
from gpurt.backends.params import Geometry
from gpurt.physics import Array


class TimedRays(KerrRays):
    """The delay, in M, comes to `plain` + 2 ln `factor`."""

    def __init__(self, photons: Photons, orders: Array) -> None:
        super().__init__(photons, with_azimuth=True, to_disk=True)
        u, du, energy = self.u, self.du, photons.energy
        self.e, self.q, self.k = np.abs(energy), self.square / 3, self.cube / -2
        self.way: Array = np.where(du < 0, -1.0, 1.0)
        bend = self.linear + u * (2 * self.q - self.k * u)
        self.plain: Array = np.where(
            du * energy > 0, u * bend / (energy * (energy + du)), (du / energy - 1) / u
        )
        self.factor: Array = np.where(du < 0, u / self.held(self.way), (self.e + du) / (2 * self.e))
        later = orders - (self.geometry.camera.cos_i == 0)
        self.left = self.to_next + np.where(later > 0, later * self.between, 0)

    def held(self, way: Array) -> Array:
        held: Array = (2 * self.e * self.u / (self.e + way * self.du)) ** way
        return held

    def _rate(self, at: Array, du: Array) -> Array:
        s, u, energy = self.geometry.spacetime, at[U], self.photons.energy
        w = self.e * u * u / (self.e + self.way * du)
        pole = 4 * energy - 2 * s.spin * self.photons.momentum * u
        pole /= delta(s, u)
        far = (self.q - self.k * u) * (u + 2 * w) / energy
        rate: Array = far + energy * (s.spin * at[MU]) ** 2 + pole
        return rate

    def safe_step(self) -> Array:
        room = (self.e + np.abs(self.du)) / np.abs(self._force(self.state[:2])[U])
        step: Array = np.fmin(self._step_size(), self.reach / 2 * room)
        return step

    def turn(self) -> None:
        turned = self.way * self.du < 0
        self.factor = self.factor * np.where(turned, self.held(self.way) / self.held(-self.way), 1)
        self.way = np.where(turned, -self.way, self.way)

    def advance(self) -> None:
        places, speeds = slice(0, 2), slice(self.count, self.count + 2)
        h = np.fmin(self.safe_step(), self.left)
        self.state[places], self.state[speeds], time = leap(
            self.state[places], self.state[speeds], h, self._force, self._rate
        )
        self.plain, self.left = self.plain + time, self.left - h
        self.turn()

    def results(self) -> Array:
        energy, factor = self.photons.energy, self.factor * self.held(self.way)
        factor = np.where(energy > 0, factor, self.geometry.camera.u**2 / factor)
        return np.array([self.plain - self.du / (energy * self.u), factor])

    def finish(self, rows: int) -> Array:
        """Each ray's `results` at its crossing, or NaN if it never gets there."""
        rays, spacetime = self, self.geometry.spacetime
        found = np.full((rows, self.left.size), np.nan)
        for _ in range(spacetime.max_steps):
            done = rays[rays.left <= 0]
            found[:, done.photons.number] = done.results()
            rays = rays[(rays.left > 0) & (rays.u >= 0) & (rays.u < 1 / spacetime.r_plus)]
            if not rays.left.size:
                break
            rays.advance()
        return found


def delay_from(geometry: Geometry, parts: Array) -> Array:
    """In R_S/c."""
    with np.errstate(all="ignore"):
        if not (metric := geometry.spacetime.formula.metric):
            return np.asarray(parts[0] / 2 + np.log(parts[1]))
        (first_way, way), (turn, end) = np.sign(parts[1:]), metric.tortoise(np.abs(parts[1:]))
        lead = np.where(first_way > 0, *geometry.camera.lead)
        return np.asarray((parts[0] + lead + (way - first_way) * turn - way * end) / 2)
