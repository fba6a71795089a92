"""A scene's geometry: its spacetime, its camera and the extent of its disk."""

import functools
import math

import numpy as np

from gpurt.backends.params import Disk, Geometry
from gpurt.compile import gas
from gpurt.compile.camera import camera_of
from gpurt.compile.spacetime import spacetime_of, whole_plane
from gpurt.compile.thick_disk import mu_max_of
from gpurt.physics import Array
from gpurt.physics.flow import Flow
from gpurt.physics.hole import Hole
from gpurt.physics.table import read_only
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.hot_gas import HORIZON_GAP
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.disks.simulation import is_snapshot
from gpurt.scene.groups.disk import flow_of, is_translucent
from gpurt.scene.groups.hole import lens_of
from gpurt.scene.groups.motion import flare_edges, outer_edge
from gpurt.scene.groups.polarization import is_polarized


def geometry_of(
    scene: Scene,
    precision: str,
    step: float | None,
    *,
    extrapolate: bool = False,
    pixel: float | None = None,
    unbounded: bool = False,
) -> Geometry:
    """`pixel` is the size of a picture's pixels, which sets how accurate some steps need be.

    With `unbounded`, the disk fills its whole plane. `spacetime_of` explains `extrapolate`.
    """
    hole, model, aux_step = lens_of(scene), model_of(scene), gas.aux_step(scene, pixel)
    spacetime = spacetime_of(hole, precision, step, extrapolate, bool(pixel), aux_step)
    field = (0, 0, 1) if scene.polarization == "scattering" else scene.field
    flow = flow_of(scene) if scene.gravity else Flow(is_static=True)
    disk = whole_plane(hole, flow, scene.max_order)._replace(
        transparent=is_translucent(scene), field=tuple(part / math.hypot(*field) for part in field)
    )
    r_in, r_out = scene.r_in, scene.r_out
    if not (model.shines or (unbounded and scene.spot_flux)):
        # No order is followed, and rays end at the photon orbit.
        disk = disk._replace(max_order=-1)
        r_in = r_out = max(float(hole.radius_at(spacetime.u_inner_orbit)), hole.innermost)
    if model.is_volume:
        r_in = max(r_in, hole.horizon + HORIZON_GAP)
    if not unbounded:
        features = gas.spot_features(scene, r_in, r_out) if scene.spot else []
        disk = _between(disk, hole, r_in, r_out)._replace(
            mu_max=mu_max_of(scene), feature_u=_feature_u(model, hole, *features)
        )
    flags = precision == "double", bool(aux_step), is_polarized(scene)
    kinds = model.is_volume, is_snapshot(scene.disk)
    checkerboard, bending = scene.shading == "checkerboard", _max_bending(scene, hole)
    return Geometry(spacetime, camera_of(scene), disk, *flags, bending, *kinds, checkerboard)


def _max_bending(scene: Scene, hole: Hole) -> float:
    def within_impact(radius: float) -> float:
        areal, f = hole.outline(radius)
        return (
            areal / math.sqrt(f)
            - max(radius, hole.photon_sphere if scene.metric != "kerr" else 1.5)
            + 0.9
        )

    edges = [scene.r_out] if scene.metric == "kerr" else [scene.r_in, scene.r_out]
    return max(2, 2 * hole.relative_size, *map(within_impact, edges))


def with_flare_orbit(scene: Scene, geometry: Geometry) -> Geometry:
    """For an emitter that has a flare. The disk's own edges become features within wider ones."""
    of_disk = (scene.r_in, scene.r_out) if model_of(scene).shines else ()
    r_in, r_out = min([flare_edges(scene)[0], *of_disk]), outer_edge(scene)
    own = [r for r in of_disk if r_in < r < r_out]
    hole = geometry.spacetime.hole
    features = _feature_u(model_of(scene), hole, *own, *gas.spot_features(scene, r_in, r_out))
    disk = _between(geometry.disk, hole, r_in, r_out)
    disk = disk._replace(max_order=scene.max_order, transparent=True, feature_u=features)
    return geometry._replace(disk=disk, flare=True)


def _between(disk: Disk, hole: Hole, r_in: float, r_out: float) -> Disk:
    u_in, u_out = float(hole.u_at(r_in)), float(hole.u_at(r_out))
    edges = disk._replace(r_in=r_in, r_out=r_out, u_in=u_in, u_out=u_out)
    return edges._replace(delta_out=float(hole.delta(u_out)))


@functools.lru_cache(maxsize=32)
def _feature_u(model: DiskModel, hole: Hole, *others: float) -> Array | None:
    radii = [*model.bright_lines(), *others]
    return read_only(hole.u_at(np.array(radii)).astype(np.float32)) if radii else None
