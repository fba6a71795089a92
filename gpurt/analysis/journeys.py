"""One ray of a picture, from the camera to its end, for showing. Lengths are in R_S."""

from typing import NamedTuple

import numpy as np

from gpurt.analysis.hits import Fate, first_hits
from gpurt.backends import get_backend
from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy.paths import launch
from gpurt.backends.numpy.rays import Photons
from gpurt.physics import Array
from gpurt.pipeline.calibration import temperature_at
from gpurt.pipeline.delays import delays
from gpurt.pipeline.geometry import geometry_of
from gpurt.scene import Scene
from gpurt.scene.settings import Settings

_STEP = 0.04
_FAR = 1e9  # stands for infinity
_CLOSEST = 0.997  # to the horizon, in 1/r. With spin, the azimuth has no limit there.


class Journey(NamedTuple):
    points: Array  # a row each: towards the camera's azimuth, to its right, and along the axis
    fate: Fate
    hits: Crossing  # that add to its light, in order
    delay: Array
    temperature: Array


def journey(scene: Scene, settings: Settings, x: float, y: float) -> Journey | None:
    """None for a place beyond a fisheye's circle."""
    photons = Photons(geometry_of(scene, "double", _STEP), np.array([x]), np.array([y]))
    if not photons.in_view[0]:
        return None
    exact, at = settings.replace(precision="double", step=None), np.array([[x], [y]])
    found = [first_hits(scene, exact, at[0], at[1])]
    while (scene.transparent or scene.opacity) and found[-1].order[0] >= 0:
        found.append(first_hits(scene, exact, at[0], at[1], int(found[-1].order[0]) + 1))
    hits = Crossing(*np.concatenate(found, axis=1))
    hits = hits.where(hits.order >= 0)
    backend, (xs, ys) = (
        get_backend(settings.backend, settings.devices),
        at.repeat(hits.order.size, 1),
    )
    delay = delays(backend, scene, None, xs, ys, hits.order)

    with np.errstate(all="ignore"):
        points, fate = _free_path(photons)
    if hits.order.size and not (scene.transparent or scene.opacity):
        sides = np.sign(points[:, 2])
        crossed = np.flatnonzero(np.diff(sides, append=np.nan))
        end = hits.radius[0] * np.array([np.cos(hits.azimuth[0]), np.sin(hits.azimuth[0]), 0])
        last = crossed[min(int(hits.order[0]), crossed.size - 1)]
        points, fate = np.vstack([points[: last + 1], end]), Fate.DISK
    return Journey(points, fate, hits, delay, temperature_at(scene, hits, delay))


def _free_path(photons: Photons) -> tuple[Array, Fate]:
    geometry, rays, points = photons.geometry, launch(photons), []
    fate, horizon = Fate.CAPTURED, 1 / geometry.spacetime.r_plus
    for _ in range(geometry.spacetime.max_steps):
        u = float(rays.u[0])
        points.append(rays.direction()[:, 0] * (0.5 / min(u, horizon) if u > 0 else _FAR))
        if fate == Fate.ESCAPED or not u < _CLOSEST * horizon:
            break
        state = rays.stepped(1.0)
        if state[0, 0] < 0:
            fate, state = Fate.ESCAPED, rays.stepped(rays.steps_to_infinity())
            state[0] = 0
        rays.state = state
    return np.array(points) * (1, geometry.camera.sense, 1), fate
