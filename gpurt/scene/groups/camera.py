"""Where a near camera looks, and how wide it or the observer at infinity sees."""

import math
from typing import Any

import numpy as np

from gpurt.physics.constants import FWHM, MICROARCSECOND
from gpurt.physics.observers import towards_hole
from gpurt.scene.conditions import FRAME, RAYS, option_given
from gpurt.scene.disks import kind_of
from gpurt.scene.groups.camera_place import CameraPlaceOptions, camera_boost
from gpurt.scene.groups.hole import hole_of, in_own_units, uas_per_rs
from gpurt.scene.groups.motion import outer_edge
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import ANGLE, Choice, Number, SkyAngle, is_relative

_MARGIN = 16 / (2 * 7 / math.sqrt(1 - 1 / 7))  # makes the default picture 16 R_S wide
_WIDEST_PINHOLE = 140
_ARCSECOND = 1e6  # in µas. A smaller angle, as in the presets, is seen from Earth even by a camera.
_OF_CAMERA = [option_given("camera_distance"), FRAME]
_AIM = ("view_angle", "projection", "camera_yaw", "camera_pitch")


class CameraOptions(CameraPlaceOptions, title="Camera", when=[RAYS]):
    # fmt: off
    view_angle = Option[float | None](None, Number(1e-9, 360, "deg"),
        "The camera's full width, in place of fov.", "fits the disk; 180 fisheye; 360 panorama",
        when=_OF_CAMERA)
    projection = Option[str]("pinhole", Choice(("pinhole", "equirectangular", "fisheye")),
        "How the camera maps directions.", when=_OF_CAMERA)
    camera_yaw = Option[float](0.0, ANGLE, "Turns the camera to the right of the hole.",
        when=_OF_CAMERA)
    camera_pitch = Option[float](0.0, ANGLE, "Turns the camera up.", when=_OF_CAMERA)
    # fmt: on

    def _complete(self) -> None:
        if self.camera_distance is None:
            for name in _AIM:
                self._check_unset(name)
        else:
            self._check_lens()
        if isinstance(angle := self.given.get("fov"), SkyAngle):
            self._set_converted("fov", self._width_of(angle))
        if any(map(is_relative, self.center)):
            self._set_converted("center", [in_picture(self, x, type(x)) for x in self.center])

    def _width_of(self, angle: SkyAngle) -> float:
        if self.camera_distance is None or angle < _ARCSECOND:
            return angle / uas_per_rs(self)
        degrees = math.degrees(angle * MICROARCSECOND)
        if degrees >= (180 if self.projection == "pinhole" else 360.000001):
            raise ConflictError(
                f"fov = {degrees:g} deg: is too wide for the {self.projection} projection"
            )
        return _width(self, degrees)

    def _check_lens(self) -> None:
        if self.view_angle is not None and "fov" in self.given:
            raise ConflictError(f"view_angle = {self.view_angle:g}: give it or fov, not both")
        if self.projection == "pinhole" and (self.view_angle or 0) >= 180:
            raise ConflictError(
                f"view_angle = {self.view_angle:g}: must be under 180 for a pinhole; "
                "use the fisheye or equirectangular projection"
            )


def in_picture(scene: CameraOptions, values: Any, kind: type) -> Any:
    """Values of x or y in R_S. If any angle reaches an arcsecond, a near camera measures them."""
    if kind is float:
        return values
    if kind is not SkyAngle or not scene.camera_distance or np.all(np.abs(values) < _ARCSECOND):
        return in_own_units(scene, values, kind)
    angles = values * MICROARCSECOND
    if scene.projection == "pinhole":  # which sees nothing at 90° or beyond
        angles = np.where(np.abs(angles) < np.pi / 2, np.tan(angles), np.nan)
    return scene.camera_distance * angles


def radians_per_rs(scene: CameraOptions) -> float:
    """The angle that one R_S of the picture subtends, at the picture's middle."""
    if scene.camera_distance:
        return 1 / scene.camera_distance
    return uas_per_rs(scene) * MICROARCSECOND


def _width(scene: CameraOptions, degrees: float) -> float:
    """An angle as a length at the hole's distance: on a plane for a pinhole, else along an arc."""
    angle = math.radians(degrees)
    flat = scene.projection == "pinhole"
    return (scene.camera_distance or 0) * (2 * math.tan(angle / 2) if flat else angle)


def fitted_field(scene: CameraOptions, aspect: float, blur: float) -> float:
    """The full width in R_S of a picture whose width is `aspect` times its height.

    Unless it is given, it takes in the disk and its beam.
    """
    if "fov" in scene.given:
        return scene.fov
    distance, half = scene.camera_distance, _half_width(scene, aspect)
    half = max(_MARGIN * half, half + 3 * blur / FWHM * max(aspect, 1))
    if distance is None:
        return float(f"{2 * half:.6g}")
    if scene.view_angle is not None:
        return _width(scene, scene.view_angle)
    if scene.projection != "pinhole":
        return _width(scene, 180 * max(aspect, 1) if scene.projection == "fisheye" else 360)
    widest = _width(scene, _WIDEST_PINHOLE)
    if distance <= (edge := _framed_radius(scene)) * 1.01:
        return widest
    # Perspective enlarges the disk's near side.
    half /= math.sqrt(1 - (edge / distance) ** 2)
    if scene.camera_motion == "orbit" or any(scene.camera_velocity):
        half = _with_aberration(scene, half, aspect)
    return min(2 * half, widest)


def _with_aberration(scene: CameraOptions, half: float, aspect: float) -> float:
    """A pinhole's half width, with room for the hole where the camera's motion has moved it."""
    distance = scene.camera_distance or 0
    if scene.camera_yaw or scene.camera_pitch:  # then the user has aimed the camera
        return half
    right, up, ahead = towards_hole(camera_boost(scene))
    angle = math.atan2(math.hypot(right, up * max(aspect, 1)), ahead) + math.atan(half / distance)
    return distance * math.tan(min(angle, math.radians(_WIDEST_PINHOLE / 2)))


def _framed_radius(scene: CameraOptions) -> float:
    """A snapshot's grid reaches far beyond the gas that shines."""
    return min(outer_edge(scene), max(kind_of(scene.disk).framed_radius, 2 * scene.r_in))


def image_radius(scene: CameraOptions, edge: float | None = None) -> float:
    """The radius of the circle that holds all of the disk's light, for a distant observer."""
    r, f = hole_of(scene).outline(edge or outer_edge(scene))
    return max(r / math.sqrt(f), _shadow(scene))


def _shadow(scene: CameraOptions) -> float:
    return 2.6 * hole_of(scene).relative_size + abs(scene.spin)


def _half_width(scene: CameraOptions, aspect: float) -> float:
    edge = _framed_radius(scene)
    f, shadow, wide = hole_of(scene).outline(edge)[1], _shadow(scene), image_radius(scene, edge)
    # The far side is lifted highest. Beloborodov's (2002) approximation errs on the safe side.
    behind = 1 + math.sin(math.radians(scene.inclination))
    cosine = min(1 - behind * min(f, 1), 0)
    tall = max(wide * math.sqrt(1 - cosine**2), shadow)
    turn = math.radians(scene.position_angle)
    return max(wide, aspect * min(wide * abs(math.sin(turn)) + tall * abs(math.cos(turn)), wide))
