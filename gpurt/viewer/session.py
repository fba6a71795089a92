"""What stands between a page and a scene: the files that it may use, and the check of its options.

A page knows a file only by a handle. No text from it, or from a file that it uploads, is ever
taken for a path.
"""

import itertools
import re
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gpurt.errors import InputError, warn
from gpurt.formats.pictures import check_picture
from gpurt.formats.registry import READABLE, read_record
from gpurt.scene import Scene, profiles, record
from gpurt.scene.files import read_toml
from gpurt.scene.options import checked, plain
from gpurt.scene.settings import ALL_OPTIONS, HARDWARE, Settings, check_name, configure
from gpurt.scene.units import Choice, WordOrFile

MOST_FILES = 256
_HANDLE = "file:"
_LONGEST_VALUE = 1000


class Held(NamedTuple):
    option: str
    value: Any  # a path on this machine, a table's columns, or a metric's function
    name: str  # for people
    path: str  # as a command should give it; empty for a table that has no file


class Desk:
    def __init__(self, hardware: Mapping[str, Any]) -> None:
        self.hardware = hardware
        self.opening: dict[str, Any] = {}
        self.held: dict[str, Held] = {}
        self._numbers = itertools.count(1)
        self.folder = Path(tempfile.mkdtemp(prefix="gpurt-view-"))
        self.clear = weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def configure(self, options: object, **overrides: Any) -> tuple[Scene, Settings]:
        """From a page's options."""
        if not isinstance(options, dict):
            raise InputError("options: must be a table of names and values")
        given = {name: self._admitted(name, value) for name, value in options.items()}
        return configure(given, self.hardware, overrides)

    def _admitted(self, name: str, value: object) -> Any:
        parse = ALL_OPTIONS[check_name(name)].parse
        if name in HARDWARE:
            raise InputError(f"{name}: is chosen when the viewer starts")
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str | int | float) for item in items):
            raise InputError(f"{name}: must be a number, a word or a list of them")
        if len(str(value)) > _LONGEST_VALUE:
            raise InputError(f"{name}: must be at most {_LONGEST_VALUE} characters")
        if held := self.behind(name, value):
            return held.value
        if not isinstance(parse, WordOrFile):
            return value
        if str(value).startswith(_HANDLE):
            raise InputError(f"{name}: that file is no longer here; upload it again")
        return checked(name, value, Choice(parse.words))

    def behind(self, name: str, value: object) -> Held | None:
        held = self.held.get(str(value))
        return held if held and held.option == name else None

    def _hold(self, held: Held) -> str:
        for handle, known in list(self.held.items()):
            if known[:2] == held[:2]:
                return handle
        if len(self.held) >= MOST_FILES:
            raise InputError(f"the viewer holds up to {MOST_FILES} files; start it again")
        kind = "function:" if held.option == "metric" else _HANDLE
        self.held[handle := f"{kind}{next(self._numbers)}"] = held
        return handle

    def for_page(self, scene: Scene, settings: Settings, preset: object = None) -> dict[str, Any]:
        """The fewest options that give the same, with handles for its files."""
        start, options = Scene(preset=preset), {}  # type: ignore[arg-type]
        if preset:
            options["preset"] = ALL_OPTIONS["preset"].read(preset)
        usual = start.to_dict() | Settings.DEFAULTS
        for name, value in (scene.to_dict() | settings.to_dict()).items():
            if value == usual[name]:
                continue
            parse, own = ALL_OPTIONS[name].parse, scene.given.get(name)
            if isinstance(parse, WordOrFile) and value not in parse.words:
                path = own if isinstance(own, str) else getattr(own, "file", "")
                value = self._hold(
                    Held(name, path or plain(own), Path(path).name or "a table", path)
                )
            elif isinstance(value, dict):  # a metric that was a function
                value = self._hold(Held(name, own, "a function", ""))
            options[name] = (
                "auto" if value is None else list(value) if type(value) is tuple else value
            )
        return options

    def new_place(self, name: str) -> Path:
        """For an upload or a saved picture. It keeps the name, as far as that is safe."""
        tame = re.sub(r'[\x00-\x1f/\\:*?"<>|\ud800-\udfff]', "_", name).strip(". ")[-60:]
        if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)?(\.|$)", tame):  # Windows's devices
            tame = f"_{tame}"
        return Path(tempfile.mkdtemp(dir=self.folder), tame)

    def take(self, option: str, path: Path, name: str) -> str:
        """Check an upload for that option, and give its handle."""
        if not isinstance(ALL_OPTIONS[check_name(option)].parse, WordOrFile):
            raise InputError(f"{option}: takes no file")
        (check_picture if option == "sky" else profiles.from_file)(path)
        return self._hold(Held(option, str(path), name, f"./{name}"))

    def open(self, path: Path) -> dict[str, Any]:
        """The page's options for an uploaded picture or scene file."""
        if path.suffix.lower() in READABLE:
            stored = record.stored_options(read_record(path), path)
        elif path.suffix.lower() == ".toml":
            stored = read_toml(path)
        else:
            raise InputError(f"{path.name}: must be a file that gpurt made, or a TOML scene")
        options = {check_name(k): v for k, v in stored.items() if k not in HARDWARE}
        for name, value in options.items():
            if isinstance(parse := ALL_OPTIONS[name].parse, WordOrFile) and isinstance(value, str):
                options[name] = self._namesake(name, value, Choice(parse.words))
        return self.for_page(*configure(options), options.get("preset"))

    def _namesake(self, option: str, value: str, words: Choice) -> Any:
        try:
            return words(value)
        except ValueError:
            name = re.split(r"[/\\]", value)[-1]
        for held in reversed(list(self.held.values())):
            if held.option == option and held.path and name in (held.name, Path(held.value).name):
                return held.value
        warn(f"its {option} is the file {name:.200}, which is not here; upload it under {option}")
        return None
