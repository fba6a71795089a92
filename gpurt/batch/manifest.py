"""manifest.json: each frame's settings and state. docs/batch.md describes the format.

The manifest is for people and their scripts. Whether a frame is done is always judged from the
frame's own file, so a manifest that is lost or behind costs nothing.
"""

import contextlib
import errno
import itertools
import json
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from gpurt.batch.jobs import JobFrame
from gpurt.batch.shards import Shard, manifest_lock
from gpurt.errors import GpurtError, InputError, one_line, warn
from gpurt.formats.files import replacing
from gpurt.formats.registry import NoRecordError, read_record
from gpurt.scene import Scene, record
from gpurt.scene.disks.simulation import is_snapshot
from gpurt.scene.settings import Settings
from gpurt.version import __version__

NAME = "manifest.json"
_EVERY_SECONDS = 5.0
_SHORT_TABLE = 16  # rows, up to which a disk's table stands in each frame's settings
_OURS = re.compile(rb'\s*\{\s*"format":\s*\d+,\s*"software":\s*"gpurt ')
_DONE = re.compile(rb'\{"output": (".*?"), "state": "done"')


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} was not made by gpurt; choose another folder, or give force to replace it"
    )


class Manifest:
    def __init__(self, folder: Path, shard: Shard) -> None:
        self.names: list[str] = []
        self.states: list[str] = []
        self.errors: dict[int, str] = {}
        self._path, self._shard = folder / NAME, shard
        self._settings: list[tuple[str, str]] = []  # as JSON: the disk, and the other options
        self._table_uses: Counter[str] = Counter()  # of the long tables, as JSON
        self._due = 0.0

    def add(self, frame: JobFrame) -> None:
        self.names.append(frame.name)
        self.states.append("pending")
        options = record.changed_options(frame.scene, frame.settings)
        disk = options.pop("disk", Scene.DEFAULTS["disk"])
        if frame.members:  # the frames' own settings are in the file
            options = {"frames": [frame.first, frame.first + len(frame.members) - 1]}
            # A snapshot's hash is left to the shard that reads it anyway.
            if not any(is_snapshot(scene.disk) for scene, _ in frame.members):
                options["fingerprint"] = frame.fingerprint()
        text = "" if frame.members else sys.intern(json.dumps(disk))
        if text and isinstance(disk, dict) and len(disk.get("radius", ())) > _SHORT_TABLE:
            self._table_uses[text] += 1
        self._settings.append((text, json.dumps(options)[1:-1]))

    def refuse_foreign_files(self) -> None:
        """A file is ours if it holds our settings, or is damaged and our manifest lists it."""
        folder, made = self._path.parent, set()
        if self._path.is_file() and self._path.stat().st_size:
            with self._path.open("rb") as file:
                if not _OURS.match(file.read(100)):
                    raise _foreign(self._path)
                made = {found[1] for line in file if (found := _DONE.match(line))}
        for name in (self.names[index] for index in self.own):
            path = folder / name
            if not path.is_file() or not path.stat().st_size:
                continue
            try:
                read_record(path)
            except InputError as error:
                if isinstance(error, NoRecordError) or json.dumps(name).encode() not in made:
                    raise _foreign(path) from None

    def mark(self, index: int, state: str, error: str | None = None) -> None:
        self.states[index] = state
        if error is not None:
            self.errors[index] = error

    @property
    def own(self) -> range:
        """The frames that are this run's to make."""
        return self._shard.indices(len(self.names))

    def named(self, state: str) -> list[str]:
        return [self.names[index] for index in self.own if self.states[index] == state]

    def write_if_due(self) -> None:
        """A write that fails, as when a program on Windows holds the file, is retried later."""
        if (start := time.monotonic()) > self._due:
            with contextlib.suppress(GpurtError, OSError):
                self._write()
            # A huge job's manifest is slow to write, so it is written less often.
            self._due = time.monotonic() + max(_EVERY_SECONDS, 50 * (time.monotonic() - start))

    def finish(self) -> None:
        try:
            self._write()
        except (GpurtError, OSError) as error:
            try:
                self._write_in_place()
            except OSError:
                warn(f"the manifest is behind, until the batch is run again: {one_line(error)}")

    def _write(self) -> None:
        with manifest_lock(self._path.parent), replacing(self._path) as file:
            file.writelines(self._text())

    def _write_in_place(self) -> None:
        """On a full disk there is no room for a second copy, but the first can be written over."""
        with manifest_lock(self._path.parent), self._path.open("r+b", buffering=0) as file:
            for reasons in (True, False):
                text = b"".join(self._text(reasons))
                with contextlib.suppress(OSError):
                    # The room is claimed first, so that a failure leaves the old text whole.
                    missing = len(text) - file.seek(0, os.SEEK_END)
                    if missing <= 0 or file.write(b" " * missing) == missing:
                        file.seek(0)
                        file.truncate(file.write(text))
                        return
            raise OSError(errno.ENOSPC, "no room")

    def _text(self, reasons: bool = True) -> Iterator[bytes]:
        """A long table that frames share stands once: as the default, or else by name."""
        defaults = Scene().to_dict() | Settings().to_dict()
        shared = [table for table, uses in self._table_uses.most_common() if uses > 1]
        names = {table: f"table-{number}" for number, table in enumerate(shared[1:], start=1)}
        defaults["disk"] = json.loads(shared[0]) if shared else defaults["disk"]
        head = {"format": record.FORMAT, "software": f"gpurt {__version__}", "defaults": defaults}
        if names:
            head["tables"] = {name: json.loads(table) for table, name in names.items()}
        yield json.dumps(head)[:-1].encode() + b', "frames": ['
        stand_ins = {table: f'"{name}"' for table, name in names.items()}
        stand_ins[json.dumps(defaults["disk"])] = ""
        for index, line in enumerate(self._lines(reasons, stand_ins)):
            yield (",\n" if index else "\n").encode() + line.encode()
        yield b"\n]}\n"

    def _lines(self, reasons: bool, stand_ins: dict[str, str]) -> Iterator[str]:
        """A line for each frame. The lines that other shards have written are kept."""
        own = self.own
        with contextlib.ExitStack() as stack:
            earlier: Iterator[str] = iter(())
            if self._shard.total > 1 and self._path.is_file():
                text = stack.enter_context(self._path.open(encoding="ascii", errors="replace"))
                earlier = itertools.islice(text, 1, None)
            for index, (disk, others) in enumerate(self._settings):
                disk = stand_ins.get(disk, disk)
                settings = ", ".join(filter(None, [disk and f'"disk": {disk}', others]))
                start = f'{{"output": {json.dumps(self.names[index])}, "state": '
                end = f', "settings": {{{settings}}}}}'
                line = next(earlier, "").rstrip(",\n")
                if index in own or not (line.startswith(start) and line.endswith(end)):
                    line = start + self._state(index, reasons) + end
                yield line

    def _state(self, index: int, reasons: bool) -> str:
        state = "done" if self.states[index] in ("rendered", "skipped") else self.states[index]
        if reasons and index in self.errors:
            return f'"{state}", "error": {json.dumps(self.errors[index])}'
        return f'"{state}"'
