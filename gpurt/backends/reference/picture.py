"""Fills a band with light, by adaptive supersampling (kernels/entry/picture.cpp)."""

from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Frame, PathId
from gpurt.backends.reference import thick_disk, thin_disk
from gpurt.physics import Array
from gpurt.physics.camera import Projection
from gpurt.physics.hole import End
from gpurt.physics.shader import Emitter, shade

_CHUNK = 1 << 14  # rays at a time, which bounds the memory


class Samples(NamedTuple):
    light: Array  # by channel and ray
    background: Array  # the fraction of the background's light that gets through
    steady_light: Array  # the first channel of the same disk without its gas effects
    path_id: Array


def sample(frame: Frame, x: Array, y: Array, min_order: Array | int = 0) -> Samples:
    """Traces the rays through those points, and composites their hits from front to back."""
    geometry, emitter, camera = frame.geometry, frame.emitter, frame.geometry.camera
    if emitter.volume:
        return _sample_hot_gas(frame, x, y)
    if geometry.disk.mu_max:
        return _sample_thick_disk(frame, x, y)
    fields = ["azimuth", "delay"] * bool(emitter.spot or emitter.has_pattern)
    fields += ["e_up"] * bool(emitter.polarization)
    opaque = not geometry.disk.transparent
    traced = thin_disk.trace(
        geometry, (x, y), fields, min_order, opaque, frame.has_background, emitter.doppler_removed
    )

    light, steady = np.zeros((len(emitter.channels), x.size)), np.zeros(x.size)
    transmittance = np.ones(x.size)
    for index, hits in traced.hits:
        if camera.projection == Projection.PINHOLE:  # its pixels subtend less towards the edges
            scale = np.sqrt(camera.solid_angle(x[index], y[index]))
            radial, azimuthal = hits.radial_footprint * scale, hits.azimuthal_footprint * scale
            hits = hits._replace(radial_footprint=radial, azimuthal_footprint=azimuthal)
        emitted, passed = shade(emitter, hits, frame.footprint * frame.grid.pixel)
        light[:, index] += emitted * transmittance[index]
        transmittance[index] = np.maximum(transmittance[index] * passed, 1e-9)
        if geometry.gas_effects:
            steady[index] += shade(_steady(emitter), hits)[0][0]
    sees_sky = traced.escaped | (traced.captured & (geometry.spacetime.hole.end is End.THROAT))
    background = _background(frame, traced.path_id, sees_sky * transmittance)
    return Samples(light, background, steady, traced.path_id)


def _steady(emitter: Emitter) -> Emitter:
    return emitter._replace(spot=None, gas=None, checkerboard=None)


def _sample_thick_disk(frame: Frame, x: Array, y: Array) -> Samples:
    """The flat disk gives the rays' fates, their path ids and their steady light."""
    flat = frame._replace(
        geometry=frame.geometry._replace(disk=frame.geometry.disk._replace(mu_max=0)),
        emitter=_steady(frame.emitter)._replace(limb=None, doppler_removed=0),
    )
    steady, (light, passed) = sample(flat, x, y), thick_disk.light_of(frame, x, y)
    background = _background(frame, steady.path_id, steady.background * np.maximum(passed, 1e-9))
    return steady._replace(light=light, background=background)


def _sample_hot_gas(frame: Frame, x: Array, y: Array) -> Samples:
    from gpurt.backends.reference.hot_gas import light_of  # which imports SciPy

    found, emitter = light_of(frame, x, y), frame.emitter
    channels = np.arange(len(emitter.channels))
    weights = emitter.order_weights[: len(found.by_order)].take(channels, axis=1, mode="clip")
    light = np.einsum("oc,ocn->cn", weights, found.by_order[:, channels * emitter.is_stokes])
    background = _background(frame, found.path_id, found.escaped * found.transmittance)
    return Samples(light, background, light[0], found.path_id)


def _background(frame: Frame, path_id: Array, passed: Array) -> Array:
    """What gets through of the background. A ray that is out of view has a path id of -1."""
    return np.where(path_id < 0, frame.clear_outside, passed)


