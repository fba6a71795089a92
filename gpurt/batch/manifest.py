"""manifest.json: each frame's settings and state. docs/batch.md describes the format.

The manifest is for people and their scripts. Whether a frame is done is always judged from the
frame's own file, so a manifest that is lost or behind costs nothing.
"""

import contextlib
import itertools
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gpurt.batch.jobs import Frame
from gpurt.batch.shards import Shard, taking_turns
from gpurt.errors import GpurtError, one_line, warn
from gpurt.formats.files import replacing
from gpurt.scene import Scene, record
from gpurt.scene.settings import Settings
from gpurt.version import __version__

NAME = "manifest.json"
_EVERY_SECONDS = 5.0


class Manifest:
    """The frames' settings wait in the file `spool`, so that memory does not grow with them."""

    def __init__(self, folder: Path, spool: IO[str], shard: Shard) -> None:
        self.names: list[str] = []
        self.states: list[str] = []
        self.errors: dict[int, str] = {}
        self._path, self._spool, self._shard = folder / NAME, spool, shard
        self._due = 0.0

    def add(self, frame: Frame) -> None:
        self.names.append(frame.name)
        self.states.append("pending")
        print(json.dumps(record.changed_options(frame.scene, frame.settings)), file=self._spool)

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
        """A write that fails, as when a viewer on Windows holds the file, is made up for later."""
        if (start := time.monotonic()) > self._due:
            with contextlib.suppress(GpurtError, OSError):
                self._write()
            # A huge job's manifest is slow to write, so it is written less often.
            self._due = time.monotonic() + max(_EVERY_SECONDS, 50 * (time.monotonic() - start))

    def finish(self) -> None:
        try:
            self._write()
        except (GpurtError, OSError) as error:
            warn(f"the manifest is behind, until the batch is run again: {one_line(error)}")

    def _write(self) -> None:
        defaults = Scene().to_dict() | Settings().to_dict()
        head = {"format": record.FORMAT, "software": f"gpurt {__version__}", "defaults": defaults}
        with taking_turns(self._path.parent), replacing(self._path) as file:
            file.write(json.dumps(head)[:-1].encode() + b', "frames": [')
            for index, line in enumerate(self._lines()):
                file.write((",\n" if index else "\n").encode() + line.encode())
            file.write(b"\n]}\n")

    def _lines(self) -> Iterator[str]:
        """A line for each frame. What other shards have written of theirs is kept."""
        self._spool.seek(0)
        own = self.own
        with contextlib.ExitStack() as stack:
            earlier: Iterator[str] = iter(())
            if self._shard.total > 1 and self._path.is_file():
                text = stack.enter_context(self._path.open(encoding="ascii", errors="replace"))
                earlier = itertools.islice(text, 1, None)
            for index, settings in enumerate(self._spool):
                start = f'{{"output": {json.dumps(self.names[index])}, "state": '
                end = f', "settings": {settings.strip()}}}'
                line = next(earlier, "").rstrip(",\n")
                if index in own or not (line.startswith(start) and line.endswith(end)):
                    line = start + self._state(index) + end
                yield line

    def _state(self, index: int) -> str:
        state = "done" if self.states[index] in ("rendered", "skipped") else self.states[index]
        error = f', "error": {json.dumps(self.errors[index])}' if index in self.errors else ""
        return f'"{state}"{error}'
