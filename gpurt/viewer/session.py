"""The viewer's session: it checks a page's options, and keeps the files that the page may use.

A page knows a file only by a handle. No text from the page, or from a file that it uploads, is
ever used as a path.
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
from gpurt.scene import Scene, record
from gpurt.scene.disks import defaults_of
from gpurt.scene.files import located, read_toml
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.metrics import PARTS
from gpurt.scene.options import checked, plain
from gpurt.scene.settings import ALL_OPTIONS, HARDWARE, Settings, check_name, configure
from gpurt.scene.sources import Source, source_of
from gpurt.scene.units import Choice, WordOrFile

MAX_FILES = 256
_HANDLE = "file:"
_LONGEST_VALUE = 2000


class Upload(NamedTuple):
    """A file from the page, or a file, table or function that the viewer was started with."""

    option: str
    value: Any  # a path on this machine, a table's columns, or a metric's function
    name: str  # for people
    path: str  # as a command should give it; empty for a table that has no file


class Session:
    def __init__(self, hardware: Mapping[str, Any]) -> None:
        self.hardware = hardware
        self.initial_options: dict[str, Any] = {}
        self.uploads: dict[str, Upload] = {}
        self._numbers = itertools.count(1)
        self.folder = Path(tempfile.mkdtemp(prefix="gpurt-view-"))
        self.clear = weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def configure(self, options: object, **overrides: Any) -> tuple[Scene, Settings]:
        """The scene and the settings for a page's options."""
        if not isinstance(options, dict):
            raise InputError("options: must be a table of names and values")
        given = {name: self._validated(name, value) for name, value in options.items()}
        return configure(given, self.hardware, overrides)

    def _validated(self, name: str, value: object) -> Any:
        parse = ALL_OPTIONS[check_name(name)].parse
        if name in HARDWARE:
            raise InputError(f"{name}: is chosen when the viewer starts")
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str | int | float) for item in items):
            raise InputError(f"{name}: must be a number, a word or a list of them")
        if len(str(value)) > _LONGEST_VALUE:
            raise InputError(f"{name}: must be at most {_LONGEST_VALUE} characters")
        if upload := self.upload_for(name, value):
            return upload.value
        if not isinstance(parse, WordOrFile):
            return value
        if str(value).startswith(_HANDLE):
            raise InputError(f"{name}: that file is no longer here; upload it again")
        return checked(name, value, Choice(parse.words))

    def upload_for(self, name: str, value: object) -> Upload | None:
        upload = self.uploads.get(str(value))
        return upload if upload and upload.option == name else None

    def _register(self, upload: Upload) -> str:
        """Returns the upload's handle."""
        for handle, known in list(self.uploads.items()):
            if known[:2] == upload[:2]:
                return handle
        if len(self.uploads) >= MAX_FILES:
            raise InputError(f"the viewer holds up to {MAX_FILES} files; start it again")
        kind = "function:" if upload.option == "metric" else _HANDLE
        self.uploads[handle := f"{kind}{next(self._numbers)}"] = upload
        return handle

    def for_page(self, scene: Scene, settings: Settings, preset: object = None) -> dict[str, Any]:
        """The fewest options that give this scene and these settings, with handles for files."""
        base, options = Scene(preset=preset), {}  # type: ignore[arg-type]
        if preset:
            options["preset"] = ALL_OPTIONS["preset"].read(preset)
        usual = Scene.DEFAULTS | Settings.DEFAULTS | defaults_of(scene)
        usual |= {name: value for name, value in base.to_dict().items() if name in base.given}
        for name, value in (scene.to_dict() | settings.to_dict()).items():
            is_own = preset and source_of(scene.given, name) not in (None, Source.PRESET)
            if value == usual.get(name) and not is_own:  # a preset's value may follow the others
                continue
            parse, own = ALL_OPTIONS[name].parse, scene.given.get(name)
            if isinstance(parse, WordOrFile) and value not in parse.words:
                path = own if isinstance(own, str) else getattr(own, "file", "")
                label = Path(path).name or ("a Gas" if is_volume(scene) else "a table")
                value = self._register(Upload(name, path or plain(own), label, path))
            elif isinstance(value, dict):  # a metric that was a function
                is_whole = not scene.given.keys() & PARTS[1:]  # else only its series has it all
                value = self._register(Upload(name, own if is_whole else value, "a function", ""))
            options[name] = (
                "auto" if value is None else list(value) if type(value) is tuple else value
            )
        return options

    def new_path(self, name: str) -> Path:
        """A path for an upload or a saved picture. It keeps the name, as far as that is safe."""
        safe = re.sub(r'[\x00-\x1f/\\:*?"<>|\ud800-\udfff]', "_", name).strip(". ")[-60:]
        if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)?(\.|$)", safe):  # Windows's devices
            safe = f"_{safe}"
        return Path(tempfile.mkdtemp(dir=self.folder), safe)

    def add_upload(self, option: str, path: Path, name: str) -> str:
        """Check an upload for that option, and give its handle."""
        if not isinstance(ALL_OPTIONS[check_name(option)].parse, WordOrFile):
            raise InputError(f"{option}: takes no file")
        (check_picture if option == "sky" else Scene.disk.read)(path)
        return self._register(Upload(option, str(path), name, f"./{name}"))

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
            if isinstance(value, dict) and "gas" in value:  # whose path is not the page's to name
                options[name] = self._by_name(name, str(value.get("file", "of a Gas")), Choice(()))
            elif isinstance(parse := ALL_OPTIONS[name].parse, WordOrFile) and isinstance(
                value, str
            ):
                options[name] = self._by_name(name, value, Choice(parse.words))
            else:
                options[name] = located(name, value, path)
        return self.for_page(*configure(options), options.get("preset"))

    def _by_name(self, option: str, value: str, words: Choice) -> Any:
        """The word that a stored option names, or the latest upload with its file's name."""
        try:
            return words(value)
        except ValueError:
            name = re.split(r"[/\\]", value)[-1]
        for upload in reversed(list(self.uploads.values())):
            is_file = upload.option == option and upload.path
            if is_file and name in (upload.name, Path(upload.value).name):
                return upload.value
        warn(f"its {option} is the file {name:.200}, which is not here; upload it under {option}")
        return None
