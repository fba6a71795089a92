"""gpurt radii"""

from typing import Any

import gpurt
from gpurt.cli.console import print_json, print_meanings
from gpurt.cli.flags import AsJson, SceneFile, command, stored_in
from gpurt.scene.groups.camera_place import NEAR_CAMERA
from gpurt.scene.metric_parameters import parameter_option
from gpurt.scene.metrics import METRIC_OPTIONS
from gpurt.scene.sources import Options, Source

_OPTIONS = ("preset", "spin", *METRIC_OPTIONS, "mass", "distance", "source_redshift", "inclination")
_LENGTHS = {
    "horizon": "no light leaves from within it",
    "photon sphere": "light can circle here; with spin, in the disk's plane and with the disk",
    "critical impact parameter": "a ray aimed nearer falls in; without spin, the shadow's radius",
    "last stable orbit": "gas within it plunges, so the disk usually begins here",
}
_ENDS = {
    "throat": "the wormhole's narrowest place; light goes on through it, to a second sky",
    "singularity": "it is naked, as no horizon hides it",
}
_OTHERS = {
    "efficiency": "the part of its rest energy that gas gives off on its way to that orbit",
    "diameter of the shadow": "as seen from Earth, for the mass and the distance",
    "R_S, M": "the units: R_S = 2GM/c² and M = GM/c²",
}


@command(only=_OPTIONS)
def radii(scene: SceneFile = None, as_json: AsJson = False, **flags: Any) -> None:
    """List a hole's radii. Its efficiency and its shadow's diameter come too."""
    stored = {
        name: value
        for name, value in stored_in(scene).items()
        if name in _OPTIONS or parameter_option(name)
    }
    bare = {"disk": "none", "r_in": None, "r_out": None, **dict.fromkeys(NEAR_CAMERA)}
    hole: Any = Options(stored | bare, Source.RECORD)
    found = gpurt.radii(hole, **flags)
    ends = {name: radius for name in _ENDS if (radius := getattr(found, name)) is not None}
    lengths = dict(zip(_LENGTHS, found, strict=False)) | ends
    more: dict[str, Any] = dict(ends)
    if len(found.photon_spheres) > 1:
        more["photon_spheres"] = found.photon_spheres
        lengths |= {f"photon sphere {k}": r for k, r in enumerate(found.photon_spheres, 1)}
    if found.isco is None:
        more["stable_orbits_from"] = lengths["stable orbits from"] = found.stable_orbits_from
    if as_json:
        print_json(found._asdict() | more)
        return
    print(f"{'':<27}{'R_S':<14}M")
    for name, length in lengths.items():
        print(f"{name:<27}" + ("none" if length is None else f"{length:<14.9g}{2 * length:.9g}"))
    efficiency, diameter = found.efficiency, found.shadow_diameter_uas
    print(f"{'efficiency':<27}" + ("none" if efficiency is None else f"{100 * efficiency:.6g}%"))
    no_shadow = "none, as all light comes back"
    print(f"{'diameter of the shadow':<27}" + (f"{diameter:.6g} µas" if diameter else no_shadow))
    print_meanings(_LENGTHS | {name: _ENDS[name] for name in ends} | _OTHERS)