def disk_light(frame: Frame, rows: range) -> Array:
    """The frame's planes, but for those of the sky."""
    right, up = _centres(frame, rows, margin=0)
    if frame.refinements:
        planes, levels = classify(frame, rows, by_steady_light=frame.geometry.gas_effects)
        for level, offsets in enumerate(frame.refinements, start=1):
            chosen = levels == level
            planes[:, chosen] = _average(frame, right[chosen], up[chosen], offsets)[:-2]
    else:
        planes = _average(frame, right, up, frame.offsets)[:-2]
    return planes[: frame.planes]


def classify(frame: Frame, rows: range, by_steady_light: bool) -> tuple[Array, Array]:
    """The channels and the background at the pixels' centres, and each pixel's refinement level.

    That is 1 where the light is curved, 2 where an edge passes, and 3 where a thin ring may pass.
    """
    found, grid = _average(frame, *_centres(frame, rows, margin=1), frame.offsets), frame.grid
    channels, steady, path_id = found[:-3], found[-2:-1], found[-1]
    brightness = channels[:3] if frame.emitter.is_stokes else channels.max(axis=0, keepdims=True)
    watched, inner = steady if by_steady_light else brightness, np.s_[1:-1, 1:-1]
    neighbours = np.s_[1:-1, :-2], np.s_[1:-1, 2:], np.s_[:-2, 1:-1], np.s_[2:, 1:-1]

    others = np.array([path_id[side] for side in neighbours])
    differs = others != path_id[inner]
    ring = (differs & (others + path_id[inner] >= 3 * PathId.PASSED)).any(axis=0)
    near_row = np.abs(np.array(rows) - grid.hole_row) <= 1  # the hole may be smaller than a pixel
    ring |= near_row[:, None] & (np.abs(np.arange(grid.width) - grid.hole_column) <= 1)

    centre, (left, right, above, below) = watched[:, *inner], (watched[:, *n] for n in neighbours)
    curvature = np.abs(left + right - 2 * centre) + np.abs(above + below - 2 * centre)
    curved = curvature.max(axis=0) > frame.max_curvature * (centre[0] + frame.dark_level)
    at_rim = frame.has_soft_rim & _is_at_rim(np.array([path_id[inner], *others]))
    return found[:-2, *inner], np.select([ring, at_rim, differs.any(axis=0), curved], [3, 0, 2, 1])


def _is_at_rim(path_ids: Array) -> Array:
    """Whether the outer edge of the direct image, and nothing else, passes among some rays. They
    hit the disk once and leave, pass outside it once, or leave at once."""
    hit = path_ids == PathId.HIT + PathId.PASSED
    missed = np.isin(path_ids, (0, PathId.PASSED_OUTSIDE + PathId.PASSED))
    return np.asarray(hit.any(axis=0) & missed.any(axis=0) & (hit | missed).all(axis=0))


def _centres(frame: Frame, rows: range, margin: int) -> tuple[Array, Array]:
    """Right and up, in pixels from the picture's middle."""
    top, bottom = rows.start - margin, rows.stop + margin
    row, column = np.mgrid[top:bottom, -margin : frame.grid.width + margin]
    return frame.grid.from_middle(row, column)


def _average(frame: Frame, right: Array, up: Array, offsets: Array) -> Array:
    """The mean over each pixel of the `Samples`, stacked as rows."""
    shape, right, up = right.shape, right.reshape(-1, 1), up.reshape(-1, 1)
    # The pattern is mirrored from one quadrant to the next, so a symmetric scene stays symmetric.
    sign = frame.geometry.camera.rotation_sign
    flip_x, flip_y = np.where(right * sign < 0, -sign, sign), np.where(up < 0, -1, 1)
    means = np.empty((len(frame.emitter.channels) + 3, right.size), np.float32)
    for start in range(0, right.size, at_once := max(_CHUNK // len(offsets), 1)):
        part = slice(start, start + at_once)
        x, y = frame.grid.point(
            right[part] + flip_x[part] * offsets[:, 0], up[part] + flip_y[part] * offsets[:, 1]
        )
        found = np.vstack(sample(frame, x.ravel(), y.ravel()))
        means[:, part] = found.reshape(len(means), *x.shape).mean(axis=2)
    return means.reshape(len(means), *shape)
