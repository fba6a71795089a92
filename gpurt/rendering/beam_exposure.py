"""The exposure that brings a blurred intensity back to the top of its colour map."""

import math
from typing import Any, Protocol

from gpurt.compile.emission import emission_of
from gpurt.physics.tonemap import RGB
from gpurt.scene import Scene
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.units import KELVINS

_SIDE = 96  # of the preview
_RESET = ("center", "camera_yaw", "camera_pitch", "projection", "bloom", "sky", "motion_blur")


class PicturePlan(Protocol):
    """What this needs of a `Plan`."""

    scene: Scene

    @property
    def prepass(self) -> Any: ...
    def white_kelvins(self) -> float: ...
    def varied(self, **options: Any) -> Any: ...


def beam_stops(plan: PicturePlan) -> float:
    """It comes from a small view of the brightest gas, whatever the picture's size and framing."""
    scene = plan.scene
    if not (scene.blur and scene.shading == "intensity") or scene.exposure_temperature:
        return 0.0
    if is_volume(scene):
        brightest = plan.prepass.brightest()[1]
    else:
        brightest = float(emission_of(scene).outline[0][-1])
        brightest = max(brightest, scene.spot_radius if scene.spot_flux else 0)
    view = {"fov": max(20 * scene.blur, 3 * (brightest + 3)), "res": _SIDE, "samples": None}
    kelvins = plan.white_kelvins()
    held = min(max(kelvins, KELVINS.low), KELVINS.high)
    look = {"exposure": 0, "exposure_temperature": held, "depth": 32}
    preview = plan.varied(**view, **dict.fromkeys(_RESET), **look)
    peak = float(preview.light(range(_SIDE))[RGB].max())
    peak *= held / kelvins if kelvins and is_volume(scene) else 1  # its light is linear in that
    return max(-math.log2(peak), 0) if peak else 0.0
