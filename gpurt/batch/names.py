"""The names of a batch's files."""

import re
import string
import sys
from pathlib import PurePosixPath
from typing import Any

from gpurt.errors import InputError, suggestion
from gpurt.scene import Scene
from gpurt.scene.disks.simulation import is_snapshot
from gpurt.scene.metrics import PARTS
from gpurt.scene.settings import ALL_OPTIONS, Settings

_SPECIFICATION = re.compile(r"(?:[^{}/\\]?[<>=^])?[-+ ]?#?0?\d{0,2}[_,]?(?:\.\d{1,2})?[a-zA-Z%]?")
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"|?*]|[. ]/|(^|/)(con|prn|aux|nul|com\d|lpt\d) *([./]|$)', re.IGNORECASE
)
_FIELDS = [*ALL_OPTIONS, "frame"]


class Pattern:
    """A name with {option:format} in it, and nothing else that str.format could do."""

    def __init__(self, text: object) -> None:
        self.text = str(text)
        try:
            self._parts = list(string.Formatter().parse(self.text))
        except ValueError as error:
            raise InputError(
                f"output = {text!r}: {error}; write a brace twice to keep it"
            ) from None
        for _, field, specification, conversion in self._parts:
            is_plain = not conversion and _SPECIFICATION.fullmatch(specification or "")
            if field is not None and not ((field in ALL_OPTIONS or field == "frame") and is_plain):
                raise InputError(
                    f"output = {text!r}: a field must be an option's name or frame, with a plain "
                    "format, as in {inclination:02.0f}" + suggestion(field, set(_FIELDS) - {field})
                )

    def name(self, frame: int, given: dict[str, Any], scene: Scene, settings: Settings) -> str:
        name = ""
        for literal, field, specification, _ in self._parts:
            name += literal
            if field is not None:
                value = frame if field == "frame" else _value(field, given, scene, settings)
                name += self._formatted(field, value, specification or "")
        return checked_name(name)

    def _formatted(self, field: str, value: Any, specification: str) -> str:
        if isinstance(value, float) and value.is_integer() and specification[-1:] in "d":
            value = int(value) if abs(value) < 1e6 or specification else value
        try:
            return format(value, specification or (".15g" if isinstance(value, float) else ""))
        except (ValueError, TypeError):
            raise InputError(
                f"output = {self.text!r}: {field} = {value} does not fit the format {specification}"
            ) from None


def _value(field: str, given: dict[str, Any], scene: Scene, settings: Settings) -> Any:
    if field == "preset":
        return given.get("preset")
    value = getattr(settings if field in Settings.OPTIONS else scene, field, None)
    if field in ("disk", "sky"):  # a file goes by its stem, and a series by its snapshot's
        file = value if is_snapshot(value) else given.get(field, value)
        return PurePosixPath(str(file).replace("\\", "/")).stem
    if field in PARTS and value:  # a formula's signs would make folders, or be refused
        return str(value).replace("**", "^").translate(str.maketrans("*/", "x_", " "))
    if isinstance(value, tuple):
        parts = (f"{part:g}" if isinstance(part, float) else str(part) for part in value)
        return ("x" if field == "res" else ",").join(parts)
    return "auto" if value is None else value


def checked_name(name: str) -> str:
    """A path that stays in the folder, with / between its parts. PNG if it has no ending."""
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or re.match("[A-Za-z]:", name) or not path.parts:
        raise InputError(f"output = {name!r}: must be a name inside the output folder")
    if re.search(r"[\x00-\x1f]", name) or any(len(part.encode()) > 250 for part in path.parts):
        raise InputError(
            f"output = {name!r:.80}: must have no control character, and up to 250 bytes"
        )
    if sys.platform == "win32" and (found := _NOT_ON_WINDOWS.search(str(path))):
        raise InputError(f"output = {name!r}: Windows allows no {found[0]!r} in a file's name")
    return str(path) if re.fullmatch(r"\.[A-Za-z]\w*", path.suffix) else f"{path}.png"
