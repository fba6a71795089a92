"""Steps rays through a volume of gas, by the midpoint rule (kernels/integrators/volume.h)."""

import abc

import numpy as np

from gpurt.backends.params import Geometry, PathId
from gpurt.backends.reference.geodesics import MU, Geodesics, U
from gpurt.physics import Array

_MAX_GROWTH, _DEPTH_PER_RADIAN, _MAX_DIVISION = 3, 2, 16


class VolumeGas(abc.ABC):
    """What the integrator asks of the gas. Steps are in Mino time."""

    size: float  # of the nominal step, in radians

    @abc.abstractmethod
    def first_step(self, rays: Geodesics) -> Array:
        """Of rays that have just entered the gas."""

    @abc.abstractmethod
    def steps_needed(self, rays: Geodesics) -> Array:
        """In a unit of Mino time, for a `size` of 1."""

    @abc.abstractmethod
    def visit(self, rays: Geodesics, h: Array, order: Array) -> tuple[Array, Array]:
        """Takes in the steps in whose middles the rays are. Gives the visible depth that their
        lengths should be judged by, and which rays see no farther."""

    def step_for(self, rays: Geodesics, steps_needed: Array) -> Array:
        return np.asarray(self.size / np.hypot(steps_needed, 1 / per_radian(rays)))


def per_radian(rays: Geodesics) -> Array:
    """The Mino time in which a ray turns by about a radian."""
    return np.asarray(1 / np.hypot(rays.b, 6 * rays.energy / rays.geometry.spacetime.r_plus))


def for_each_step(geometry: Geometry, x: Array, y: Array, gas: VolumeGas) -> tuple[Array, Array]:
    """Returns which rays escape, and their path ids."""
    disk, spacetime = geometry.disk, geometry.spacetime
    rays, mu_max = Geodesics(geometry, (x, y), complete=True), disk.mu_max or 2
    in_view, escaped, opaque = rays.in_view, np.zeros(x.size, bool), np.zeros(x.size, bool)
    crossings, passed = np.full(x.size, geometry.camera.first_order), np.zeros(x.size)
    allowed = np.zeros(x.size)  # the size of each ray's next step in the gas; 0 before its first
    rays = rays[in_view & rays.is_from_our_side]
    for _ in range(4 * _MAX_DIVISION * spacetime.max_steps):
        if not (index := rays.index).size:
            break
        between_radii = (rays.u >= disk.u_out) & (rays.u <= disk.u_in)
        inside = between_radii & (abs(rays.state[MU]) <= mu_max)
        h = np.where(inside, allowed[index], rays.step_size())
        if (enters := inside & (h == 0)).any():
            h[enters] = gas.first_step(rays[enters])
        h = _up_to_edge(rays, np.minimum(h, per_radian(rays) * spacetime.step), between_radii)
        h = _up_to_cone(rays, h, mu_max)
        before, rays.state, rays.elapsed = rays.state, rays.stepped(h / 2), rays.elapsed + h / 2

        receding = rays.state[MU] * rays.derivative(MU) > 0
        has_crossed = before[MU] * rays.state[MU] < 0
        order = np.maximum(crossings[index] + has_crossed - receding, 0)
        allowed[index] = 0
        if (chosen := inside & (order <= disk.max_order)).any():
            here, step = rays[chosen], h[chosen]
            visible, opaque[here.index] = gas.visit(here, step, order[chosen])
            allowed[here.index] = step * gas.size * _DEPTH_PER_RADIAN / visible
        if inside.any():
            here = rays[inside]
            for_gas = gas.step_for(here, gas.steps_needed(here))
            for_depth = np.where(chosen[inside], allowed[here.index], np.inf)
            size = np.clip(for_depth, for_gas / _MAX_DIVISION, for_gas)
            allowed[here.index] = np.minimum(size, _MAX_GROWTH * h[inside])

        rays.state, rays.elapsed = rays.stepped(h / 2), rays.elapsed + h / 2
        crossed = before[MU] * rays.state[MU] < 0
        crossings[index] += crossed
        passed[index] += crossed & (rays.u > disk.u_out)
        escaped[index] = (rays.du < 0) & (rays.u < min(disk.u_out, spacetime.u_outer_orbit))
        fell = ~(rays.u <= max(disk.u_in, spacetime.u_inner_orbit)) & ~(rays.du < 0)
        rays = rays[~(escaped[index] | fell | opaque[index])]

    path_id = np.where(escaped, np.maximum(passed, 1), 2) * PathId.PASSED
    path_id = np.where(opaque, PathId.PASSED, path_id + PathId.CAPTURED * ~escaped)
    return escaped & ~opaque, np.where(in_view, path_id, -1)


def weight(rays: Geodesics, h: Array) -> Array:
    """The integral of r² over a step's Mino time h, over r² in its middle: h + h³ (r²)″ / 24 r²."""
    return np.asarray(
        h + h**3 * ((rays.du / rays.u) ** 2 / 4 - rays.force(rays.state[:1])[U] / rays.u / 12)
    )


def _up_to_edge(rays: Geodesics, h: Array, inside: Array) -> Array:
    """Shortens each step that would pass the gas's inner or outer radius, to end just beyond it."""
    disk, sign = rays.geometry.disk, np.sign(rays.du)
    edge = np.where(inside == (rays.du > 0), disk.u_in, disk.u_out)
    force = rays.force(rays.state[:1])[U] * sign
    return _shortened(h, (edge - rays.u) * sign, abs(rays.du), force, inside, edge)


def _up_to_cone(rays: Geodesics, h: Array, mu_max: float) -> Array:
    """The same for a step that would enter a thick disk from above or below."""
    mu, dmu = rays.state[MU], rays.derivative(MU)
    distance = np.where(mu * dmu < 0, abs(mu) - mu_max, -1)
    force = rays.force(rays.state[: MU + 1])[MU] * np.sign(dmu)
    return _shortened(h, distance, abs(dmu), force, np.zeros(h.size, bool), np.array(mu_max))


def _shortened(
    h: Array, distance: Array, speed: Array, force: Array, inside: Array, scale: Array
) -> Array:
    """To end just beyond an edge that lies that far ahead, in a coordinate of that scale."""
    # The root of speed h + force h²/2 = distance. It is NaN if the ray turns back before.
    time = 2 * distance / (speed + np.sqrt(speed**2 + 2 * distance * force))
    # From outside, the edge is approached in several steps, so that no gas is leapt over.
    time = np.where(inside | (time < 1e-3 * np.minimum(h, scale)), time, time * 0.99)
    return np.asarray(np.where(distance >= 0, np.fmin(h, time + 1e-6 * np.minimum(h, scale)), h))
