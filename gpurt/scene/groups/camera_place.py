"""A camera near the hole, in place of the observer at infinity: its distance and its motion."""

import math
from typing import Any

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import TRAPPED_LIGHT, Hole
from gpurt.physics.kerr import Kerr
from gpurt.physics.observers import MAX_SPEED, BoyerLindquistPoint, boost, end_of_fall
from gpurt.scene.conditions import RAYS, option_given
from gpurt.scene.groups.disk import rotation_sign
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.motion import MotionOptions
from gpurt.scene.groups.view import ViewOptions
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import Choice, Number, coordinates, is_below

LENS = ("view_angle", "center")
MOTION = ("camera_motion", "camera_velocity")
NEAR_CAMERA = ("camera_distance", *LENS, *MOTION)  # what a preset's camera takes, if it gives way


def _velocity(value: Any) -> tuple[float, ...]:
    try:
        parts = tuple(map(Number(-1, 1), coordinates(value)))
    except (ValueError, TypeError):
        parts = ()
    if len(parts) != 3 or math.hypot(*parts) > MAX_SPEED * (1 + 1e-12):
        raise ValueError(f"three numbers RIGHT,UP,AHEAD in c, with a speed of at most {MAX_SPEED}")
    return parts


_DISTANCE = Number(0.01, 1e8, "R_S")


class CameraPlaceOptions(ViewOptions, MotionOptions, title="Camera", when=[RAYS]):
    # fmt: off
    camera_distance = Option[float | None](None, _DISTANCE,
        "Puts a camera at this radius.", "infinity", common=True)
    camera_motion = Option[str]("rest", Choice(("rest", "orbit", "fall")),
        "The camera hovers, orbits in the disk's plane, or falls freely from far away, also inside "
        "the horizon.", when=[option_given("camera_distance")])
    camera_velocity = Option[tuple[float, float, float]]((0.0, 0.0, 0.0), _velocity,
        "RIGHT,UP,AHEAD in c, on top of camera_motion. Ahead is towards the hole.",
        when=[option_given("camera_distance")])
    # fmt: on

    def _complete(self) -> None:
        if (distance := self.camera_distance) is None:
            for name in MOTION:
                self._check_unset(name)
            return
        if self.source_redshift:
            raise ConflictError(
                f"source_redshift = {self.source_redshift:g}: needs a distant camera", *NEAR_CAMERA
            )
        if self.camera_motion != "rest" and not self.gravity:
            raise ConflictError(
                f"camera_motion = {self.camera_motion}: needs gravity; give a camera_velocity",
                "camera_motion",
            )
        if self.camera_motion == "fall":
            self._check_fall(distance)
        else:
            self._check_outside(distance)
        if self.camera_motion == "orbit":
            self._check_orbit(distance)

    def _check_unset(self, name: str) -> None:
        """For an option that needs a near camera, where there is none."""
        if (value := getattr(self, name)) != self.OPTIONS[name].default:
            cause = f"{name} = {value}: needs a camera; give camera_distance too"
            raise ConflictError(cause, *LENS, *MOTION)

    def _check_outside(self, distance: float) -> None:
        hole = hole_of(self)
        if distance < max(hole.horizon * (1 + 1e-6), hole.innermost):
            within = (
                ", unless camera_motion = fall" if isinstance(hole, Kerr) else " in this metric"
            )
            raise ConflictError(
                f"camera_distance = {distance:g}: must be outside the {hole.end}, "
                f"{hole.horizon:.7g} R_S{within}",
                *NEAR_CAMERA,
            )
        if self.gravity and hole.traps_light_at(distance):
            raise ConflictError(
                f"camera_distance = {distance:g}: {TRAPPED_LIGHT}; stay beyond "
                f"{hole.photon_spheres[0]:.7g} R_S",
                *NEAR_CAMERA,
            )

    def _check_fall(self, distance: float) -> None:
        hole = hole_of(self)
        if not isinstance(hole, Kerr):
            self._check_outside(distance)
            if _stops_a_fall(hole, np.geomspace(distance, 10 * max(distance, 1e3), 300)).any():
                raise ConflictError(
                    "camera_motion = fall: nothing falls in from rest far away, as this metric's f "
                    "reaches 1",
                    "camera_motion",
                )
        elif is_below(distance, least := end_of_fall(hole)):
            end = "the inner horizon" if hole.spin else "the singularity"
            raise ConflictError(
                f"camera_distance = {distance:g}: a fall ends at {least:.7g} R_S, just above {end}",
                *NEAR_CAMERA,
            )

    def _check_orbit(self, distance: float) -> None:
        hole = hole_of(self)
        if self.inclination != 90:
            raise ConflictError(
                f"camera_motion = orbit: an orbit lies in the disk's plane, so inclination must be "
                f"90, not {self.inclination:g}; off the plane, give a camera_velocity",
                "camera_motion",
            )
        speed = BoyerLindquistPoint(hole, 2 * distance, sin=1, cos=0).orbit_speed
        if distance <= hole.photon_sphere or speed > MAX_SPEED:
            raise ConflictError(
                f"camera_distance = {distance:.7g}: no orbit there is slower than {MAX_SPEED} c, "
                f"as light itself orbits at {hole.photon_sphere:.7g} R_S",
                "camera_motion",
            )
        if not hole.angular_velocity(distance) > 0:
            raise ConflictError(
                f"camera_distance = {distance:g}: this metric has no orbit there, as it repels",
                "camera_motion",
            )


def camera_boost(scene: CameraPlaceOptions) -> Array:
    """The Lorentz transformation from the camera's frame, before any yaw or pitch, to that of the
    observer at rest or of the falling one. A clockwise disk is traced as its mirror image, in
    which an orbit goes to the right."""
    lorentz = boost(scene.camera_velocity) if any(scene.camera_velocity) else np.eye(4)
    lorentz[1] *= rotation_sign(scene)
    if scene.camera_motion != "orbit":
        return lorentz
    place = BoyerLindquistPoint(hole_of(scene), 2 * (scene.camera_distance or 0), sin=1, cos=0)
    return boost([place.orbit_speed, 0, 0]) @ lorentz


def lorentz_factor(scene: CameraPlaceOptions) -> float:
    """Of a camera's orbit and its `camera_velocity` together."""
    return float(camera_boost(scene)[0, 0]) if moves(scene) else 1.0


def nearest_distance(scene: CameraPlaceOptions, motion: str | None = None) -> float:
    """The radius that a camera with that motion, or with the scene's, cannot pass."""
    hole, motion = hole_of(scene), motion or scene.camera_motion
    if motion == "fall" and isinstance(hole, Kerr):
        return end_of_fall(hole)
    if motion == "orbit":
        return max(hole.photon_spheres, default=hole.isco)
    traps = [r for r in hole.photon_spheres if hole.traps_light_at(0.99 * r + 0.01 * hole.horizon)]
    least = max([hole.innermost, _DISTANCE.low, *traps])
    if motion != "fall":
        return least
    radii = np.geomspace(least, 1e3, 2000)
    return float(radii[1:][_stops_a_fall(hole, radii[:-1])].max(initial=least))


def _stops_a_fall(hole: Hole, radii: Array) -> Array:
    """Whether −g_tt is 1 or more there, so that nothing can fall in from rest far away."""
    return hole.minus_g_tt(hole.u_at(radii)) >= 1 - 1e-12


def moves(scene: CameraPlaceOptions) -> bool:
    return scene.camera_motion != "rest" or any(scene.camera_velocity)
