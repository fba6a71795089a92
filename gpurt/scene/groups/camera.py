"""A camera near the hole in place of the observer at infinity, and how wide either one sees."""

import math

from gpurt.errors import InputError
from gpurt.scene.groups.disk import DiskOptions
from gpurt.scene.groups.hole import horizon_and_isco
from gpurt.scene.groups.view import ViewOptions
from gpurt.scene.options import Option
from gpurt.scene.units import ANGLE, Choice, Number

_MARGIN = 16 / (2 * 7 / math.sqrt(1 - 1 / 7))  # makes the default picture 16 R_S wide
_WIDEST_PINHOLE = math.radians(140)


class CameraOptions(ViewOptions, DiskOptions, title="Camera"):
    # fmt: off
    camera_distance = Option[float | None](None, Number(0.5, 1e8, "R_S"),
        "Puts a camera at rest at this radius.", "infinity", common=True)
    view_angle = Option[float | None](None, Number(1e-9, 360, "deg"),
        "The camera's full width, in place of fov.", "fits the disk; 180 fisheye; 360 panorama")
    projection = Option[str]("pinhole", Choice(("pinhole", "equirectangular", "fisheye")),
        "How the camera maps directions.")
    camera_yaw = Option[float](0.0, ANGLE, "Turns the camera to the right of the hole.")
    camera_pitch = Option[float](0.0, ANGLE, "Turns the camera up.")
    # fmt: on

    def _complete(self) -> None:
        if self.camera_distance is None:
            for name in ("view_angle", "projection", "camera_yaw", "camera_pitch"):
                if (value := getattr(self, name)) != self.OPTIONS[name].default:
                    raise InputError(f"{name} = {value}: needs a camera; give camera_distance too")
        else:
            self._check_near_camera(self.camera_distance)
        self._set(fov=field_of_view(self, aspect=1))

    def _check_near_camera(self, distance: float) -> None:
        horizon, _ = horizon_and_isco(self.spin)
        if distance < horizon * (1 + 1e-6):
            raise InputError(
                f"camera_distance = {distance:g}: must be outside the horizon, {horizon:.7g} R_S"
            )
        if self.view_angle is not None and "fov" in self.given:
            raise InputError(f"view_angle = {self.view_angle:g}: give it or fov, not both")
        if self.projection == "pinhole" and (self.view_angle or 0) >= 180:
            raise InputError(
                f"view_angle = {self.view_angle:g}: must be under 180 for a pinhole; "
                "use the fisheye or equirectangular projection"
            )


def field_of_view(scene: CameraOptions, aspect: float) -> float:
    """The full width in R_S of a picture whose width is `aspect` times its height.

    A near camera's picture is measured at the hole's distance: on a plane for a pinhole, and along
    an arc for the other projections.
    """
    if "fov" in scene.given:
        return scene.fov
    distance = scene.camera_distance
    if distance is None:
        return float(f"{2 * _MARGIN * _half_width(scene, aspect):.6g}")
    if scene.projection != "pinhole":
        whole = 180 * max(aspect, 1) if scene.projection == "fisheye" else 360
        return distance * math.radians(scene.view_angle or whole)
    if scene.view_angle is not None:
        return 2 * distance * math.tan(math.radians(scene.view_angle) / 2)
    widest = 2 * distance * math.tan(_WIDEST_PINHOLE / 2)
    if distance <= scene.r_out * 1.01:
        return widest
    # Perspective enlarges the disk's near side.
    nearer = 1 / math.sqrt(1 - (scene.r_out / distance) ** 2)
    return min(2 * _MARGIN * nearer * _half_width(scene, aspect), widest)


def _half_width(scene: CameraOptions, aspect: float) -> float:
    r = max(scene.r_out, 1.5)
    shadow = 2.6 + abs(scene.spin)
    wide = max(r / math.sqrt(1 - 1 / r), shadow)
    # The far side is lifted highest. Beloborodov's (2002) approximation errs on the safe side.
    behind = 1 + math.sin(math.radians(scene.inclination))
    cosine = min(1 - behind * (1 - 1 / r), 0)
    tall = max(wide * math.sqrt(1 - cosine**2), shadow)
    turn = math.radians(scene.position_angle)
    return max(wide, aspect * min(wide * abs(math.sin(turn)) + tall * abs(math.cos(turn)), wide))
