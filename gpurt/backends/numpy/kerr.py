"""Rays round a spinning hole, in Mino time. kernels/spacetimes/kerr.h has the method."""

import numpy as np

from gpurt.backends.numpy.rays import Photons, Rays
from gpurt.backends.numpy.redshift import delta
from gpurt.backends.numpy.steppers import leap, rk4
from gpurt.backends.numpy.swing import swing
from gpurt.physics import Array

U, MU, NX, NY = range(4)
DRAGGED, ARC = -2, -1


class KerrRays(Rays):
    """The state is the coordinates, their derivatives, the angle dragged and the arc swept."""

    def __init__(self, photons: Photons, with_azimuth: bool, to_disk: bool) -> None:
        self.photons, self.geometry = photons, photons.geometry
        self.count = 4 if with_azimuth else 1
        self.leaps = to_disk and bool(self.geometry.spacetime.leap)
        self.reach = self.geometry.spacetime.leap if self.leaps else self.geometry.spacetime.step
        camera, a = self.geometry.camera, self.geometry.spacetime.spin
        x, carter, ae = photons.x, photons.carter, a * photons.energy
        self.linear = ae**2 - photons.momentum**2 - carter
        self.square = 3 * (carter + photons.lag**2)
        self.cube = -2 * a * a * carter
        self.polar = -2 * ae**2
        # The deeper the horizon lies, the faster u changes near it.
        radial = photons.energy * (6 / self.geometry.spacetime.r_plus)
        rate = np.sqrt(x**2 + photons.y**2 + radial**2)
        self.longest: Array = self.reach / rate

        # A ray that lies in the disk's plane is treated as its neighbour just above.
        y = np.where(np.abs(photons.y) < 1e-12, 1e-12, photons.y)
        q = [np.full_like(x, start) for start in (camera.u, camera.cos_i, camera.sin_i, 0)]
        dq = [photons.start_du, y * camera.sin_i, y * -camera.cos_i, x]
        self.state = np.array([*q[: self.count], *dq[: self.count], 0 * x, 0 * x])
        if to_disk:
            raised = np.where(y == photons.y, carter, carter + y * y)
            self.to_next, self.between = swing(raised, self.linear, ae**2, camera.cos_i, dq[MU])

    @property
    def u(self) -> Array:
        return self.state[U, :]

    @property
    def du(self) -> Array:
        return self.state[self.count + U, :]

    def _force(self, q: Array) -> Array:
        force = np.empty_like(q)
        force[U] = q[U] * (self.linear + q[U] * (self.square + q[U] * self.cube))
        if self.count > 1:
            stiffness = self.linear + self.polar * q[MU] ** 2
            force[MU] = q[MU] * stiffness
            force[NX:] = q[NX:] * (stiffness + 0.5 * self.polar)
        return force

    def _step_size(self) -> Array:
        """Dragging has a pole at the horizon, so a ray that sums it shortens its steps there."""
        height, speed = 1 / self.geometry.spacetime.r_plus - self.u, np.abs(self.du)
        if self.leaps:  # so long a step must allow for the ray's turning too
            speed = 2 * np.sqrt(speed**2 + 2 * height * np.abs(self._force(self.state[:4])[U]))
        size: Array = np.fmin(
            np.fmax(self.reach * height / speed, self.longest / 1024), self.longest
        )
        return size

    def _drag(self, u: Array) -> Array:
        s, photons = self.geometry.spacetime, self.photons
        drag: Array = s.spin * u * (s.spin * u * photons.momentum - 2 * photons.energy)
        drag /= delta(s, u)
        return drag

    def _advanced(self, h: Array) -> Array:
        n = self.count
        q, dq, sums = self.state[:n], self.state[n : 2 * n], self.state[2 * n :]
        if self.leaps:
            q, dq, dragged = leap(
                q, dq, h, self._force, lambda at, _: self._drag(at[U]) if n > 1 else 0
            )
            return np.concatenate([q, dq, sums + dragged])
        q_next, dq_next = rk4(q, dq, h, self._force)
        if n > 1:
            # Simpson's rule, with the middle of the step from Hermite's cubic.
            middle = (q[:2] + q_next[:2]) / 2 + h / 8 * (dq[:2] - dq_next[:2])
            u, mu = np.stack([q[:2], middle, q_next[:2]], axis=1)
            momentum, drag = self.photons.momentum, self._drag(u)
            own = -self.linear - self.polar / 2 * (1 + mu**2)
            speed = np.sqrt(np.maximum(own + drag * (drag * (1 - mu**2) - 2 * momentum), 0))
            first, half, last = np.stack([drag, speed], axis=1)
            sums = sums + h / 6 * (first + 4 * half + last)
        return np.concatenate([q_next, dq_next, sums])

    def cross(self, first: bool) -> tuple[Array, Array]:
        s, disk = self.geometry.spacetime, self.geometry.disk
        u_leave, u_fall = min(disk.u_out, s.u_outer_orbit), max(disk.u_in, s.u_inner_orbit)
        # Without the azimuth the steps are equal, and `left` counts them. With it, it is a time.
        at_a_go = 1 if self.leaps or self.count > 1 else 2
        steps = np.maximum(np.ceil(self.to_next / (self.longest * at_a_go)), 1)
        self.equal = self.to_next / (steps * at_a_go)
        self.left = steps if self.count == 1 else self.to_next.copy()
        rays, index = self, np.arange(steps.size)
        for _ in range(s.max_steps):
            moving = (rays.left > 0) & np.where(rays.du < 0, rays.u >= u_leave, rays.u <= u_fall)
            # Those that have stopped ride along with steps of zero, until they are many.
            if moving.mean() < 0.75:
                self.state[:, index], self.left[index] = rays.state, rays.left
                if not moving.any():
                    break
                rays, index, moving = rays[moving], index[moving], moving[moving]
            h = rays.equal if self.count == 1 else np.minimum(rays._step_size(), rays.left)
            h = np.where(moving, h, 0)
            for _ in range(at_a_go):
                rays.state = rays._advanced(h)
            rays.left = rays.left - (moving if self.count == 1 else h)
        self.to_next = self.between
        crossed = (self.left <= 0) & (self.u > 0) & (self.u < 1 / s.r_plus)
        return crossed, ~crossed & (self.du < 0) & (self.u < u_leave)

    def bound_to_fall(self) -> Array:
        return self.u > self.geometry.spacetime.u_inner_orbit

    def azimuth(self, order: int) -> Array:
        angle: Array = np.arctan2(self.state[NY], self.state[NX]) + self.state[DRAGGED]
        return angle

    def stepped(self, share: Array | float) -> Array:
        return self._advanced(self._step_size() * share)

    def captured(self, state: Array) -> Array:
        inside = state[U] > self.geometry.spacetime.u_inner_orbit
        falling: Array = inside & (state[self.count + U] > 0)
        return falling

    def steps_to_infinity(self) -> Array:
        steps: Array = -self.u / (self.du * self._step_size())
        return steps

    def swept(self) -> Array:
        return self.state[ARC, :]

    def direction(self) -> Array:
        x, y, dragged = self.state[[NX, NY, DRAGGED]]
        cos, sin = np.cos(dragged), np.sin(dragged)
        return np.array([x * cos - y * sin, x * sin + y * cos, self.state[MU]])
