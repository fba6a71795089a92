"""The distance, azimuth and `time` that belong together, for a camera that falls or orbits."""

import math
from collections.abc import Sequence
from typing import Any

from gpurt.compile.camera import place_of
from gpurt.errors import InputError
from gpurt.physics.kerr import Kerr
from gpurt.physics.travel_time import far_tortoise
from gpurt.physics.worldlines import Fall, fall_between
from gpurt.scene import Scene
from gpurt.scene.groups.camera import nearest_distance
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
    return _rounded(camera_distance=r / 2, time=time)


def times_of_fall(scene: Scene, distances: Sequence[float]) -> list[float]:
    """The times at which the scene's camera passes those distances."""
    start, radii = 2 * (scene.camera_distance or 0), [2 * each for each in distances]
    if min(radii) == max(radii):
        return [scene.time] * len(radii)
    fall = fall_between(place_of(scene)._replace(r=max(radii)), min(radii))
    return [_rounded(time=scene.time + _time_gained(fall, start, r))["time"] for r in radii]


def _time_gained(fall: Fall, start: float, r: float) -> float:
    """In R_S/c, of a falling camera's `time`, which physics/travel_time.py defines."""
    ingoing = fall.ingoing_time(r) - fall.ingoing_time(start)
    return ingoing / 2 - (far_tortoise(r) - far_tortoise(start))


def in_orbit(scene: Scene, degrees: float) -> dict[str, Any]:
    """After the scene's camera has gone on by that angle. Even angles are even proper times."""
    time = scene.time + math.radians(degrees) / (2 * place_of(scene).orbit_rate)
    return _rounded(camera_azimuth=scene.camera_azimuth + rotation_sign(scene) * degrees, time=time)


def _rounded(**values: float) -> dict[str, float]:
    """So that a film's frames have the same settings on every machine, and resume."""
    return {name: float(f"{value:.12g}") for name, value in values.items()}
