"""Views that a page has kept, as a path for `gpurt animate`."""

import csv
import io
from typing import Any

from gpurt.errors import InputError, errors_at
from gpurt.scene import Scene
from gpurt.scene.metrics import PARTS
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings
from gpurt.scene.units import Number
from gpurt.viewer.controls import values_of
from gpurt.viewer.frames import FrameRequest
from gpurt.viewer.session import Session
from gpurt.viewer.snippets import written_value
from gpurt.viewer.words import LABELS

MAX_KEYS = 200


def path_of(session: Session, message: dict[str, Any]) -> dict[str, str]:
    """The CSV of some `keys`, each a `second` and `options`, and the command that makes its film.

    The path holds the whole scene. An option that is the same in every key is in the first row.
    """
    request, keys = FrameRequest.of(message), message.get("keys")
    if not isinstance(keys, list) or not 2 <= len(keys) <= MAX_KEYS:
        raise InputError(f"a path needs from 2 to {MAX_KEYS} keys")
    scenes = {}
    for number, key in enumerate(keys, 1):
        with errors_at(f"key {number}"):
            if (second := checked("second", key["second"], Number(0, 1e8, "s"))) in scenes:
                raise InputError(f"another key is at second {second:g} already")
            scenes[second] = session.configure(key["options"])[0]
    seconds = sorted(scenes)
    columns = _columns(
        session, [scenes[second] for second in seconds], request.width / request.height
    )
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerow(["second", *columns])
    for row, second in enumerate(seconds):
        cells = (
            _cell(session, name, values[row]) if row == 0 or len(set(map(str, values))) > 1 else ""
            for name, values in columns.items()
        )
        table.writerow([f"{second:.12g}", *cells])
    scale = 640 / max(request.width, request.height)
    size = "x".join(
        str(2 * max(round(side * scale), 1)) for side in (request.width, request.height)
    )
    command = f"gpurt animate --path keys.csv --ease --res {size} -o blackhole.mp4"
    return {"csv": text.getvalue(), "command": command}


def _columns(session: Session, scenes: list[Scene], aspect: float) -> dict[str, list[Any]]:
    """Each option that some key gives. In the others it has its automatic value."""
    given = [session.for_page(scene, Settings()) for scene in scenes]
    values = [values_of(scene, aspect) for scene in scenes]
    names = [
        name
        for name in Scene.OPTIONS.and_among(k for each in given for k in each)
        if any(name in each for each in given)
    ]
    if {"fov", "view_angle"} <= set(names):
        names.remove("fov")
        given = [{k: v for k, v in each.items() if k != "view_angle"} for each in given]
    columns = {}
    for name in names or ["inclination"]:
        own = [each.get(name) for each in given]
        if None in own or len(set(map(str, own))) > 1:
            own = [
                each[name] if _is_plain(name, each.get(name)) else word
                for each, word in zip(values, own, strict=True)
            ]
        if Scene.OPTIONS[name].is_number and None in own:
            raise InputError(
                f"no film can run between keys that have a value for “{LABELS.get(name, name)}” "
                "and keys that have none"
            )
        columns[name] = own
    return columns


def _is_plain(name: str, value: Any) -> bool:
    """Whether `values_of` has the option's value, and not a stand-in for a file or a function."""
    return value is not None and name != "metric"


def _cell(session: Session, name: str, value: Any) -> str:
    """No text begins with a sign that a spreadsheet would take for a formula's."""
    value = written_value(session, name, Scene.OPTIONS[name].default if value is None else value)
    if isinstance(value, dict) or callable(value):
        raise InputError(f"{name}: a path can name a file, but cannot hold a table or a function")
    if isinstance(value, list | tuple):
        return f"({', '.join(map(str, value))})"
    if isinstance(value, str) and value[:1] in "=+-@" and not Scene.OPTIONS[name].is_number:
        return f"({value})" if name in PARTS else f"./{value}"
    return "auto" if value is None else str(value)
