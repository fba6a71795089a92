"""Rays of a picture as polylines, for showing. Lengths are in R_S."""

from typing import NamedTuple

import numpy as np

from gpurt.analysis.hits import Fate
from gpurt.backends.reference import ReferenceBackend
from gpurt.compile.geometry import geometry_of
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.kerr import azimuth_shift
from gpurt.scene import Scene

_STEP = 0.04
_FAR = 1e9  # stands for infinity


class RayPath(NamedTuple):
    points: Array  # a row each: towards the camera's azimuth, to its right, and along the axis
    fate: Fate


def ray_paths(scene: Scene, x: Array, y: Array, ends: HitRecord) -> list[RayPath]:
    """From the camera to each ray's hit in `ends`; or with an order of −1, as far as it goes."""
    geometry, found = geometry_of(scene, "double", _STEP), []
    places = places_of(geometry.camera, scene.spin, ends)
    for path, order, end in zip(
        ReferenceBackend().paths(geometry, (x, y)), ends.order, places, strict=True
    ):
        points = (
            path.direction * geometry.spacetime.hole.radius_at(np.maximum(path.u, 0.5 / _FAR))
        ).T
        points = points[np.isfinite(points).all(axis=1)]
        if order < 0:
            fate = (
                Fate.THROAT
                if path.passes_throat
                else Fate.ESCAPED
                if path.escapes
                else Fate.CAPTURED
            )
            found.append(RayPath(points, fate))
            continue
        crossings = np.flatnonzero(np.diff(np.sign(points[:, 2]), append=np.nan))
        last = crossings[min(int(order), crossings.size - 1)]
        found.append(RayPath(np.vstack([points[: last + 1], end]), Fate.DISK))
    return found


def places_of(camera: Camera, spin: float, hits: HitRecord) -> Array:
    """Of some hits, as a path's points."""
    azimuth = hits.azimuth - camera.azimuth
    if camera.is_ingoing:  # the path's azimuth is then the ingoing one
        azimuth = azimuth + camera.rotation_sign * azimuth_shift(spin, 2 * hits.radius)
    return np.asarray((hits.radius * [np.cos(azimuth), np.sin(azimuth), 0 * azimuth]).T)
