"""Follows rays through the disk's plane, or to infinity.

As in kernels/light/follow.h and kernels/spacetimes/escape.h.
"""

from collections.abc import Callable

import numpy as np

from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy.formula import FormulaRays
from gpurt.backends.numpy.kerr import KerrRays
from gpurt.backends.numpy.rays import Photons, Rays
from gpurt.backends.numpy.redshift import redshift
from gpurt.backends.numpy.schwarzschild import SchwarzschildRays
from gpurt.physics import Array

MAX_CROSSINGS = 40

# A ray's signature tells on which side of the disk it passed at each crossing. If two rays have
# different signatures, an edge or an image of the disk lies between them, however thin.
PASSED_OUTSIDE, HIT, CAPTURED, PASSED = 1, 32, 4096, 16384


def launch(photons: Photons, with_azimuth: bool = True, to_disk: bool = False) -> Rays:
    spacetime = photons.geometry.spacetime
    if spacetime.formula.metric:
        return FormulaRays(photons)
    if spacetime.spin or (to_disk and spacetime.leap and not with_azimuth):
        return KerrRays(photons, with_azimuth, to_disk)
    return SchwarzschildRays(photons)


def _crossing(rays: Rays, order: int, with_azimuth: bool) -> Crossing:
    photons, geometry, u = rays.photons, rays.photons.geometry, rays.u
    shift = redshift(geometry, photons.energy, photons.lag, u, rays.du)
    azimuth = np.broadcast_to(np.nan, u.shape)
    if with_azimuth:
        azimuth = (rays.azimuth(order) * geometry.camera.sense) % (2 * np.pi)
        azimuth[azimuth >= 2 * np.pi] = 0
    cosine = np.minimum(shift * u * np.sqrt(np.maximum(photons.carter, 0)), 1)
    return Crossing(np.broadcast_to(order, u.shape), 0.5 / u, azimuth, shift, cosine)


def follow(
    photons: Photons,
    visit: Callable[[Rays, Crossing], Array | bool],
    *,
    want_fate: bool = False,
    with_azimuth: bool = False,
) -> tuple[Array, Array]:
    """The loop over κ. Calls visit(rays, crossing) for those that meet the disk each time,
    and it tells which of them end there.

    Returns who escaped, which is complete only with `want_fate`, and the signatures.
    """
    geometry = photons.geometry
    disk, count = geometry.disk, photons.number.size
    reach = photons.can_reach() | (geometry.camera.u >= disk.u_out)
    escaped, stopped = photons.in_view & ~reach, np.zeros(count, bool)
    marks, passed = np.zeros((2, count), np.float32)
    rays = launch(photons[photons.in_view & reach], with_azimuth, to_disk=True)

    first = int(geometry.camera.cos_i == 0)  # a camera in the disk's plane is itself crossing 0
    for order in range(first, (MAX_CROSSINGS if want_fate else disk.max_order) + 1):
        number = rays.photons.number
        if not number.size:
            break
        live, gone = rays.cross(first=order == first)
        u, inward = rays.u, rays.du > 0
        outside, inside = u < disk.u_out, u > disk.u_in
        leaving = live & outside & ~inward & (u < geometry.spacetime.u_outer_orbit)
        escaped[number[gone | leaving]] = True
        live &= ~leaving & ~(inside & inward & rays.bound_to_fall())
        if order <= disk.max_order:
            hit = live & ~outside & ~inside
            there = rays[hit]
            stopped[number[hit]] = visit(there, _crossing(there, order, with_azimuth))
            live &= ~stopped[number]
            marks[number[hit]] += HIT
            if disk.marks is not None:
                marks[number[hit]] += HIT * (u[hit, None] > disk.marks).sum(axis=1)
            marks[number[live & outside]] += PASSED_OUTSIDE
            passed[number[live]] += PASSED
        rays = rays[live]
    signature = marks + np.where(escaped | stopped, passed, CAPTURED + 2 * PASSED)
    return escaped, np.where(photons.in_view, signature, -1)


def escape(rays: Rays, watch: Callable[[Rays], None] = lambda rays: None) -> Array:
    """Take the rays to infinity by the paper's step halving, and return who gets there.

    `watch` is shown the rays that are still under way before each whole step.
    """
    spacetime = rays.photons.geometry.spacetime
    escaped = np.zeros(rays.state.shape[1], bool)
    going, index = rays, np.arange(escaped.size)
    for _ in range(spacetime.max_steps):
        watch(going)
        state = going.stepped(1.0)
        overshoots = state[0] < 0
        ends = overshoots | going.captured(state)
        if ends.any():
            rays.state[:, index[ends]], escaped[index[overshoots]] = going.state[:, ends], True
            if ends.all():
                break
            going, index, state = going[~ends], index[~ends], state[:, ~ends]
        going.state = state

    # A step that would make u negative is not taken. After a step that is taken, a second of the
    # same size is known to overshoot, so the step is halved either way.
    share = 1.0
    for _ in range(spacetime.halvings):
        share /= 2
        state = rays.stepped(share)
        arrived = np.abs(rays.steps_to_infinity()) * spacetime.step < 1e-15
        rays.state = np.where(escaped & (state[0] >= 0) & ~arrived, state, rays.state)
    rest = np.fmin(np.fmax(rays.steps_to_infinity(), 0), 2 * share)
    rays.state = np.where(escaped, rays.stepped(rest), rays.state)
    return escaped
