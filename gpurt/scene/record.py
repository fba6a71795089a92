"""The settings that a file carries, as JSON. docs/files.md describes the format."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpurt.errors import InputError, warn
from gpurt.formats.files import file_digest, is_pattern
from gpurt.scene.groups.sky import SKIES
from gpurt.scene.scene import Scene
from gpurt.scene.settings import Settings, check_name
from gpurt.version import __version__

FORMAT = 1

_DEFAULTS = Scene.DEFAULTS | Settings.DEFAULTS


def changed_options(scene: Scene, settings: Settings) -> dict[str, Any]:
    """The options that are not at their default. A later release's new options change nothing."""
    options = scene.to_dict() | settings.to_dict()
    return {name: value for name, value in options.items() if value != _DEFAULTS.get(name)}


def fingerprint(scene: Scene, settings: Settings) -> str:
    """A hash that is equal for equal renders, wherever the files of their sky and gas are kept."""
    options = changed_options(scene, settings)
    if digest := getattr(scene.disk, "digest", None):
        options["disk"] = digest
        options.pop("time", None)  # which has picked a snapshot, and can do no more to gas
    if scene.sky not in SKIES:
        options["sky"] = file_digest(scene.sky)
    return hashlib.sha256(json.dumps(options, sort_keys=True).encode()).hexdigest()[:32]


def encode(
    scene: Scene, settings: Settings, derived: dict[str, Any] | None = None, identity: str = ""
) -> str:
    """`derived` shows people what the automatic options came to.

    `identity` is the fingerprint of a file that holds more than this one render.
    """
    record = {
        "format": FORMAT,
        "fingerprint": identity or fingerprint(scene, settings),
        "software": f"gpurt {__version__}",
        "scene": scene.to_dict(),
        "render": settings.to_dict(),
        "derived": derived or {},
    }
    return _as_text(record)


def table_heading(scene: Scene, settings: Settings) -> str:
    """The name of the column that carries the settings of a CSV or JSON table."""
    from gpurt.formats.table_settings import MAX_LENGTH, heading

    software = f"gpurt {__version__}"
    if len(whole := heading(FORMAT, software, changed_options(scene, settings))) <= MAX_LENGTH:
        return whole
    warn(
        "the disk's table is too long for this kind of file to keep, so it will not open as a scene"
    )
    return heading(FORMAT, software, None)


def with_derived(text: str, more: Mapping[str, Any]) -> str:
    """A record with more of the values that the automatic options came to."""
    if not more:
        return text
    record = json.loads(text)
    return _as_text(record | {"derived": record["derived"] | dict(more)})


def _as_text(record: Mapping[str, Any]) -> str:
    # One line of ASCII, with nothing that FITS cards, XML or PDF strings give a meaning to.
    text = json.dumps(record, separators=(",", ":"))
    return re.sub(r"['&<>()\x7f]| (?!\d|uas)", lambda found: f"\\u{ord(found[0]):04x}", text)


def check_format(version: object, path: Path) -> None:
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path}: format = {version!r}: must be a whole number, now {FORMAT}")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this gpurt reads up to {FORMAT}; upgrade gpurt"
        )


def stored_options(text: str, path: Path) -> dict[str, Any]:
    """The options of scene and render together, just as they are written."""
    try:
        record = json.loads(text)
        check_format(record["format"], path)
        if "scene" not in record:
            raise InputError(f"{path}: the disk's table was too long for this kind of file to keep")
        return {check_name(k): v for k, v in (record["scene"] | record["render"]).items()}
    except (json.JSONDecodeError, RecursionError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: the settings in it are damaged") from None


def decode(text: str, path: Path) -> dict[str, Any]:
    """The stored options. A file of sky or gas that has moved is looked for beside this file."""
    options = stored_options(text, path)
    if options.get("distance") == _DEFAULTS["distance"] and not options.get("source_redshift"):
        del options["distance"]  # so that it follows a source_redshift that is given later
    if (sky := str(options.get("sky", "black"))) not in SKIES:
        options["sky"] = _found(sky, path)
    if isinstance(gas := options.get("disk"), dict) and "file" in gas:
        gas["file"] = _found(str(gas["file"]), path)
    derived = json.loads(text).get("derived")
    if isinstance(gas, str) and isinstance(derived, dict) and "snapshot_sha256" in derived:
        options["disk"] = _snapshot_found(gas, derived, path)
    return options


def _snapshot_found(stored: str, derived: Mapping[str, Any], beside: Path) -> str:
    """The path or the pattern. There is a warning if the snapshot is not what it was."""
    file = str(derived.get("snapshot"))
    if is_pattern(stored):
        file = os.path.join(os.path.dirname(stored), file)
    else:
        file = stored = _found(stored, beside)
    if os.path.isfile(file) and file_digest(file) != derived["snapshot_sha256"]:
        warn(f"the snapshot {file} has changed since {beside} was made")
    return stored


def _found(stored: str, beside: Path) -> str:
    moved = beside.parent / stored.replace("\\", "/").rpartition("/")[2]
    return str(moved) if not os.path.isfile(stored) and moved.is_file() else stored
