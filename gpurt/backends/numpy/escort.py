"""Where and when light left the disk, and how much of it a pixel sees.

As in kernels/spacetimes/escort.h, but with the ray's whole track across the sphere stepped too.
"""

import numpy as np

from gpurt.backends.numpy.delay import TimedRays, delay_from
from gpurt.backends.numpy.formula import ClockedRays
from gpurt.backends.numpy.kerr import NX, NY, U
from gpurt.backends.numpy.rays import Photons, Rays
from gpurt.backends.numpy.steppers import rk4
from gpurt.physics import Array


class _Escort(TimedRays):
    def __init__(self, photons: Photons, order: int, pace: float) -> None:
        super().__init__(photons, np.full(photons.x.size, order))
        self.pace, self.dragged = pace, np.zeros_like(self.u)
        # u of a neighbour, less this ray's, and its rate, for a unit change of du at the start
        self.stray = np.array([np.zeros_like(self.u), np.ones_like(self.u)])

    def advance(self) -> None:
        h = np.fmin(self.safe_step() * (self.pace / self.reach), self.left)
        q, dq = self.state[:4].copy(), self.state[4:8].copy()
        self.state[:4], self.state[4:8] = q_next, dq_next = rk4(q, dq, h, self._force)
        middle = (q + q_next) / 2 + h / 8 * (dq - dq_next)
        du = (dq[U] + dq_next[U]) / 2 + h / 8 * (self._force(q) - self._force(q_next))[U]
        for weight, at, speed in ((1, q, dq[U]), (4, middle, du), (1, q_next, dq_next[U])):
            self.plain = self.plain + weight * h / 6 * self._rate(at, speed)
            self.dragged = self.dragged + weight * h / 6 * self._drag(at[U])
        stiffness = self.linear + middle[U] * (2 * self.square + 3 * self.cube * middle[U])
        stray = self.stray[0] + h / 2 * self.stray[1]
        rate = self.stray[1] + h * stiffness * stray
        self.stray = np.array([stray + h / 2 * rate, rate])
        self.left = self.left - h
        self.turn()

    def results(self) -> Array:
        azimuth = np.arctan2(self.state[NY], self.state[NX]) + self.dragged
        return _departure(self, azimuth, super().results(), self.stray[0])


def _departure(rays: Rays, azimuth: Array, delay_parts: Array, stray: Array) -> Array:
    photons, geometry = rays.photons, rays.photons.geometry
    b = np.hypot(photons.x, photons.y)
    turn = 2 * abs(geometry.camera.cos_i) / np.maximum(photons.carter, 1e-9)
    across = np.hypot(2 * stray, rays.du * photons.momentum * turn) / (b * rays.u)
    delay = delay_from(geometry, delay_parts)
    return np.array([azimuth, delay, across * photons.zoom, turn * b * photons.zoom])


def departures(photons: Photons, order: int, pace: float) -> Array:
    """Rows of the azimuth on a counter-clockwise disk, the delay in R_S/c, and how fast ln r and
    the azimuth change for each R_S of the picture."""
    if photons.geometry.spacetime.formula.metric:
        rays = ClockedRays(photons, order, pace)
        return _departure(rays, rays.azimuth(order), rays.parts(), rays.stray)
    photons.number = np.arange(photons.x.size)
    return _Escort(photons, order, min(pace, 0.2)).finish(4)
