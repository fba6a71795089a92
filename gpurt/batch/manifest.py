"""manifest.json: each frame's settings and state. docs/batch.md describes the format.

The manifest is for people and their scripts. Whether a frame is done is always judged from the
frame's own file, so a manifest that is lost or behind costs nothing.
"""

import json
import time
from pathlib import Path
from typing import IO

from gpurt.batch.jobs import Frame
from gpurt.formats import record
from gpurt.formats.files import replacing
from gpurt.scene import Scene
from gpurt.settings import Settings
from gpurt.version import __version__

NAME = "manifest.json"
_EVERY_SECONDS = 5.0


class Manifest:
    """The frames' settings wait in the file `spool`, so that memory does not grow with them."""

    def __init__(self, folder: Path, spool: IO[str]) -> None:
        self.names: list[str] = []
        self.states: list[str] = []
        self.errors: dict[int, str] = {}
        self._path, self._spool = folder / NAME, spool
        self._due = 0.0

    def add(self, frame: Frame) -> None:
        self.names.append(frame.name)
        self.states.append("pending")
        print(json.dumps(record.changed_options(frame.scene, frame.settings)), file=self._spool)

    def mark(self, index: int, state: str, error: str | None = None) -> None:
        self.states[index] = state
        if error is not None:
            self.errors[index] = error

    def named(self, state: str) -> list[str]:
        return [name for name, own in zip(self.names, self.states, strict=True) if own == state]

    def write_if_due(self) -> None:
        if time.monotonic() > self._due:
            self.write()

    def write(self) -> None:
        start = time.monotonic()
        defaults = Scene().to_dict() | Settings().to_dict()
        head = {"format": record.FORMAT, "software": f"gpurt {__version__}", "defaults": defaults}
        self._spool.seek(0)
        with replacing(self._path) as file:
            file.write(json.dumps(head)[:-1].encode() + b', "frames": [')
            for index, settings in enumerate(self._spool):
                state = (
                    "done" if self.states[index] in ("rendered", "skipped") else self.states[index]
                )
                entry = {"output": self.names[index], "state": state}
                if index in self.errors:
                    entry["error"] = self.errors[index]
                line = f'{json.dumps(entry)[:-1]}, "settings": {settings.strip()}}}'
                file.write((",\n" if index else "\n").encode() + line.encode())
            file.write(b"\n]}\n")
        # A huge job's manifest is slow to write, so it is written less often.
        self._due = time.monotonic() + max(_EVERY_SECONDS, 50 * (time.monotonic() - start))
