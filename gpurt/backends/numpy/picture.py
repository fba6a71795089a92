"""Fills a band with light (kernels/picture.cpp, and the corners of kernels/bend.cpp)."""

import functools
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy import sky
from gpurt.backends.numpy.escort import departures
from gpurt.backends.numpy.exposure import Glimpse, expose
from gpurt.backends.numpy.paths import PASSED, escape, follow, launch
from gpurt.backends.numpy.polarization import polarization, shares
from gpurt.backends.numpy.rays import Photons, Rays
from gpurt.backends.params import DISK, OPEN, Frame
from gpurt.backends.reels import Take
from gpurt.physics import Array

CHUNK = 1 << 15  # rays at a time: their arrays stay in the processor's cache
SIGNATURE, STEADY = OPEN + 1, OPEN + 2  # a sample has the planes of light up to OPEN, then these
_ROWS = STEADY + 1
_BYTES_A_RAY = 150  # of what is kept for another time, at most

T = TypeVar("T")


def _kept(take: Take | None, rays: int, trace: Callable[[], T]) -> T:
    if take and take.replays and (found := take.next()) is not None:
        return cast(T, found)
    found = trace()
    if take and not take.replays:
        take.kept.append(found if take.has_room(rays * _BYTES_A_RAY) else None)
    return found


def _places(frame: Frame, rows: range, margin: int) -> Array:
    """Right and up, in pixels from the picture's middle."""
    grid = frame.grid
    right = np.arange(-margin, grid.width + margin) + (1 - grid.width) / 2
    up = (grid.height - 1) / 2 - np.arange(rows.start - margin, rows.stop + margin)
    return np.array(np.meshgrid(right, up))


def _everywhere(frame: Frame, places: Array, take: Take | None) -> Array:
    right, up = places
    means = _average(frame, right.ravel(), up.ravel(), frame.offsets, take)
    return means.reshape(_ROWS, *right.shape)


def classified(
    frame: Frame, rows: range, steady: bool = False, take: Take | None = None
) -> tuple[Array, Array]:
    """The samples at the pixels' centres, and each pixel's tier: if `steady`, at every time."""
    found = _everywhere(frame, _places(frame, rows, 1), take)
    brightness = found[STEADY] if steady else found[DISK].max(axis=0)
    watched = found[DISK] if frame.palette.polarizer.stokes and not steady else brightness[None]
    return found[:, 1:-1, 1:-1], _classify(frame, rows, watched, found[SIGNATURE])


def light(frame: Frame, rows: range, take: Take | None) -> Array:
    right, up = places = _places(frame, rows, 0)
    if frame.refinements:
        found, tiers = classified(frame, rows, frame.geometry.timed, take)
        for tier, offsets in enumerate(frame.refinements, start=1):
            chosen = tiers == tier
            found[:, chosen] = _average(frame, right[chosen], up[chosen], offsets, take)
    else:
        found = _everywhere(frame, places, take)
    if frame.sky is None:
        return found[: frame.planes]
    corners = _kept(take, right.size // 8, functools.partial(_corners, frame, rows))
    painted = sky.paint(frame.sky, corners, found[OPEN])
    return np.concatenate([found[:SIGNATURE], painted], dtype=np.float32)


def _average(frame: Frame, right: Array, up: Array, offsets: Array, take: Take | None) -> Array:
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
        found = sample(frame, x.ravel(), y.ravel(), take)
        means[:, part[0]] = found.reshape(_ROWS, *x.shape).mean(axis=2)
    return means


def sample(frame: Frame, x: Array, y: Array, take: Take | None = None) -> Array:
    """For each ray: red, green, blue, how much of the sky it shows, SIGNATURE and STEADY."""
    glimpses, escaped, signature = _kept(take, x.size, functools.partial(_traced, frame, x, y))
    found = np.empty((_ROWS, x.size), np.float32)
    found[DISK], through, found[STEADY] = expose(frame, glimpses, x.size)
    found[OPEN] = np.where(signature < 0, frame.clear_outside, escaped * through)
    found[SIGNATURE] = signature
    return found


def _traced(frame: Frame, x: Array, y: Array) -> tuple[list[Glimpse], Array, Array]:
    photons, spot, gas = Photons(frame.geometry, x, y), frame.palette.spot, frame.palette.gas
    glimpses = []

    def note(rays: Rays, hits: Crossing) -> bool:
        number, departure, factors = rays.photons.number, None, np.ones((1, 1), np.float32)
        if frame.geometry.polarized:
            factors = shares(frame.palette.polarizer, polarization(rays, hits))
        if (gas.octave_count or spot.reach) and number.size:
            changes = (abs(hits.radius - spot.radius) < spot.reach) | bool(gas.octave_count)
            departure = np.zeros((4, number.size))
            departure[:, changes] = departures(photons[number[changes]], hits.order[0], gas.pace)
        glimpses.append(Glimpse(number, hits, departure, factors))
        return not frame.geometry.disk.transparent

    return glimpses, *follow(photons, note, want_fate=frame.backdrop)


def _classify(frame: Frame, rows: range, planes: Array, signature: Array) -> Array:
    """1 where the light curves, 2 where an edge passes, and 3 where a very thin ring may pass."""
    inner = np.s_[1:-1, 1:-1]
    around = np.s_[1:-1, :-2], np.s_[1:-1, 2:], np.s_[:-2, 1:-1], np.s_[2:, 1:-1]
    grid, own, centre = frame.grid, signature[inner], planes[:, *inner]

    # The hole itself may be smaller than a pixel.
    by_row = np.abs(np.array(rows) - grid.hole_row) <= 1
    ring = by_row[:, None] & (np.abs(np.arange(grid.width) - grid.hole_column) <= 1)
    edge = ring.copy()
    for side in around:
        differs = signature[side] != own
        edge |= differs
        ring |= differs & (signature[side] + own >= 3 * PASSED)
    left, right, above, below = (planes[:, *side] for side in around)
    curvature = np.abs(left + right - 2 * centre) + np.abs(above + below - 2 * centre)
    curved = curvature.max(axis=0) > frame.palette.curvature * (centre[0] + frame.palette.floor)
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
