"""The whole disk's flux and centroid at many times, from frames that nest round the hole.

This serves where the disk's images are not smooth, or the camera is near. Each frame is a quarter
as wide as the last, and takes the place of that one's middle. Their rays are kept between times.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpurt.backends.params import Frame
from gpurt.backends.reels import reel_for
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.pipeline import sampling
from gpurt.pipeline.calibration import total_of
from gpurt.pipeline.palettes import data_palette
from gpurt.pipeline.parallel import threaded_map
from gpurt.pipeline.plan import Plan, workers_for
from gpurt.pipeline.prospect import solid_angle
from gpurt.scene import Scene
from gpurt.scene.settings import HARDWARE, Settings, configure

_SIDE, _WIDEST_SIDE = 256, 1024  # in pixels
_INNERMOST = 32  # R_S
_ALLOWED = 0.005
# Of so many times, those at these ranks in flux are held against a converged frame.
_PREVIEWED, _CHECKED = 24, (0, 0.5, 0.9, 1)
_UNCHECKED = 2  # about the worst error at the other times, over the worst at those
_UNFRAMED = ("fov", "view_angle", "center", "blur", "camera_yaw", "camera_pitch", "position_angle")


def sums_over_zooms(scene: Scene, settings: Settings, times: Array) -> Array:
    """By time: the light of the data palette times x and y, then itself, and any Q and U.

    A near camera's picture is a fisheye's, of the whole sky.
    """
    around: dict[str, Any] = (
        {"projection": "fisheye", "view_angle": 360} if scene.camera_distance else {}
    )
    hardware = {name: getattr(settings, name) for name in (*HARDWARE, "step")}
    scene = scene.replace(**dict.fromkeys(_UNFRAMED) | around, time=float(times[0]))
    plan = Plan(*configure(scene, hardware, {"res": 16}), orders=())
    fine = 8 * math.ceil(scene.spot_radius / scene.spot_width) if scene.spot else 0
    side = min(max(_SIDE, fine), _WIDEST_SIDE)
    at, workers = _summer(plan, side), workers_for(settings)
    some = times[:: math.ceil(times.size / _PREVIEWED)].tolist()
    ranked = np.take(some, np.argsort([sums[2] for sums in threaded_map(at, some, workers)]))
    checked = {float(ranked[round(share * (ranked.size - 1))]) for share in _CHECKED}
    converged = {time: total_of(plan.varied(time=time)) for time in checked}

    def error() -> float:
        return max(float(abs(at(time)[2] - flux) / (flux or 1)) for time, flux in converged.items())

    if error() > _ALLOWED / _UNCHECKED and side < 2 * _SIDE:
        at = _summer(plan, 2 * _SIDE)
    if (off := error() * (1 if checked.issuperset(times.tolist()) else _UNCHECKED)) > _ALLOWED:
        warn(f"the curve is not converged, and may be off by {off:.1%}")
    return np.array(list(threaded_map(at, times.tolist(), workers)))


def _summer(plan: Plan, side: int) -> Callable[[float], Array]:
    """What gives the sums at a time, from frames of so many pixels."""
    scene, widths = plan.scene, [plan.grid.pixel * plan.width]
    while widths[-1] > _INNERMOST:
        widths.append(widths[-1] / 4)

    grids, weights = [], []
    for width in widths:
        grids.append(dataclasses.replace(plan.grid, width=side, height=side, pixel=width / side))
        x, y = np.broadcast_arrays(*grids[-1].band(range(side)))
        area = solid_angle(plan.geometry.camera, x, y) * (width / side) ** 2
        outside = np.maximum(abs(x), abs(y)) > width / 8 * (width > widths[-1])
        weights.append((area * outside * np.array([x, y, np.ones_like(x)])).reshape(3, -1))
    reel_for(view := object(), math.nan)

    @functools.cache
    def at(time: float) -> Array:
        palette, _ = data_palette(scene.replace(time=time), plan.geometry, ())
        palette.gas.footprint, reel, sums = 0.5, reel_for(view, time), np.zeros(5)
        for grid, weight in zip(grids, weights, strict=True):
            rays = sampling.patterns(None, 0 if scene.turbulence and not scene.spot else grid.pixel)
            frame = Frame(plan.geometry, grid, palette, *rays, reel=reel)
            light = plan.backend.light(frame, range(side)).reshape(3, -1)
            sums[:2] += np.einsum("kn,n->k", weight[:2], light[0])
            sums[2:] += np.einsum("n,kn->k", weight[2], light)
        return sums if palette.polarizer.stokes else sums[:3]

    return at
