"""Light rays in any of our spacetimes, run backwards in Mino time. Lengths are in M.

With Carter's constant Q, K = Q + (L − aE)² and P = E − a u² (L − aE), the radial equation is

    u′² = P² − K u² Δ/r²,    so    u″ = K radial_force(u) − 2 a u (L − aE) P.

kernels/spacetime/mino.h has the equations for the direction (n_x, n_y, μ) and for frame dragging,
and travel_time.h that for the time. A falling camera's rays have the azimuth of ingoing Kerr
coordinates, and may start inside the horizon.
"""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from gpurt.backends.base import RayStarts
from gpurt.backends.params import Core, Geometry
from gpurt.physics import Array, ode, travel_time
from gpurt.physics.camera import RayState
from gpurt.physics.kerr import azimuth_shift

# A ray has the coordinate U. A complete one has all five, and the sums.
U, NEIGHBOUR, NX, NY, MU = range(5)
TIME, DRAGGED, ARC, RADIAL_SIGN, SIGNED_U_TURN = range(-5, 0)

_NUDGE = 1e-8  # the neighbour starts with a du that is larger by this, for the ray differential
_NEVER = 1e9


class Geodesics:
    """Every array has the rays along its last axis, so that indexing picks rays out.

    `state` has rows of the coordinates, then their derivatives, and then any sums.
    """

    def __init__(self, geometry: Geometry, rays: RayStarts, complete: bool) -> None:
        self.geometry, self.complete = geometry, complete
        camera, a = geometry.camera, geometry.spacetime.spin
        self.in_view = np.ones(rays[0].size, bool)
        if not isinstance(rays, RayState):
            rays, self.in_view = camera.rays(*np.array(rays, float))
        self.index, self.alpha, self.energy = np.arange(rays.u.size), rays.alpha, rays.energy
        # A ray with beta = 0 may lie in the disk's plane, so its neighbour just above stands in.
        self.beta = beta = np.where(np.abs(rays.beta) < 1e-12, 1e-12, rays.beta)
        self.l_minus_ae = self.l_z - a * self.energy
        self.carter = beta**2 + (self.alpha**2 - (a * self.energy) ** 2) * camera.cos_i**2
        self._k, self._a_l = self.carter + self.l_minus_ae**2, a * self.l_minus_ae
        self.b = np.hypot(self.alpha, beta)
        # 1 if crossing 0 goes downwards. A ray from the disk's plane has that crossing behind it.
        self.side = np.sign(-beta if camera.first_order else np.full_like(beta, camera.cos_i))
        self._start_speed, self.doppler_factor = np.abs(rays.du), camera.doppler_factor(rays)
        # Inside the horizon, a ray with P < 0 there comes from the other exterior, and is dark.
        at_horizon = self._p(np.minimum(rays.u, 1 / geometry.spacetime.r_plus))
        self.is_from_our_side = (at_horizon > 1e-12) | (not camera.is_ingoing)

        q: list[Any] = [rays.u]
        dq, sums = [rays.du], list[Any]()
        if complete:
            q += [rays.u, camera.sin_i, 0, camera.cos_i]
            dq += [rays.du + _NUDGE, -camera.cos_i * beta, self.alpha, camera.sin_i * beta]
            outwards = rays.du < 0
            sums = [np.take(camera.time_offset, outwards), 0, 0, np.where(outwards, -1, 1), 0]
        self.state = np.array(np.broadcast_arrays(*q, *dq, *sums), float)
        self._count = len(q)
        self.elapsed = np.zeros(beta.size)  # Mino time, which only the volume integrator counts

    def __getitem__(self, chosen: Array) -> Self:
        picked, index = copy.copy(self), np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(picked, name, value.take(index, axis=-1))
        return picked

    @property
    def u(self) -> Array:
        return self.state[U, :]

    @property
    def du(self) -> Array:
        return self.derivative(U)

    def derivative(self, coordinate: int) -> Array:
        return self.state[self._count + coordinate, :]

    @property
    def l_z(self) -> Array:
        return -self.geometry.camera.sin_i * self.alpha

    @property
    def delay(self) -> Array:
        """Of complete rays, as `travel_time` defines it."""
        time, sign, u_turn = self.state[[TIME, RADIAL_SIGN, SIGNED_U_TURN]]
        return travel_time.delay(self.geometry.spacetime.hole, time, u_turn, sign * self.u)

    @property
    def deviation(self) -> Array:
        """Of complete rays: the ray differential ∂u/∂u′(0), times the camera's Doppler factor."""
        return np.asarray((self.state[NEIGHBOUR] - self.u) / _NUDGE * self.doppler_factor)

    def force(self, q: Array) -> Array:
        """The second derivatives of the coordinates."""
        spacetime, u = self.geometry.spacetime, q[:NX]
        force: Array = self._k * spacetime.hole.radial_force(u)
        if spacetime.spin:
            force -= 2 * self._a_l * u * self._p(u)
        if len(q) == 1:
            return force
        ae2 = (spacetime.spin * self.energy) ** 2
        stiffness = self.l_z**2 + self.carter + 2 * ae2 * q[MU] ** 2
        return np.vstack([force, -stiffness * q[NX:MU], (ae2 - stiffness) * q[MU]])

    def rates(self, q: Array, dq: Array) -> Array:
        """The derivatives of TIME, DRAGGED and ARC, the length of the track on the unit sphere."""
        spacetime, u, mu2 = self.geometry.spacetime, q[U], q[MU] ** 2
        a, l_z = spacetime.spin, self.l_z
        time = (1 + (a * u) ** 2) * self._k / (self._p(u) + self.state[RADIAL_SIGN] * dq[U])
        time += a * (self.l_minus_ae + a * self.energy * mu2)
        drag = self._ingoing_drag_rate(u, dq[U]) if self._is_ingoing else self.drag_rate(u)
        undragged = l_z**2 + self.carter + (a * self.energy) ** 2 * mu2
        speed2 = undragged - 2 * l_z * drag + drag**2 * (1 - mu2)
        return np.array([time, drag, np.sqrt(np.maximum(speed2, 0))])

    def drag_rate(self, u: Array) -> Array:
        hole, a = self.geometry.spacetime.hole, self.geometry.spacetime.spin
        if not a:
            return np.zeros_like(u)
        return np.asarray(
            a * (a * u * u * self.l_z - hole.one_minus_f(u) * self.energy) / hole.delta(u)
        )

    def _ingoing_drag_rate(self, u: Array, du: Array) -> Array:
        """aE − a (P + u′) r²/Δ. On the way out that is 0/0 at the horizon, so it is rewritten."""
        spacetime, p = self.geometry.spacetime, self._p(u)
        outward, inward = self._k * u * u / (p - du), (p + du) / spacetime.hole.delta(u)
        fraction = np.where(self.state[RADIAL_SIGN] < 0, outward, inward)
        return np.asarray(spacetime.spin * (self.energy - fraction))

    @property
    def _core(self) -> Core | None:
        """kernels/spacetime/core.h explains the steps there, and the slopes after them."""
        metric = self.geometry.spacetime.metric
        return metric.core if metric else None

    @property
    def _is_ingoing(self) -> bool:
        return self.geometry.camera.is_ingoing

    @property
    def is_leaving_interior(self) -> Array:
        return np.asarray(self._is_ingoing & (self.du < 0) & (self.u >= self._u_horizon))

    @property
    def _u_horizon(self) -> float:
        return 1 / self.geometry.spacetime.r_plus

    def azimuth_shift(self) -> Array | float:
        """The rays' own azimuth less Boyer-Lindquist's, outside the horizon."""
        return azimuth_shift(self.geometry.spacetime.spin, 1 / self.u) if self._is_ingoing else 0.0

    def _p(self, u: Array) -> Array:
        return self.energy - self._a_l * u * u

    def step_size(self, to_disk: bool = False) -> Array:
        """In Mino time. On the way to infinity without spin it is the paper's: a constant angle."""
        s = self.geometry.spacetime
        length = s.metric.length if s.metric else 3
        extrapolated = to_disk and s.extrapolated_step > 0
        angle = s.extrapolated_step if extrapolated else s.step
        if s.metric and (extrapolated or (to_disk and s.metric.high_degree)):
            shortest = s.metric.min_step if extrapolated else angle / 4
            rate = np.hypot(self.b, 6 * self.energy / s.r_plus) if s.spin else self.b
            h = ode.graded_step(length * self.u, length * self.du / rate, shortest, angle) / rate
        elif self._is_ingoing:  # inside the horizon, the term of the force in u² takes over
            stiffness = self._k * np.maximum(self.u - self._u_horizon, 0)
            radial = 6 * self.energy / s.r_plus / np.maximum(self.u * s.r_plus, 1)
            h = angle / np.sqrt(self.b**2 + radial**2 + stiffness)
        elif s.spin or extrapolated:
            h = angle / np.hypot(self.b, 6 * self.energy / s.r_plus)
        else:  # a steep ray takes shorter steps
            h = angle / np.maximum(self.b, length * self._start_speed)
        if s.metric and s.metric.throat_width:
            reach = np.maximum(s.metric.w_end - length * self.u, s.metric.throat_width)
            h = np.minimum(h, angle * reach / (length * self.energy))
        if core := self._core:
            w, speed = length * self.u, length * self.energy / self.b
            reach = np.maximum(
                np.minimum(np.maximum(w, 1), core.w_end - w), core.w_end - core.w_last
            )
            scale = core.extrapolated_scale if extrapolated else core.step_scale
            graded = angle * np.minimum(reach * scale / speed, 1) / self.b
            h = np.where(w > core.w_start, graded, np.minimum(h, graded))
        if self.complete:
            # The steps shorten towards the poles of the rates: that of frame dragging at the
            # horizon, and that of the time where du has gone past 0.
            gap, speed = 1 / s.r_plus - self.u, abs(self.du)
            force = abs(self.force(self.state[:1])[U])
            fastest = 2 * np.sqrt(speed**2 + 2 * gap * force) if extrapolated else speed
            if self._is_ingoing:  # on the way out, both poles are of the second kind
                gap = np.where(self.du < 0, self._p(self.u) + speed, gap)
                fastest = np.where(self.du < 0, force * (1 + extrapolated), fastest)
            if s.spin:
                h = np.fmin(np.fmax(angle * gap / fastest, h / 1024), h)
            h = np.fmin(h, 0.3 * (self._p(self.u) + speed) / force)
        return np.asarray(h)

    def stepped(self, h: Array, extrapolated: bool = False) -> Array:
        """The state after a step of size h."""
        n, method = self._count, ode.bulirsch_stoer if extrapolated else ode.rk4
        rates = self.rates if self.complete else ode.no_integrand
        q, dq, integrals = method(self.state[:n], self.state[n : 2 * n], h, self.force, rates)
        if self._is_ingoing:
            dq = self._kept_null(q[U], dq)
        if self._core and self._core.reflects:
            q, dq = self._past_core(self._core, q, dq)
        if not self.complete:
            return np.vstack([q, dq])
        sign, u_turn = self.state[RADIAL_SIGN:]
        turned = sign * dq[U] < 0
        u_turn = np.where(turned, np.where(u_turn, 0, -sign * q[U]), u_turn)
        sums = self.state[TIME:RADIAL_SIGN] + integrals
        return np.vstack([q, dq, sums, np.where(turned, -sign, sign), u_turn])

    def _kept_null(self, u: Array, dq: Array) -> Array:
        """Inside the horizon, u′ is taken from the radial equation. It is so large there that its
        errors would spoil the ray outside. The neighbour is moved along."""
        inside = (u > self._u_horizon) & (dq[U] < 0)
        change = np.where(inside, -self._radial_speed(u) - dq[U], 0)
        return np.vstack([dq[:NX] + change, dq[NX:]])

    def _past_core(self, core: Core, q: Array, dq: Array) -> tuple[Array, Array]:
        """Turns a ray back at the last u that is resolved. One that leaves the core takes its u′
        from the radial equation. The neighbour is moved along."""
        spacetime, u = self.geometry.spacetime, q[U]
        assert spacetime.metric
        w = spacetime.metric.length * u
        turns = (w > core.w_last) & (dq[U] > 0)
        radial, slopes = np.where(turns, 2 * u - q[:NX], q[:NX]), np.where(turns, -dq[:NX], dq[:NX])
        leaves = (slopes[U] < -0.15 * self.energy) & (w < core.w_start) & (w > 0.6 * core.w_start)
        slopes += np.where(leaves, -self._radial_speed(u) - slopes[U], 0)
        return np.vstack([radial, q[NX:]]), np.vstack([slopes, dq[NX:]])

    def _radial_speed(self, u: Array) -> Array:
        squared = self._p(u) ** 2 - self._k * u * u * self.geometry.spacetime.hole.delta(u)
        return np.asarray(np.sqrt(np.maximum(squared, 0)))

    def integrate(self, step: Callable[[Self], Array], is_moving: Callable[[Self], Array]) -> None:
        """Replace each ray's state by that from `step`, for as long as it is moving."""
        active = np.flatnonzero(is_moving(self))
        rays = self[active]
        for _ in range(self.geometry.spacetime.max_steps):
            if not active.size:
                break
            self.state[:, active] = rays.state = step(rays)
            if not (moving := is_moving(rays)).all():
                rays, active = rays[moving], active[moving]

    def crossing_times(self) -> tuple[Array, Array]:
        """The Mino time to crossing 0 of the disk's plane, and that between two crossings."""
        camera, a = self.geometry.camera, self.geometry.spacetime.spin
        dmu = self.beta * camera.sin_i
        if not a:  # the ray stays in a plane, and sweeps b radians in a unit of Mino time
            return np.arctan2(self.b * abs(camera.cos_i), -self.side * dmu) / self.b, np.pi / self.b
        from scipy.special import elliprf

        # μ′² = (μ_max² − μ²)(ω² + (aE)² μ²), so the times are elliptic integrals of the first kind.
        ae2 = (a * self.energy) ** 2
        linear = ae2 - self.l_z**2 - self.carter
        omega2_max = np.sqrt(linear**2 + 4 * ae2 * self.carter)
        larger_root = (omega2_max + np.abs(linear)) / 2
        omega2 = np.where(linear < 0, larger_root, ae2 * self.carter / larger_root)
        between, y = 2 * elliprf(0, omega2, omega2_max), 1 + ae2 / omega2 * camera.cos_i**2
        nearest = abs(camera.cos_i) * elliprf(dmu**2 / y, self.carter * y, self.carter)
        first = np.where(dmu * self.side < 0, nearest, between - nearest)
        return np.where(self.carter > 0, first, _NEVER), np.where(self.carter > 0, between, _NEVER)

    def direction(self, swept: Array) -> Array:
        """The unit vector from the hole to each ray, in the scene and not in its mirror image.

        Without spin it follows from the angle swept. With spin the rays must be complete.
        """
        camera = self.geometry.camera
        if self.geometry.spacetime.spin:
            z = self.state[MU]
            xy = (self.state[NX] + 1j * self.state[NY]) * np.exp(1j * self.state[DRAGGED])
        else:
            cos, sin = np.cos(swept), np.sin(swept) / self.b
            z = camera.cos_i * cos + camera.sin_i * self.beta * sin
            xy = camera.sin_i * cos + (1j * self.alpha - camera.cos_i * self.beta) * sin
        return np.array([xy.real, xy.imag * camera.rotation_sign, z])
