"""The distance, azimuth and `time` that belong together, for a camera that falls or orbits."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpurt.compile.camera import place_of
from gpurt.errors import InputError
from gpurt.physics.kerr import Kerr
from gpurt.physics.travel_time import far_tortoise
from gpurt.physics.worldlines import Fall, fall_between
from gpurt.scene import Scene
from gpurt.scene.groups.camera_place import nearest_distance
from gpurt.scene.groups.disk import rotation_sign
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.units import is_below

_ABOVE_HORIZON = 1.001  # where a fall ends in another metric


def in_fall(scene: Scene, fraction: float, end: float | None) -> dict[str, Any]:
    """After that fraction of the proper time of a fall from the scene's camera to the `end`."""
    start, least = scene.camera_distance or 0, nearest_distance(scene)
    least *= 1 if isinstance(hole_of(scene), Kerr) else _ABOVE_HORIZON
    if end and is_below(end, least):
        raise InputError(f"fall_to = {end:g}: a fall into this hole ends at {least:.7g} R_S")
    if not (end := end or least) < start:
        raise InputError(
            f"camera_distance = {start:g}: must be above the fall's end, {end:.7g} R_S"
        )
    fall = fall_between(place_of(scene), 2 * end)
    r = fall.radius_after(fraction)
    time = scene.time + _time_gained(fall, 2 * start, r)
    found: dict[str, Any] = {"camera_distance": _rounded(r / 2), "time": _rounded(time)}
    # These are lengths at the camera's distance, so they shrink with it to keep their angles.
    ratio = r / 2 / start
    found |= {k: _rounded(getattr(scene, k) * ratio) for k in ("fov", "blur") if k in scene.given}
    if "center" in scene.given:
        found["center"] = [_rounded(part * ratio) for part in scene.center]
    return found


def times_of_fall(scene: Scene, distances: Sequence[float]) -> list[float]:
    """The times at which the scene's camera passes those distances."""
    start, radii = 2 * (scene.camera_distance or 0), [2 * each for each in distances]
    if min(radii) == max(radii):
        return [scene.time] * len(radii)
    fall = fall_between(dataclasses.replace(place_of(scene), r=max(radii)), min(radii))
    return [_rounded(scene.time + _time_gained(fall, start, r)) for r in radii]


def _time_gained(fall: Fall, start: float, r: float) -> float:
    """In R_S/c, of a falling camera's `time`, which physics/travel_time.py defines."""
    ingoing = fall.ingoing_time(r) - fall.ingoing_time(start)
    here, there = (far_tortoise(1 / float(fall.hole.u_at(each / 2))) for each in (r, start))
    return ingoing / 2 - (here - there)


def azimuth_in_orbit(scene: Scene, degrees: float) -> float:
    """After the scene's camera has gone on by that angle. Even angles are even proper times."""
    return _rounded(scene.camera_azimuth + rotation_sign(scene) * degrees)


def times_of_orbit(scenes: Sequence[Scene], azimuths: Sequence[float]) -> list[float]:
    """The times at which the camera passes those azimuths, at the pace of each frame's scene."""
    rates = [2 * rotation_sign(scene) * place_of(scene).orbit_rate for scene in scenes]
    steps = np.radians(np.diff(azimuths, prepend=azimuths[0])) / rates
    return list(map(_rounded, scenes[0].time + steps.cumsum()))


def _rounded(value: float) -> float:
    """So that a film's frames have the same settings on every machine, and resume."""
    return float(f"{value:.12g}")
