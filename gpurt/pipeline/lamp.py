"""Where the light of a source on the axis lands: the rays of a camera there, run the other way."""

import functools

import numpy as np

from gpurt.backends.numpy.paths import launch
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.redshift import redshift
from gpurt.backends.params import Geometry
from gpurt.physics import Array
from gpurt.pipeline.geometry import geometry_of
from gpurt.scene import Scene
from gpurt.scene.metrics import Hole, options_for

_SEARCH, _RAYS = 64, 1200


@functools.lru_cache(maxsize=32)
def landings(hole: Hole, static: bool, height: float) -> tuple[Array, Array, Array]:
    """A `Lamp`, once the first two are given. Only the direct light counts."""
    scene = Scene(
        **options_for(hole),
        disk="none",
        rotation="static" if static else "ccw",
        inclination=0,
        camera_distance=height,
        projection="fisheye",
        view_angle=360,
    )
    geometry = geometry_of(scene, "double", None, bare=True)
    # In the logarithm of tan(angle / 2), which suits a source at any height.
    low, high = -12.0, 8.0
    for count in (_SEARCH, _SEARCH, _RAYS):
        places = np.linspace(low, high, count)
        angle = 2 * np.arctan(np.exp(places))
        lands, u, blueshift = _land(geometry, angle * height)
        first, last = np.flatnonzero(lands)[[0, -1]]
        low, high = places[max(first - 1, 0)], places[min(last + 1, count - 1)]
    return angle[lands], 2 * u[lands], blueshift[lands]


def _land(geometry: Geometry, x: Array) -> tuple[Array, Array, Array]:
    photons = Photons(geometry, x, np.zeros_like(x))
    with np.errstate(all="ignore"):
        rays = launch(photons, with_azimuth=False, to_disk=True)
        lands, _ = rays.cross(first=True)
        # The light goes the way of the ray, so it meets falling gas from behind.
        shift = redshift(geometry, photons.energy, photons.lag, rays.u, -rays.du)
        return lands & (shift > 0), rays.u, 1 / shift
