"""Fills a band with light (kernels/picture.cpp, and the corners of kernels/bend.cpp)."""

import numpy as np

from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy import sky
from gpurt.backends.numpy.paths import PASSED, escape, follow, launch
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.shading import shade
from gpurt.backends.numpy.spot import traced_boost
from gpurt.backends.params import DISK, OPEN, Frame
from gpurt.physics import Array

CHUNK = 1 << 15  # rays at a time: their arrays stay in the processor's cache
SIGNATURE = OPEN + 1  # a sample has the planes of light up to OPEN, and then this row
_ROWS = SIGNATURE + 1


def _places(frame: Frame, rows: range, margin: int) -> Array:
    """Right and up, in pixels from the picture's middle."""
    grid = frame.grid
    right = np.arange(-margin, grid.width + margin) + (1 - grid.width) / 2
    up = (grid.height - 1) / 2 - np.arange(rows.start - margin, rows.stop + margin)
    return np.array(np.meshgrid(right, up))


def _everywhere(frame: Frame, places: Array) -> Array:
    right, up = places
    return _average(frame, right.ravel(), up.ravel(), frame.offsets).reshape(_ROWS, *right.shape)


def classified(frame: Frame, rows: range) -> tuple[Array, Array]:
    """The samples at the pixels' centres, and each pixel's tier."""
    found = _everywhere(frame, _places(frame, rows, 1))
    return found[:, 1:-1, 1:-1], _classify(frame, rows, found[DISK].max(axis=0), found[SIGNATURE])


def light(frame: Frame, rows: range) -> Array:
    right, up = places = _places(frame, rows, 0)
    if frame.refinements:
        found, tiers = classified(frame, rows)
        for tier, offsets in enumerate(frame.refinements, start=1):
            chosen = tiers == tier
            found[:, chosen] = _average(frame, right[chosen], up[chosen], offsets)
    else:
        found = _everywhere(frame, places)
    if frame.sky is None:
        return found[: frame.planes]
    painted = sky.paint(frame.sky, _corners(frame, rows), found[OPEN])
    return np.concatenate([found[:SIGNATURE], painted], dtype=np.float32)


def _average(frame: Frame, right: Array, up: Array, offsets: Array) -> Array:
    """The mean of `sample` over each pixel."""
    # The pattern is mirrored from one quadrant to the next, so a symmetric scene stays symmetric.
    sense = frame.geometry.camera.sense
    flip_x, flip_y = np.where(right * sense < 0, -sense, sense), np.where(up < 0, -1, 1)
    means = np.empty((_ROWS, right.size), np.float32)
    at_once = max(CHUNK // len(offsets), 1)
    for start in range(0, right.size, at_once):
        part = np.s_[start : start + at_once, None]
        x, y = frame.grid.point(
            right[part] + flip_x[part] * offsets[:, 0], up[part] + flip_y[part] * offsets[:, 1]
        )
        means[:, part[0]] = (
            sample(frame, x.ravel(), y.ravel()).reshape(_ROWS, *x.shape).mean(axis=2)
        )
    return means


def sample(frame: Frame, x: Array, y: Array) -> Array:
    """For each ray: red, green, blue, whether it reaches the sky, and its signature."""
    geometry, spot, photons = frame.geometry, frame.palette.spot, Photons(frame.geometry, x, y)
    found = np.zeros((_ROWS, x.size), np.float32)

    def add(number: Array, crossing: Crossing) -> bool:
        hot = traced_boost(spot, photons[number], crossing) if spot.reach else 1
        found[DISK, number] += shade(frame.palette, crossing, 0.5 / geometry.disk.u_in, hot)
        return not geometry.disk.transparent

    found[OPEN], found[SIGNATURE] = follow(photons, add, want_fate=frame.backdrop)
    found[OPEN, found[SIGNATURE] < 0] = frame.clear_outside
    return found


def _classify(frame: Frame, rows: range, brightness: Array, signature: Array) -> Array:
    """1 where the light curves, 2 where an edge passes, and 3 where a very thin ring may pass."""
    inner = np.s_[1:-1, 1:-1]
    around = np.s_[1:-1, :-2], np.s_[1:-1, 2:], np.s_[:-2, 1:-1], np.s_[2:, 1:-1]
    grid, own, centre = frame.grid, signature[inner], brightness[inner]

    # The hole itself may be smaller than a pixel.
    by_row = np.abs(np.array(rows) - grid.hole_row) <= 1
    ring = by_row[:, None] & (np.abs(np.arange(grid.width) - grid.hole_column) <= 1)
    edge = ring.copy()
    for side in around:
        differs = signature[side] != own
        edge |= differs
        ring |= differs & (signature[side] + own >= 3 * PASSED)
    left, right, above, below = (brightness[side] for side in around)
    curvature = np.abs(left + right - 2 * centre) + np.abs(above + below - 2 * centre)
    curved = curvature > frame.palette.curvature * (centre + frame.palette.floor)
    return np.select([ring, edge, curved], [3, 2, 1])


def _corners(frame: Frame, rows: range) -> Array:
    """At each pixel's corners: the direction on the sky, and the swept angle or -1."""
    grid = frame.grid
    right, up = np.meshgrid(
        np.arange(grid.width + 1) - grid.width / 2,
        grid.height / 2 - np.arange(rows.start, rows.stop + 1),
    )
    rays = launch(Photons(frame.geometry, *grid.point(right.ravel(), up.ravel())))
    escaped = escape(rays)
    x, y, z = rays.direction()
    corners = np.array([x, y * frame.geometry.camera.sense, z, rays.swept()], np.float32)
    corners[:, ~escaped] = [[1], [0], [0], [-1]]
    return corners.reshape(4, *right.shape)
