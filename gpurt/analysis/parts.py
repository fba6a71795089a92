"""Which part of the scene a ray shows: the shadow, the sky, or a side and a face of the disk.

A ray may pass through faint gas in front of bright gas. It shows the image of the disk that gives
most of its light.
"""

import enum
from typing import NamedTuple

import numpy as np

from gpurt.compile.emitter import picture_emitter
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.hit_record import BASIC_FIELDS, HitRecord
from gpurt.physics.shader import MAX_CHANNELS, order_weights_of
from gpurt.physics.table import read_only
from gpurt.rendering.plan import Plan
from gpurt.rendering.sampling.patterns import frame_of
from gpurt.scene.disks import model_of
from gpurt.scene.groups.disk import MAX_ORDER

_INVISIBLE = 1e-3  # linear light, which is the third level of 255


class ScenePart(enum.IntEnum):
    SKY = 0
    SHADOW = 1
    NEAR_SIDE = 2
    FAR_TOP = 3
    FAR_UNDERSIDE = 4
    PHOTON_RING = 5  # light that has gone round the hole
    OUT_OF_VIEW = 6
    SECOND_SKY = 7  # beyond a wormhole's throat


class VisibleParts(NamedTuple):
    parts: Array
    hits: HitRecord  # of the crossings that are shown; with an order of −1 for the sky or shadow
    is_captured: Array  # whether the ray ends in the hole, if nothing stops it


def shown_at(plan: Plan, x: Array, y: Array, light: Array | None = None) -> VisibleParts:
    """Hot gas has no sides, and counts as clear. A caller may have the `light_by_order` already."""
    backend, geometry, camera = plan.local_backend, plan.geometry, plan.geometry.camera
    wanted = np.zeros(x.size, int)
    if geometry.disk.transparent:
        light = light_by_order(plan, x, y) if light is None else light
        wanted = np.where(light.max(axis=0) > _INVISIBLE, light.argmax(axis=0), MAX_ORDER + 1)
    hits = backend.trace(geometry, (x, y), BASIC_FIELDS, wanted)
    is_hit = hits.order == wanted if geometry.disk.transparent else hits.order >= 0
    hits = hits._replace(order=np.where(is_hit, hits.order, -1))
    is_far = bearing(camera, hits).real < 0
    swept, *_, beyond_throat = backend.escape(geometry, (x, y))
    is_captured = np.isnan(swept)
    conditions = {
        ScenePart.OUT_OF_VIEW: ~camera.rays(x, y)[1],
        ScenePart.PHOTON_RING: hits.order > is_far,
        ScenePart.NEAR_SIDE: is_hit & ~is_far,
        ScenePart.FAR_TOP: is_hit & is_top(camera, x, y, hits.order),
        ScenePart.FAR_UNDERSIDE: is_hit,
        ScenePart.SHADOW: is_captured,
        ScenePart.SECOND_SKY: beyond_throat > 0,
    }
    return VisibleParts(
        np.select(list(conditions.values()), list(conditions), ScenePart.SKY), hits, is_captured
    )


def light_by_order(plan: Plan, x: Array, y: Array) -> Array:
    """What each image of the disk adds to the picture along those rays, by order and ray."""
    scene, geometry = plan.scene, plan.geometry
    light = np.zeros((scene.max_order + 1, x.size))
    if geometry.volume or not model_of(scene).shines:
        return light
    emitter = picture_emitter(scene, geometry)
    # The channels are made to hold three orders at a time, each of the brightest colour.
    brightest = emitter.response.with_values(emitter.response.values.max(axis=0))
    gains = emitter.order_weights.max(axis=1, keepdims=True)
    for first in range(0, len(light), MAX_CHANNELS):
        names = tuple(f"n{order}" for order in range(len(light))[first : first + MAX_CHANNELS])
        weights = read_only((order_weights_of(names, MAX_ORDER) * gains).astype(np.float32))
        own = emitter._replace(channels=names, response=brightest, order_weights=weights)
        frame = frame_of(geometry, plan.grid, own, samples=1)
        light[first : first + MAX_CHANNELS] = plan.local_backend.shade_points(frame, x, y)[:-1]
    return light


def is_top(camera: Camera, x: Array, y: Array, order: Array) -> Array:
    """Whether the crossing of that order shows the face from which the disk's axis rises."""
    comes_down = camera.rays(x, y)[0].beta < 0 if camera.first_order else camera.cos_i > 0
    return np.asarray(comes_down == (order % 2 == 0))


def bearing(camera: Camera, hits: HitRecord) -> Array:
    """e^iφ of some hits, in the sense of the flow and from the camera's side. So the real part is
    1 on the near side, and the imaginary part is −1 where the gas approaches."""
    return np.asarray(np.exp(1j * camera.rotation_sign * (hits.azimuth - camera.azimuth)))
