"""The paper's loop over κ, the crossings of the disk's plane (kernels/integrators/thin_disk.h)."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import RayStarts
from gpurt.backends.params import Geometry, PathId
from gpurt.backends.reference.geodesics import Geodesics
from gpurt.backends.reference.polarization import with_polarization
from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.redshift import redshift, with_less_doppler

_MAX_CROSSINGS = 40


class TraceResult(NamedTuple):
    hits: list[tuple[Array, HitRecord]]  # for each order: which rays hit the disk, and how
    escaped: Array  # complete only with `want_fate`
    path_id: Array
    captured: Array  # by the metric's end, which may be a throat


def trace(
    geometry: Geometry,
    starts: RayStarts,
    fields: Collection[str],
    min_order: Array | int,
    stop_at_hit: bool,
    want_fate: bool = False,
    doppler_removed: float = 0,
) -> TraceResult:
    disk, spacetime, count = geometry.disk, geometry.spacetime, starts[0].size
    complete = "delay" in fields or ("azimuth" in fields and spacetime.spin != 0)
    rays = Geodesics(geometry, starts, complete)
    in_view, (first, between), found = rays.in_view, rays.crossing_times(), []
    escaped, stopped = np.zeros((2, count), bool)
    sides, passed, elapsed = np.zeros((3, count))
    rays, min_order = rays[in_view & rays.is_from_our_side], np.broadcast_to(min_order, count)

    last = _MAX_CROSSINGS if want_fate else disk.max_order
    for order in range(geometry.camera.first_order, last + 1):
        if not (index := rays.index).size:
            break
        arrival = first + order * between
        crossed, elapsed = _advance(rays, arrival - elapsed), arrival
        outside, inside = rays.u < disk.u_out, rays.u > disk.u_in
        leaving = (rays.u <= 0) | (outside & (rays.du <= 0) & (rays.u < spacetime.u_outer_orbit))
        escaped[index[leaving]], live = True, crossed & ~leaving
        if order <= disk.max_order:
            hit = live & ~outside & ~inside & (min_order[index] <= order)
            record = _record(rays[hit], order, arrival[index[hit]], fields, doppler_removed)
            found.append((index[hit], record))
            stopped[index[hit]] = stop_at_hit
            live &= ~stopped[index]
            features = np.empty(0) if disk.feature_u is None else disk.feature_u
            sides[index[hit]] += PathId.HIT * (1 + (rays.u[hit, None] > features).sum(axis=1))
            sides[index[live & outside]] += PathId.PASSED_OUTSIDE
            passed[index[live]] += PathId.PASSED
        rays = rays[live]
    path_id = sides + np.where(escaped | stopped, passed, PathId.CAPTURED + 2 * PathId.PASSED)
    return TraceResult(
        found, escaped, np.where(in_view, path_id, -1), in_view & ~escaped & ~stopped
    )


def _advance(rays: Geodesics, remaining: Array) -> Array:
    """Take the rays on by a Mino time, which is given by `index`. Returns those that get there."""
    spacetime, disk = rays.geometry.spacetime, rays.geometry.disk
    u_fall = max(disk.u_in, spacetime.u_inner_orbit)

    def is_free(some: Geodesics) -> Array:
        """Not yet at infinity, nor falling inside both the disk and the photon orbits."""
        falling = (some.du > 0) & (some.u > u_fall)
        is_outside = (some.u >= 0) & ((some.u < 1 / spacetime.r_plus) | spacetime.hole.reflects)
        return np.asarray((is_outside & ~falling) | some.is_leaving_interior)

    def step(some: Geodesics) -> Array:
        time = remaining[some.index]
        h = time / np.ceil(time / some.step_size(to_disk=True))  # equal steps land on the plane
        remaining[some.index] -= h
        return some.stepped(h, extrapolated=bool(spacetime.extrapolated_step))

    rays.integrate(step, lambda some: (remaining[some.index] > 0) & is_free(some))
    return np.asarray((remaining[rays.index] <= 0) & is_free(rays))


def _record(
    rays: Geodesics, order: int, mino_time: Array, fields: Collection[str], doppler_removed: float
) -> HitRecord:
    """The record of rays that have reached their crossing of that order."""
    geometry, u = rays.geometry, rays.u
    hole, carter = geometry.spacetime.hole, np.maximum(rays.carter, 0)
    g = redshift(hole, geometry.disk.flow, rays.energy, rays.l_minus_ae, u, rays.du)
    hits = HitRecord(np.full(u.size, order), hole.radius_at(u), redshift=g, du=rays.du)
    if "e_up" in fields:
        hits = with_polarization(rays, hits)
    g = with_less_doppler(hole, rays.energy, rays.l_z, u, g, doppler_removed)
    cosine = g * u * np.sqrt(carter) / hole.conformal_factor(u)
    hits = hits._replace(redshift=g, emission_cosine=np.minimum(cosine, 1))
    if "azimuth" in fields:
        x, y, _ = rays.direction(mino_time * rays.b)
        start = geometry.camera.azimuth - geometry.camera.rotation_sign * rays.azimuth_shift()
        azimuth = ((np.arctan2(y, x) + start) % (2 * np.pi)).astype(geometry.dtype)
        hits = hits._replace(azimuth=np.where(azimuth < geometry.dtype(2 * np.pi), azimuth, 0))
    if "delay" in fields:
        # The footprint treats the ray as planar, as in kernels/spacetime/ray_differentials.h.
        node_rate = 2 * abs(geometry.camera.cos_i) / np.maximum(carter, 1e-9)
        u_rate = np.hypot(2 * rays.deviation, rays.du * rays.l_z * node_rate)
        hits = hits._replace(
            delay=rays.delay,
            radial_footprint=u_rate / (rays.b * u),
            azimuthal_footprint=node_rate * rays.b,
        )
    return hits
