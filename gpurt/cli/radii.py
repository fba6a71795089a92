"""gpurt radii"""

from typing import Any

import gpurt
from gpurt.cli.console import print_json, print_meanings
from gpurt.cli.flags import AsJson, SceneFile, command, stored_in
from gpurt.scene.groups.camera_place import NEAR_CAMERA
from gpurt.scene.sources import Options, Source

_OPTIONS = (
    "preset", "spin", "metric", "metric_parameter", "mass", "distance", "source_redshift",
    "inclination",
)  # fmt: skip
_LENGTHS = {
    "horizon": "no light leaves from within it",
    "photon sphere": "light can circle here; with spin, in the disk's plane and with the disk",
    "critical impact parameter": "a ray aimed nearer falls in; without spin, the shadow's radius",
    "last stable orbit": "gas within it plunges, so the disk usually begins here",
}
_OTHERS = {
    "efficiency": "the part of its rest energy that gas gives off on its way to that orbit",
    "diameter of the shadow": "as seen from Earth, for the mass and the distance",
    "R_S, M": "the units: R_S = 2GM/c² and M = GM/c²",
}


@command(only=_OPTIONS)
def radii(scene: SceneFile = None, as_json: AsJson = False, **flags: Any) -> None:
    """List a hole's radii. Its efficiency and its shadow's diameter come too."""
    stored = {name: value for name, value in stored_in(scene).items() if name in _OPTIONS}
    bare = {"disk": "none", "r_in": None, "r_out": None, **dict.fromkeys(NEAR_CAMERA)}
    hole: Any = Options(stored | bare, Source.RECORD)
    found = gpurt.radii(hole, **flags)
    if as_json:
        print_json(found._asdict())
        return
    print(f"{'':<27}{'R_S':<14}M")
    for name, length in zip(_LENGTHS, found, strict=False):
        print(f"{name:<27}{length:<14.9g}{2 * length:.9g}")
    print(f"{'efficiency':<27}{100 * found.efficiency:.6g}%")
    print(f"{'diameter of the shadow':<27}{found.shadow_diameter_uas:.6g} µas")
    print_meanings(_LENGTHS | _OTHERS)
