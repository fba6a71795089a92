"""The whole disk's moments at many times, from grids of pixels that nest round the hole.

This serves where the disk's images are not smooth, or the camera is near. Each grid is a quarter as
wide as the last, and replaces that one's middle. The hit cache keeps their rays between times.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from gpurt.analysis.quadrature import FLUX, Quadrature, moments
from gpurt.backends.hit_cache import view_cache
from gpurt.backends.params import Grid
from gpurt.compile.emitter import data_emitter, flux_channels
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.physics.shader import Emitter
from gpurt.rendering.executors.threads import threaded_map, workers_for
from gpurt.rendering.flux import UNFRAMED, unscaled_sum
from gpurt.rendering.plan import Plan
from gpurt.rendering.sampling import patterns
from gpurt.rendering.warnings import TOLERANCE
from gpurt.scene import Scene
from gpurt.scene.settings import HARDWARE, Settings, configure

_SIDE, _WIDEST_SIDE = 256, 1024  # in pixels
_INNERMOST = 32  # the width in R_S below which there is no further grid
# So many times are ranked by flux. Those at these quantiles are checked against a converged frame.
_RANKED, _CHECKED = 24, (0, 0.5, 0.9, 1)
_UNCHECKED = 2  # about the worst error at the other times, over the worst at those


def nested_moments(scene: Scene, settings: Settings, times: Array) -> Array:
    """The moments by time, in the data emitter's unit. A near camera is a fisheye of 360°."""
    around = {"projection": "fisheye", "view_angle": 360} if scene.camera_distance else {}
    hardware = {name: getattr(settings, name) for name in (*HARDWARE, "step")}
    whole = UNFRAMED | {"position_angle": None, "time": float(times[0]), "res": 16}
    plan = Plan(*configure(scene, hardware, whole, around), channels=flux_channels(scene))
    spot, workers = plan.data_emitter[0].spot, workers_for(settings)
    side = min(max(_SIDE, 8 * math.ceil(spot.radius / spot.width) if spot else 0), _WIDEST_SIDE)
    at, some = _moments_at(plan, side), times[:: math.ceil(times.size / _RANKED)].tolist()
    ranked = np.take(some, np.argsort([found[FLUX] for found in threaded_map(at, some, workers)]))
    checked = {float(ranked[round(quantile * (ranked.size - 1))]) for quantile in _CHECKED}
    converged = {time: unscaled_sum(plan.varied(time=time)) for time in checked}

    def error() -> float:
        return max(float(abs(at(t)[FLUX] - flux) / (flux or 1)) for t, flux in converged.items())

    if error() > TOLERANCE / _UNCHECKED and side < 2 * _SIDE:
        at = _moments_at(plan, 2 * _SIDE)
    if (off := error() * (1 if checked.issuperset(times.tolist()) else _UNCHECKED)) > TOLERANCE:
        warn(f"the curve is not converged, and may be off by {off:.1%}")
    return np.array(list(threaded_map(at, times.tolist(), workers)))


def _moments_at(plan: Plan, side: int) -> Callable[[float], Array]:
    """The moments as a function of the time, from grids of that many pixels a side."""
    widths = [plan.grid.pixel * plan.width]
    while widths[-1] > _INNERMOST:
        widths.append(widths[-1] / 4)
    view_cache(view := object(), math.nan)  # so that the first real time fills the cache

    @functools.lru_cache(maxsize=64)
    def emitter_at(time: float) -> Emitter:
        return data_emitter(plan.scene.replace(time=time), plan.geometry, plan.channels or ())[0]

    def light(grid: Grid, time: float) -> tuple[slice, Array]:
        emitter = emitter_at(time)
        frame = patterns.frame_of(plan.geometry, grid, emitter, None)
        if emitter.turbulence and not emitter.spot:  # its noise hides that of the smallest lattices
            frame = frame._replace(**patterns.for_pixels(None, 0))
        frame = frame._replace(footprint=0.5, cache=view_cache(view, time))
        return slice(None), plan.backend.light(frame, range(side)).reshape(-1, side * side)

    quadratures = []
    for width in widths:
        grid = plan.grid._replace(width=side, height=side, pixel=width / side)
        x, y = np.broadcast_arrays(*grid.band(range(side)))
        uncovered = np.maximum(abs(x), abs(y)) > width / 8 * (width > widths[-1])
        area = plan.geometry.camera.solid_angle(x, y) * grid.pixel**2 * uncovered
        quadratures.append(Quadrature(x, y, area, functools.partial(light, grid)))
    return functools.cache(functools.partial(moments, quadratures))
