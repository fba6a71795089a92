"""The page's controls and what they show, from the one list of options."""

import contextlib
import math
import re
from typing import Any

from gpurt.compile.colours import saturation_of
from gpurt.errors import InputError
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER
from gpurt.scene import Scene
from gpurt.scene.conditions import Output, Use
from gpurt.scene.disks import model_of
from gpurt.scene.groups.camera_place import nearest_distance
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.groups.hole import hole_of, lens_of
from gpurt.scene.groups.look import field_of_view, shifts_sky
from gpurt.scene.groups.motion import has_spot, spot_rate
from gpurt.scene.metric_parameters import PREFIX, parameter_option
from gpurt.scene.metrics import PARTS, symbols_of
from gpurt.scene.options import Option
from gpurt.scene.presets import PRESETS
from gpurt.scene.settings import ALL_OPTIONS, HARDWARE, Settings
from gpurt.scene.sources import ALTERNATIVES
from gpurt.scene.units import Choice, Number, WordOrFile, switch
from gpurt.viewer.session import Session
from gpurt.viewer.words import CHOICES, LABELS, PRESET_TITLES

_IN_FRONT = (
    "spin", "inclination", "camera_distance", "exposure", "doppler", "gravity", "camera_motion",
    "disk", "shading", "sky",
)  # fmt: skip
_WIDEST_SLIDER = 360
_RATE_WITHOUT_ORBITS = 0.1


def controls() -> list[dict[str, Any]]:
    names = [*_IN_FRONT, *(name for name in ALL_OPTIONS if name not in _IN_FRONT + HARDWARE)]
    return [_control(ALL_OPTIONS[name]) for name in names]


def parameter_controls(options: object) -> list[dict[str, Any]]:
    """For each named parameter that a page's options give, or that their formulas need."""
    if not isinstance(options, dict):
        return []
    names = {name for name in options if parameter_option(name)}
    for part in PARTS:
        with contextlib.suppress(InputError):
            symbols = symbols_of(ALL_OPTIONS[part].read(options.get(part))) - {"q"}
            names |= {PREFIX + symbol for symbol in symbols}
    return [_control(ALL_OPTIONS[name]) for name in sorted(names)]


def presets() -> list[dict[str, Any]]:
    """With each one's own distance, to which Fit goes back."""
    return [
        {"name": name, "title": title, "distance": PRESETS.get(name, {}).get("camera_distance")}
        for name, title in PRESET_TITLES.items()
    ]


def _control(option: Option[Any]) -> dict[str, Any]:
    parse, name = option.parse, option.name
    slider = None
    if isinstance(parse, Number):
        narrow = parse.high - parse.low <= _WIDEST_SLIDER
        slider = parse.usual or ((parse.low, parse.high) if narrow else None)
    kinds = {Choice: "choice", WordOrFile: "file", Number: "number"}
    kind = next((word for parser, word in kinds.items() if isinstance(parse, parser)), "text")
    behind = "export" if name in Settings.OPTIONS else "folded"
    return {
        "name": name,
        "label": LABELS.get(name) or f"Its parameter {name.removeprefix(PREFIX)}",
        "place": "front" if name in _IN_FRONT else behind,
        "group": option.group,
        "kind": "switch" if parse is switch else kind,
        "help": option.help,
        "default": option.describe()[1],
        "optional": option.default is None,
        "unit": getattr(parse, "unit", ""),
        "whole": getattr(parse, "whole", False),
        "words": list(getattr(parse, "words", ())),
        "titles": CHOICES.get(name, {}),
        "slider": slider,
        "alternative": ALTERNATIVES.get(name),
    }


def values_of(scene: Scene, aspect: float) -> dict[str, Any]:
    """Each option's value, automatic ones included, in a picture of that aspect ratio."""
    values = {name: getattr(scene, name) for name in Scene.OPTIONS.and_among(scene.given)}
    for name, option in Scene.OPTIONS.items():
        if isinstance(option.parse, WordOrFile) and values[name] not in option.parse.words:
            values[name] = None  # the page knows its handle
    values["metric"] = str(scene.metric)
    values["is_hot_gas"], values["has_spot"] = is_volume(scene), has_spot(scene)
    values["nearest"] = 1.02 * nearest_distance(scene)
    values["end_of_fall"] = 1.02 * nearest_distance(scene, "fall")
    values["horizon"] = hole_of(scene).horizon
    values["shadow"] = _shadow_radius(scene)
    values["period"] = _period(scene)
    values["saturation"], values["thickness"] = saturation_of(scene), scene.thickness or 0
    values["sky_shift"] = shifts_sky(scene)
    values["fov"] = fov = field_of_view(scene, aspect)
    if distance := scene.camera_distance:
        angle = (
            2 * math.atan(fov / 2 / distance) if scene.projection == "pinhole" else fov / distance
        )
        values["view_angle"] = math.degrees(angle)
    return values


def _shadow_radius(scene: Scene) -> float:
    """Roughly: a spin moves the shadow aside, but changes its size by under a tenth."""
    hole = lens_of(scene)
    return CRITICAL_IMPACT_PARAMETER * hole.relative_size if scene.gravity else hole.critical_b


def _period(scene: Scene) -> float:
    """Of the loop that Play keeps: an orbit of any spot, or else of the brightest gas."""
    rate = abs(spot_rate(scene)) if has_spot(scene) else 0
    hole = hole_of(scene)
    radius = min(1.5 * max(scene.r_in, hole.isco), hole.outermost_orbit)
    rate = rate or float(hole.angular_velocity(radius)) or _RATE_WITHOUT_ORBITS
    return float(f"{math.tau / rate:.5g}")


def idle_options(scene: Scene, settings: Settings) -> dict[str, str]:
    """What each option lacks, of those that have no effect on the live picture."""
    use = Use(scene, model_of(scene), settings.given, Output.PICTURE | Output.STOKES)
    needs = {
        name: option.unmet_needs(use)
        for name, option in Scene.OPTIONS.and_among(scene.given).items()
    }
    return {name: _in_words(text) for name, text in needs.items() if text}


def _in_words(text: str) -> str:
    """With the page's own label for each option that the text names."""
    names = r"\w+_\w+|\w+(?= =)|(?:^|(?<= and ))\w+(?= and |$)"
    return re.sub(
        names, lambda name: f"“{LABELS[name[0]]}”" if name[0] in LABELS else name[0], text
    )


def files_of(session: Session) -> list[dict[str, str]]:
    return [
        {"handle": k, "option": v.option, "name": v.name} for k, v in list(session.uploads.items())
    ]
