"""The option `motion_blur`: by how much some options change while the shutter is open."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpurt.errors import InputError
from gpurt.formats.text import normalise_key
from gpurt.scene.scene import Scene
from gpurt.scene.units import Number

# The options that move the gas, the camera or the sky.
BLURRED = (
    "time", "spot_azimuth", "inclination", "camera_azimuth", "fov", "center", "position_angle",
    "camera_distance", "camera_velocity", "view_angle", "camera_yaw", "camera_pitch",
    "sky_rotation",
)  # fmt: skip
_SIZES = {"center": 2, "camera_velocity": 3}
_CHANGE = Number(-1e12, 1e12)


def as_text(value: Any) -> str | None:
    """The checked option, as it is stored: `time=2 center=0.1,0`. It may be given as a mapping."""
    changes = value if isinstance(value, Mapping) else _split(str(value))
    words = []
    for name, change in changes.items():
        if name not in BLURRED:
            raise ValueError(f"as in time=2 camera_yaw=0.5, with names among {', '.join(BLURRED)}")
        parts = [_CHANGE(part) for part in np.atleast_1d(change).tolist()]
        if len(parts) != (size := _SIZES.get(name, 1)):
            raise ValueError(f"given {size} number{'s' * (size > 1)} for {name}")
        if any(parts):
            words.append(f"{name}={','.join(f'{part:.6g}' for part in parts)}")
    return " ".join(sorted(words)) or None


def _split(text: str) -> dict[str, list[str]]:
    start, *rest = re.split(r"([A-Za-z][\w-]*)\s*=", text)
    names = [normalise_key(name) for name in rest[::2]]
    if start.strip() or len(set(names)) < len(names):
        raise ValueError("as in time=2 camera_yaw=0.5, with each name once")
    values = (re.findall(r"[^\s,;]+", each) for each in rest[1::2])
    return dict(zip(names, values, strict=True))


def changes_of(text: str | None) -> dict[str, list[float]]:
    return {name: list(map(float, parts)) for name, parts in _split(text or "").items()}


def at_instant(scene: Scene, changes: Mapping[str, list[float]], fraction: float) -> Scene:
    """The scene at that fraction, from −½ to ½, of the time in which the shutter is open.

    Beyond an option's limit, as at the very end of a fall, it is that of the opposite fraction.
    """
    for name in changes:
        if getattr(scene, name, None) is None:
            raise InputError(f"motion_blur: {name} cannot change, as the scene has none")

    def moved(by: float) -> Scene:
        values: dict[str, Any] = {}
        for name, change in changes.items():
            value = (getattr(scene, name) + by * np.array(change)).tolist()
            values[name] = value if name in _SIZES else value[0]
        return scene.replace(**values)

    try:
        return moved(fraction)
    except InputError:
        try:
            return moved(-fraction)
        except InputError as error:
            raise InputError(f"motion_blur: {error}") from None
