"""One ray of a picture as a polyline, with its hits, for showing. Lengths are in R_S."""

from typing import NamedTuple

import numpy as np

from gpurt.analysis.hits import Fate
from gpurt.backends import get_backend
from gpurt.backends.reference import ReferenceBackend
from gpurt.compile.geometry import geometry_of
from gpurt.physics import Array
from gpurt.physics.hit_record import BASIC_FIELDS, HitRecord
from gpurt.physics.kerr import azimuth_shift
from gpurt.scene import Scene
from gpurt.scene.settings import Settings

FIELDS = (*BASIC_FIELDS, "delay")
_STEP = 0.04
_FAR = 1e9  # stands for infinity


class RayPath(NamedTuple):
    points: Array  # a row each: towards the camera's azimuth, to its right, and along the axis
    fate: Fate
    hits: HitRecord  # with FIELDS: those that add to its light, in order


def ray_path(scene: Scene, settings: Settings, x: float, y: float) -> RayPath | None:
    """None for a point beyond a fisheye's circle."""
    geometry, point = geometry_of(scene, "double", None), (np.array([x]), np.array([y]))
    if not geometry.camera.rays(*point)[1][0]:
        return None
    orders = np.arange(scene.max_order + 1 if geometry.disk.transparent else 1)
    copies = np.full(orders.size, x), np.full(orders.size, y)
    hits = get_backend(settings.backend, settings.devices).trace(geometry, copies, FIELDS, orders)
    is_hit = hits.order == orders if geometry.disk.transparent else hits.order >= 0
    hits = hits.where(is_hit & (not geometry.volume))

    (path,) = ReferenceBackend().paths(geometry_of(scene, "double", _STEP), point)
    points = (path.direction * 0.5 / np.maximum(path.u, 0.5 / _FAR)).T
    if geometry.disk.transparent or not hits.order.size:
        return RayPath(points, Fate.ESCAPED if path.escapes else Fate.CAPTURED, hits)
    crossings = np.flatnonzero(np.diff(np.sign(points[:, 2]), append=np.nan))
    last = crossings[min(int(hits.order[0]), crossings.size - 1)]
    azimuth, camera = hits.azimuth[0] - geometry.camera.azimuth, geometry.camera
    if camera.is_ingoing:  # the path's azimuth is then the ingoing one
        azimuth += camera.rotation_sign * azimuth_shift(scene.spin, 2 * hits.radius[0])
    end = hits.radius[0] * np.array([np.cos(azimuth), np.sin(azimuth), 0])
    return RayPath(np.vstack([points[: last + 1], end]), Fate.DISK, hits)
