"""How wide a picture is, when the user gives an angle or leaves it to fit the disk."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpurt.scene import Scene

_MARGIN = 16 / (2 * 7 / math.sqrt(1 - 1 / 7))  # makes the default picture 16 R_S wide
_WIDEST_PINHOLE = math.radians(140)


def field_of_view(scene: Scene, aspect: float) -> float:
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


def _half_width(scene: Scene, aspect: float) -> float:
    r = max(scene.r_out, 1.5)
    shadow = 2.6 + abs(scene.spin)
    wide = max(r / math.sqrt(1 - 1 / r), shadow)
    # The far side is lifted highest. Beloborodov's (2002) approximation errs on the safe side.
    behind = 1 + math.sin(math.radians(scene.inclination))
    cosine = min(1 - behind * (1 - 1 / r), 0)
    tall = max(wide * math.sqrt(1 - cosine**2), shadow)
    turn = math.radians(scene.position_angle)
    return max(wide, aspect * min(wide * abs(math.sin(turn)) + tall * abs(math.cos(turn)), wide))
