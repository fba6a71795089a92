"""Where the light of a lamp post, a source at rest on the axis, lands on the disk."""

import functools

import numpy as np

from gpurt.backends import get_backend
from gpurt.backends.base import Backend
from gpurt.backends.params import Geometry
from gpurt.compile.spacetime import spacetime_of, whole_plane
from gpurt.physics import Array
from gpurt.physics.camera import Camera, RayState
from gpurt.physics.flow import Flow
from gpurt.physics.hole import Hole
from gpurt.physics.observers import BoyerLindquistPoint
from gpurt.physics.redshift import redshift
from gpurt.physics.travel_time import camera_offsets, far_tortoise

_SEARCH, _FINAL = (64, 0.4), (1200, None)  # the number of rays, and their step


@functools.lru_cache(maxsize=32)
def landings(hole: Hole, flow: Flow, height: float) -> tuple[Array, Array, Array]:
    """See `Illumination.of_lamp`. Only the direct light counts.

    These few rays are traced on the numpy backend, so the profile is the same for every backend.
    """
    # Two searches narrow down the range that lands, in ln tan(angle / 2), which suits any height.
    low, high = -12.0, 8.0
    for count, step in (_SEARCH, _SEARCH, _FINAL):
        logs = np.linspace(low, high, count)
        angle = 2 * np.arctan(np.exp(logs))
        geometry, rays = _rays_at(hole, flow, height, angle, step)
        hits = get_backend("numpy").trace(geometry, rays, ("radius", "du"))
        # This light travels the way that its rays are traced, so du has the other sign.
        u, l_minus_ae = hole.u_at(hits.radius), -hole.spin * rays.energy
        g = redshift(hole, flow, rays.energy, l_minus_ae, u, -hits.du)
        first, last = np.flatnonzero(lands := g > 0)[[0, -1]]
        low, high = logs[max(first - 1, 0)], logs[min(last + 1, count - 1)]
    return angle[lands], 2 * u[lands], 1 / g[lands]


def travel_times(
    backend: Backend, hole: Hole, flow: Flow, height: float, angle: Array
) -> tuple[Array, Array]:
    """Where the rays at those angles land, and how long they take, in R_S and R_S/c."""
    hits = backend.trace(*_rays_at(hole, flow, height, angle, None), ("radius", "delay"))
    return hits.radius, hits.delay + far_tortoise(1 / float(hole.u_at(height))) / 2


def _rays_at(
    hole: Hole, flow: Flow, height: float, angle: Array, step: float | None
) -> tuple[Geometry, RayState]:
    """The angle is from straight down."""
    lamp = BoyerLindquistPoint(hole, 2 * height, sin=0, cos=1)
    source = Camera(0, 1, u=lamp.u, tetrad=tuple(lamp.tetrad_at_rest().ravel().tolist()))
    source = source._replace(time_offset=camera_offsets(hole, lamp.u, falls=False))
    plane = whole_plane(hole, flow, max_order=0)
    geometry = Geometry(spacetime_of(hole, "double", step), source, plane, double=True)
    return geometry, source.rays_along(np.array([np.sin(angle), 0 * angle, np.cos(angle)]))
