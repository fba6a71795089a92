"""Rays round a hole with no spin (kernels/spacetimes/schwarzschild.h and planar.h).

With w = 3M/r the paper's orbit equation is w'' = w² - w. The photon sphere is at w = 1 and the
horizon at w = 1.5.
"""

import numpy as np

from gpurt.backends.numpy.rays import Photons, Rays
from gpurt.backends.numpy.steppers import rk4
from gpurt.backends.params import Projection
from gpurt.physics import Array


def binet(w: Array) -> Array:
    force: Array = w * (w - 1)
    return force


def by_steps(steps: Array) -> tuple[Array, Array]:
    """An order that has the rays still stepping last, and how many are done before each step."""
    order = np.argsort(steps, kind="stable")
    return order, np.searchsorted(steps[order], np.arange(steps.max()), side="right")


class SchwarzschildRays(Rays):
    """The state is w, w', and the number of steps taken."""

    photon_sphere, horizon, critical = 3.0, 1.5, 5.19  # the last is safely under 3 √3
    dear = False

    def __init__(self, photons: Photons) -> None:
        self.photons, self.geometry = photons, photons.geometry
        self.b: Array = np.maximum(np.sqrt(photons.x**2 + photons.y**2), 1e-12)
        slope = self.photon_sphere * photons.start_du / self.b
        start = np.full_like(slope, self.photon_sphere * self.geometry.camera.u)
        self.state = np.array([start, slope, np.zeros_like(slope)])
        self.h = self.geometry.spacetime.step / np.maximum(np.abs(slope), 1)

        # All along, w'' <= -(1 - top) w. So w stays below a sine of that frequency, and below the
        # sine's tangent at its end, which tells by when the ray has left the disk.
        top = self.top(slope)
        known = (top < 0.9) & (self.geometry.camera.projection == Projection.DISTANT)
        self.to_exit = np.where(
            known, np.pi / np.sqrt(1 - top) - self.b * self.geometry.disk.u_out, 1e9
        )

    def force(self, w: Array) -> Array:
        return binet(w)

    def top(self, slope: Array) -> Array:
        """A bound on 1 + w'' / w, for a ray that starts from infinity with that slope."""
        return slope * (1 + slope * (0.34 + 1.64 * slope))

    @property
    def u(self) -> Array:
        return self.state[0, :] / self.photon_sphere

    @property
    def du(self) -> Array:
        du: Array = self.state[1] * self.b / self.photon_sphere
        return du

    def angle_to_disk(self) -> Array:
        camera = self.geometry.camera
        if camera.cos_i == 0:
            return np.full_like(self.b, np.pi)
        side = 1 if camera.cos_i > 0 else -1
        return np.asarray(
            np.arctan2(self.b * abs(camera.cos_i), self.photons.y * (-side * camera.sin_i))
        )

    def cross(self, first: bool) -> tuple[Array, Array]:
        span = self.angle_to_disk() if first else np.full_like(self.b, np.pi)
        start, slope = self.state[:2].copy()
        # A nearly radial ray is gone long before the crossing, and its steps would not be stable.
        dashes = (slope < -1) & (span * slope < -2 * start)
        gone = dashes | (span > self.to_exit)
        self.to_exit = self.to_exit - span
        self.sweep(span, gone)

        # Past its escape w is negative, but the equation can bring it back up within half a turn.
        w, dw = self.state[:2]
        escaped = gone | (w <= 0) | ((slope < 0) & (dw > 0) & (w < 1))
        return ~escaped & (w < self.horizon), escaped

    def sweep(self, span: Array, gone: Array) -> None:
        """Each ray divides its way into equal steps."""
        steps = self.steps_over(span, gone)
        order, finished = by_steps(steps)
        w, dw, h = self.state[0, order], self.state[1, order], (span / steps)[order]
        for done in finished:
            w[done:], dw[done:] = rk4(w[done:], dw[done:], h[done:], self.force)
        self.state[0, order], self.state[1, order] = w, dw

    def steps_over(self, span: Array, gone: Array) -> Array:
        steps: Array = np.maximum(np.ceil(span / self.geometry.spacetime.step), 1) * ~gone
        return steps

    def bound_to_fall(self) -> Array:
        falls: Array = (self.b < self.critical * self.photons.energy) | (self.state[0] > 1)
        return falls

    def azimuth(self, order: int) -> Array:
        cos_i = self.geometry.camera.cos_i
        if cos_i == 0:
            return np.full_like(self.b, np.pi * (order % 2))
        side = (-1) ** order * (1 if cos_i > 0 else -1)
        angle: Array = np.arctan2(self.photons.x * (side * cos_i), self.photons.y * -side)
        return angle

    def stepped(self, share: Array | float) -> Array:
        w, dw, steps = self.state
        return np.array([*rk4(w, dw, self.h * share, self.force, self.dear), steps + share])

    def captured(self, state: Array) -> Array:
        return ~(state[0, :] < self.horizon)

    def steps_to_infinity(self) -> Array:
        steps: Array = -self.state[0] / (self.state[1] * self.h)
        return steps

    def swept(self) -> Array:
        angle: Array = self.h * self.state[2]
        return angle

    def direction(self) -> Array:
        camera, x, y = self.geometry.camera, self.photons.x, self.photons.y
        cos, sin = np.cos(self.swept()), np.sin(self.swept()) / self.b
        return np.array(
            [
                camera.sin_i * cos - camera.cos_i * y * sin,
                x * sin,
                camera.cos_i * cos + camera.sin_i * y * sin,
            ]
        )
