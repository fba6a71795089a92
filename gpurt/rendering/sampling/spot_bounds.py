"""Bounds on the light of a hot spot, from the places where its images are at this time.

Root finding gives a mesh on each image of the annulus that the spot sweeps. Each cell's bound takes
the largest redshift and profile of its corners, and their least distance from the spot.
"""

import math

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry
from gpurt.physics import Array
from gpurt.physics.hit_record import BASIC_FIELDS, HitRecord
from gpurt.physics.radiance_bounds import SpotImages
from gpurt.physics.spot import Spot
from gpurt.physics.table import Table, read_only
from gpurt.rendering.root_finding import PolarGrid

_RADII = 13
_DENSITY = 4  # of the polar angles
_NEAREST_CAMERA = 3  # in radii of the annulus. A nearer one need not see rings about the hole.


def can_bound(frame: Frame, geometry: Geometry) -> bool:
    """Root finding needs a camera at rest, facing the hole from well outside the spot's orbit."""
    spot, camera = frame.emitter.spot, frame.geometry.camera
    if not spot or camera != geometry.camera or any(frame.grid.hole) or camera.moves:
        return False
    if geometry.spacetime.hole.has_inner_images:  # which root finding would miss
        return False
    return camera.radians_per_rs * _NEAREST_CAMERA * (spot.radius + spot.cutoff) < 1


def locate_spot(
    backend: Backend, frame: Frame, geometry: Geometry, profile: Table, response: Table
) -> tuple[SpotImages, float]:
    """The spot's images, and a low estimate of their flux: they may be too thin for a lattice.

    `geometry` is the frame's, in double precision and with an unbounded disk. `profile` and
    `response` are upper bounds of the emitter's.
    """
    spot, r_in = frame.emitter.spot, frame.emitter.r_in
    assert spot
    disk = frame.geometry.disk
    edges = max(disk.r_in, 1.0002 * geometry.spacetime.hole.horizon), disk.r_out
    first, last = np.clip([spot.radius - spot.cutoff, spot.radius + spot.cutoff], *edges)
    radii = np.linspace(first, last, _RADII)
    between = np.linspace(radii[:-1], radii[1:], 9)
    hottest = profile.lookup(between.ravel() - r_in).reshape(between.shape).max(axis=0)

    grid = PolarGrid(backend, geometry, _DENSITY)
    angles = np.arctan2(*grid.directions(1)) % math.tau
    images, least_flux = [], 0.0
    orders = range(geometry.camera.first_order, geometry.disk.max_order + 1)
    for order, found in zip(orders, grid.find(orders, [radii] * len(orders)), strict=True):
        x, y = np.nan_to_num(found.distance) * grid.directions(1)[:, None]
        hits = grid.trace(order, x, y, (*BASIC_FIELDS, "delay"))
        redshift = _of_corners(np.maximum, hits.redshift)
        seen, distance2 = (
            redshift * hottest[:, None],
            _least_distance2(spot, radii, spot.phase(hits)),
        )
        light = response.lookup(np.nan_to_num(seen * spot.boost.lookup(distance2 * spot.falloff)))
        if spot.flare:
            light += spot.max_flare(redshift, distance2) * frame.emitter.order_weights.max()
        light[np.isnan(seen)] = np.inf  # a ring that is thinner than rounding
        outer = np.fmax(found.distance[-1], np.roll(found.distance[-1], -1))
        inner = np.fmin(found.distance[0], np.roll(found.distance[0], -1))
        if np.isfinite(inner + outer).all():
            images.append(_range_maxima(np.array([light.max(axis=0), outer, -inner])))
            areas = abs(np.gradient(found.distance**2 / 2, axis=0)) * grid.widths(1)
            least_flux += _flux_at(backend, frame, spot, x, y, areas, hits)
    dark = np.zeros((1, 3, angles.size.bit_length(), angles.size))
    maxima = read_only(np.array(images or dark, np.float32))
    return SpotImages(read_only(angles.astype(np.float32)), maxima), least_flux


def _flux_at(
    backend: Backend, frame: Frame, spot: Spot, x: Array, y: Array, areas: Array, hits: HitRecord
) -> float:
    """From the nodes within the picture. None counts for more of the orbit than the spot covers."""
    grid, direction = frame.grid, np.exp(1j * hits.azimuth)
    right, up = grid.position(x, y)
    inside = (abs(right) < grid.width / 2) & (abs(up) < grid.height / 2)
    arc = abs(np.roll(direction, 1, axis=1) - direction) * spot.radius
    weights = np.nan_to_num(areas * spot.width / (arc + spot.width)) * inside / 4
    light = backend.shade_points(frame, x.ravel(), y.ravel())[:-1].max(axis=0)
    return float((light * (weights * frame.geometry.camera.solid_angle(x, y)).ravel()).sum())


def _of_corners(combine: np.ufunc, values: Array) -> Array:
    """For each cell, from the values by radius and angle at its four corners."""
    pairs = combine(values[:-1], values[1:])
    return np.asarray(combine(pairs, np.roll(pairs, -1, axis=1)))


def _least_distance2(spot: Spot, radii: Array, phase: Array) -> Array:
    """The squared distance from the spot to each cell's nearest point."""
    wrapped = np.angle(np.exp(1j * phase))
    low, high = _of_corners(np.minimum, wrapped), _of_corners(np.maximum, wrapped)
    opposite = (high - low > np.pi) & (_of_corners(np.minimum, abs(wrapped)) > np.pi / 2)
    angle = np.where(opposite, np.pi / 2, np.maximum(np.maximum(low, -high), 0))
    gap = np.maximum(np.maximum(radii[:-1] - spot.radius, spot.radius - radii[1:]), 0)[:, None]
    distance2 = gap**2 + (2 * np.sin(angle / 2)) ** 2 * radii[:-1, None] * spot.radius
    return np.asarray(np.nan_to_num(distance2))


def _range_maxima(rows: Array) -> Array:
    """A sparse table: at [row, k, i], the maximum of the 2^k periodic values from i on."""
    levels = [rows]
    while 2 ** len(levels) <= rows.shape[1]:
        levels.append(
            np.maximum(levels[-1], np.roll(levels[-1], -(2 ** (len(levels) - 1)), axis=1))
        )
    return np.stack(levels, axis=1)
