"""Steps rays through a volume of gas, by the midpoint rule (kernels/integrators/volume.h)."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gpurt.backends.params import Frame, PathId
from gpurt.backends.reference.geodesics import MU, Geodesics, U
from gpurt.backends.reference.medium import GasSample, gas_at, steps_needed
from gpurt.backends.reference.transfer import Transfer, depths_of
from gpurt.physics import Array
from gpurt.physics.volume import Volume

_FIRST_STEP, _MAX_GROWTH, _DEPTH_PER_RADIAN, _MAX_DIVISION = 1 / 64, 3, 2, 16
_OPAQUE = 1e-6

# Takes the indices of some rays, their next step's gas, and its order. Gives the depth that the
# step's length should be judged by, and the transmittance so far: each by frequency and ray.
Visitor: TypeAlias = Callable[[Array, GasSample, Array], tuple[Array, Array]]


class RayLight(NamedTuple):
    stokes: Array  # by frequency, Stokes parameter and ray
    by_order: Array  # the first frequency's intensity, by order and ray
    transmittance: Array  # at that frequency
    escaped: Array
    path_id: Array


def light_of(frame: Frame, x: Array, y: Array) -> RayLight:
    transfer = Transfer(_volume_of(frame), frame.geometry.polarized, x.size)
    by_order = np.zeros((frame.geometry.disk.max_order + 1, x.size))

    def shade(index: Array, gas: GasSample, order: Array) -> tuple[Array, Array]:
        added, depth = transfer.add(index, gas)
        by_order[order, index] += added[0]
        return depth, transfer.transmittance(index)

    escaped, path_id = _for_each_step(frame, x, y, shade)
    passed = transfer.transmittance(np.arange(x.size))[0]
    return RayLight(transfer.stokes, by_order, passed, escaped, path_id)


def depths(frame: Frame, x: Array, y: Array) -> Array:
    sums = np.zeros((2, x.size))

    def add(index: Array, gas: GasSample, order: Array) -> tuple[Array, Array]:
        sums[:, index] += depths_of(_volume_of(frame), gas)
        return np.zeros((1, index.size)), np.ones((1, index.size))

    _for_each_step(frame, x, y, add)
    return sums


def _volume_of(frame: Frame) -> Volume:
    assert frame.emitter.volume
    return frame.emitter.volume


def _for_each_step(frame: Frame, x: Array, y: Array, visit: Visitor) -> tuple[Array, Array]:
    """Returns which rays escape, and their path ids."""
    geometry, disk, spacetime = frame.geometry, frame.geometry.disk, frame.geometry.spacetime
    volume, rays = _volume_of(frame), Geodesics(geometry, (x, y), complete=True)
    in_view, escaped, opaque = rays.in_view, np.zeros(x.size, bool), np.zeros(x.size, bool)
    crossings, passed = np.full(x.size, geometry.camera.first_order), np.zeros(x.size)
    allowed = np.zeros(x.size)  # the size of each ray's next step in the gas; 0 before its first
    rays = rays[in_view & rays.is_from_our_side]
    for _ in range(4 * _MAX_DIVISION * spacetime.max_steps):
        if not (index := rays.index).size:
            break
        per_radian = 1 / np.hypot(rays.b, 6 * rays.energy / spacetime.r_plus)
        inside = (rays.u >= disk.u_out) & (rays.u <= disk.u_in)
        first = np.minimum(per_radian, rays.u / abs(rays.du)) * volume.step * _FIRST_STEP
        h = np.where(inside, np.where(allowed[index] > 0, allowed[index], first), rays.step_size())
        h = _up_to_edge(rays, np.minimum(h, per_radian * spacetime.step), inside)
        before, rays.state = rays.state, rays.stepped(h / 2)

        receding = rays.state[MU] * rays.derivative(MU) > 0
        has_crossed = before[MU] * rays.state[MU] < 0
        order = np.maximum(crossings[index] + has_crossed - receding, 0)
        allowed[index] = 0
        if (chosen := inside & (order <= disk.max_order)).any():
            here, step = rays[chosen], h[chosen]
            depth, passing = visit(
                here.index, gas_at(here, volume, _weight(here, step)), order[chosen]
            )
            opaque[here.index] = (passing <= _OPAQUE).all(axis=0)
            visible = np.where(passing > _OPAQUE, depth * np.sqrt(passing), 0).max(axis=0)
            for_depth = step * volume.step * _DEPTH_PER_RADIAN / visible
            allowed[here.index] = for_depth
        if inside.any():
            here = rays[inside]
            for_gas = volume.step / np.hypot(
                steps_needed(here, volume.medium), 1 / per_radian[inside]
            )
            for_depth = np.where(chosen[inside], allowed[here.index], np.inf)
            size = np.clip(for_depth, for_gas / _MAX_DIVISION, for_gas)
            allowed[here.index] = np.minimum(size, _MAX_GROWTH * h[inside])

        rays.state = rays.stepped(h / 2)
        crossed = before[MU] * rays.state[MU] < 0
        crossings[index] += crossed
        passed[index] += crossed & (rays.u > disk.u_out)
        escaped[index] = (rays.du < 0) & (rays.u < min(disk.u_out, spacetime.u_outer_orbit))
        fell = ~(rays.u <= max(disk.u_in, spacetime.u_inner_orbit)) & ~(rays.du < 0)
        rays = rays[~(escaped[index] | fell | opaque[index])]

    path_id = np.where(escaped, np.maximum(passed, 1), 2) * PathId.PASSED
    path_id = np.where(opaque, PathId.PASSED, path_id + PathId.CAPTURED * ~escaped)
    return escaped & ~opaque, np.where(in_view, path_id, -1)


def _weight(rays: Geodesics, h: Array) -> Array:
    """The integral of r² over a step's Mino time h, over r² in its middle: h + h³ (r²)″ / 24 r²."""
    return np.asarray(
        h + h**3 * ((rays.du / rays.u) ** 2 / 4 - rays.force(rays.state[:1])[U] / rays.u / 12)
    )


def _up_to_edge(rays: Geodesics, h: Array, inside: Array) -> Array:
    """Shortens each step that would pass the gas's inner or outer radius, to end just beyond it."""
    disk = rays.geometry.disk
    edge = np.where(inside == (rays.du > 0), disk.u_in, disk.u_out)
    distance = (edge - rays.u) * np.sign(rays.du)
    # The root of u + u′h + u″h²/2 = edge. It is NaN if the ray turns back before.
    force = rays.force(rays.state[:1])[U] * np.sign(rays.du)
    time = 2 * distance / (abs(rays.du) + np.sqrt(rays.du**2 + 2 * distance * force))
    # From outside, the edge is approached in several steps, so that no gas is leapt over.
    time = np.where(inside | (time < 1e-3 * h), time, time * 0.99)
    return np.asarray(np.where(distance >= 0, np.fmin(h, time + 1e-6 * np.minimum(h, edge)), h))
