"""A page's view, written as a command, as Python and as TOML."""

import math
import os
import re
import shlex
from typing import Any

import tomli_w

from gpurt.backends import get_backend
from gpurt.scene import Scene
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.presets import StoredPreset
from gpurt.scene.settings import ALL_OPTIONS
from gpurt.scene.units import switch
from gpurt.viewer.session import Session


def snippets_of(session: Session, options: dict[str, Any], ending: str) -> dict[str, str]:
    scene, settings = session.configure(options)
    values = {
        name: written_value(session, name, options[name])
        for name in ALL_OPTIONS.and_among(options)
        if name in options
    }
    if "metric" in values:  # a function is written as its series
        values["metric"] = scene.to_dict()["metric"]
    if is_volume(scene) and not isinstance(values.get("disk", ""), str):  # which no text can hold
        values["disk"] = dict(scene.to_dict()["disk"])
    toml = tomli_w.dumps(values | _following_the_spin(session, options, scene))
    # The command line would keep a small picture on the CPU, whose rounding is not the GPU's.
    backend = get_backend(settings.backend, settings.devices).name
    hardware = {"backend": backend} if backend == "cuda" or settings.backend else {}
    output = f"blackhole{ending}"

    try:
        words = [word for item in (values | hardware).items() for word in _flag(*item)]
        command = " ".join(["gpurt", "render", *map(_quoted, words), "-o", output])
    except ValueError:
        flags = "".join(f" --{name} {value}" for name, value in hardware.items())
        command = f"gpurt render view.toml{flags} -o {output}"
    keywords = "".join(f"    {name}={value!r},\n" for name, value in (values | hardware).items())
    python = f"import gpurt\n\ngpurt.render_to_file(\n    None,\n    {output!r},\n{keywords})\n"
    return {"command": command, "python": python, "toml": toml}


def _following_the_spin(session: Session, options: dict[str, Any], scene: Scene) -> dict[str, Any]:
    """The preset's values that a scene file must state, since its name alone would give others."""
    if not options.get("preset"):
        return {}
    stored = session.configure(options | {"preset": StoredPreset(options["preset"])})[0].to_dict()
    return {name: value for name, value in scene.to_dict().items() if value != stored[name]}


def written_value(session: Session, name: str, value: Any) -> Any:
    """A page's value as a command or a file gives it."""
    if upload := session.upload_for(name, value):
        return upload.path or upload.value
    option = ALL_OPTIONS[name]
    if option.parse is switch:
        return switch(value)
    if option.is_number and isinstance(value, str) and re.fullmatch(r"-?[\d.]+(e-?\d+)?", value):
        return _tidy(float(value))
    return _tidy(value)


def _tidy(value: Any) -> Any:
    whole = isinstance(value, float) and abs(value) < 1e6 and value == math.floor(value)
    return int(value) if whole else value


def _flag(name: str, value: Any) -> list[str]:
    flag = name.replace("_", "-")
    if isinstance(value, dict):
        raise ValueError("no flag holds a table")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    items = value if isinstance(value, list) else [value]
    return [f"--{flag}", ("x" if name == "res" else ",").join(map(str, items))]


def _quoted(word: str, windows: bool = os.name == "nt") -> str:
    """Raises ValueError for text that no quoting makes safe to paste."""
    if not word.isprintable() or (windows and re.search(r'["%!$`“”„]|\\$', word)):
        raise ValueError(word)
    if windows:
        return word if re.fullmatch(r"[\w./-]+", word) else f'"{word}"'
    return shlex.quote(word)
