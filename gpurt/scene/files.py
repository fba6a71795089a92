"""Scene files: TOML, or any file that gpurt rendered."""

import contextlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpurt.errors import InputError, collecting_warnings, errors_at
from gpurt.formats.files import PathLike, absolute_pattern, is_hdf5, is_pattern
from gpurt.formats.registry import READABLE, read_record
from gpurt.formats.text import normalise_key, read_text
from gpurt.scene import record
from gpurt.scene.groups.sky import SKIES
from gpurt.scene.presets import StoredPreset
from gpurt.scene.scene import Scene
from gpurt.scene.settings import ALL_OPTIONS, check_name, configure
from gpurt.scene.sources import Options, Source, merge
from gpurt.scene.units import Choice, WordOrFile


def load_scene(path: PathLike, **overrides: Any) -> Scene:
    """The scene of a TOML file, or of a picture or data file that gpurt wrote."""
    return configure(read_options(Path(path)), overrides)[0]


def files_of(scene: Scene) -> list[str]:
    """The files that a scene was made from."""
    sky = "" if scene.sky in SKIES else scene.sky
    return [file for file in (getattr(scene.disk, "file", ""), sky) if file]


def read_options(path: Path) -> Options:
    """The options that a file gives, of scene and render alike."""
    if path.suffix.lower() in READABLE:
        return Options(record.decode(read_record(path), path), Source.RECORD)
    if is_hdf5(path):
        raise InputError(f"{path} is no scene; give a snapshot as disk, as in --disk {path.name}")
    table = read_toml(path)
    for name in table.keys() & {"sweep", "random"}:
        raise InputError(f"{path} has a [{name}] table, so it is a job: use gpurt batch")
    options = merge(checked_options(table, path))
    with collecting_warnings(), contextlib.suppress(InputError):  # flags may yet complete the scene
        used = configure(options)[0].given.sources
        options.sources |= {name: used[name] for name in used.keys() & options.keys()}
    return options


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    import tomllib

    text = read_text(path, encoding)
    # Pasting from a web page or a word processor brings odd spaces, quotes and minus signs.
    tidied = re.sub("[\xa0\u202f\u2009]", " ", re.sub("[“”„]", '"', text)).replace("−", "-")
    for attempt in (text, tidied):
        try:
            table = normalised(tomllib.loads(attempt), path)
            break
        except InputError:
            raise
        except RecursionError:
            raise InputError(
                f"{path} is not valid TOML: its brackets are nested too deeply"
            ) from None
        except ValueError as error:
            if attempt is tidied or tidied == text:
                line = re.search(r"line (\d+)", str(error))
                shown = f": {text.split(chr(10))[int(line[1]) - 1].strip():.80}" if line else ""
                raise InputError(f"{path} is not valid TOML: {error}{shown}") from None
    record.check_format(table.pop("format", record.FORMAT), path)
    return table


def normalised(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    tidy: dict[str, Any] = {}
    for key, value in table.items():
        if normalise_key(key) in tidy:
            raise InputError(f"{path}: {normalise_key(key)} is given twice")
        tidy[normalise_key(key)] = value
    return tidy


def checked_options(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    with errors_at(path):
        return {check_name(name): located(name, value, path) for name, value in table.items()}


def located(name: str, value: Any, path: Path) -> Any:
    """A value of a scene file or a job. A file that it names is looked for beside that file."""
    if name == "preset" and isinstance(value, str):
        return StoredPreset(value)
    parse = ALL_OPTIONS[name].parse
    if not isinstance(parse, WordOrFile) or not isinstance(value, str):
        return value
    try:
        return Choice(parse.words)(value)
    except ValueError:
        beside = path.parent / os.path.expanduser(value)
        if name == "disk" and is_pattern(value) and not os.path.isfile(beside):
            import glob

            pattern = absolute_pattern(value, path.parent)
            return pattern if glob.glob(pattern, recursive=True) else value
        return str(beside) if os.path.isfile(beside) else value
