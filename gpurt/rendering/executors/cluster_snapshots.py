"""Snapshots on a Dask cluster. Workers read the client's file if they see it, or are sent it."""

import collections
import contextlib
import dataclasses
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gpurt.errors import SnapshotError
from gpurt.formats.files import version_of
from gpurt.rendering.executors.snapshot_order import NO_SNAPSHOT, GasKey
from gpurt.scene.snapshots import Snapshot

_SENT_BYTES = 2e9  # that the scheduler holds at a time; but it may always hold two snapshots


class Sender:
    """On the client. `send` makes a future of task(data), and `ask` runs a task on every worker."""

    def __init__(self, send: Callable[..., Any], ask: Callable[..., dict[str, Any]]) -> None:
        self._send, self._ask = send, ask
        self._changed = threading.Condition()
        self._is_shared: dict[Snapshot, bool] = {}
        self._futures: dict[Snapshot, Any] = {}
        self._users = collections.Counter[Snapshot]()

    @contextlib.contextmanager
    def providing(self, snapshot: Snapshot) -> Iterator[Any]:
        """Gives the future of its `SentFile`, or None if the workers have no need of one."""
        with self._changed:
            path = snapshot.unchanged_path()
            if snapshot not in self._is_shared:
                seen = set(self._ask(_time_and_size, snapshot.file).values())
                self._is_shared[snapshot] = seen == {snapshot.version[:2]}
            if not self._is_shared[snapshot]:
                self._changed.wait_for(
                    lambda: snapshot in self._futures or self._make_room(snapshot)
                )
                if snapshot not in self._futures:
                    self._futures[snapshot] = self._send(SentFile, path.read_bytes())
            future = self._futures.get(snapshot)
            self._users[snapshot] += 1
        try:
            yield future
        finally:
            with self._changed:
                self._users[snapshot] -= 1
                self._changed.notify_all()

    def _make_room(self, snapshot: Snapshot) -> bool:
        """Lets go of the oldest that no frame uses. Returns whether that was enough."""

        def has_room() -> bool:
            size = sum(each.version[1] for each in (snapshot, *self._futures))
            return len(self._futures) < 2 or size <= _SENT_BYTES

        for other in list(self._futures):
            if not (self._users[other] or has_room()):
                del self._futures[other]
        return has_room()


# What follows runs on the workers.


def _time_and_size(file: str) -> tuple[int, ...] | None:
    return version_of(file)[:2] if os.access(file, os.R_OK) else None


_writing = threading.Lock()
_copies = weakref.WeakKeyDictionary["SentFile", str]()


class SentFile:
    def __init__(self, data: bytes) -> None:
        self._data = data

    def __sizeof__(self) -> int:
        """Dask goes by it when it places tasks, and when it spills to disk."""
        return len(self._data)

    def path(self) -> str:
        """Of a copy, which lasts while this worker has the data."""
        with _writing:
            if self not in _copies:
                handle, name = tempfile.mkstemp(prefix="gpurt-")
                weakref.finalize(self, Path(name).unlink, missing_ok=True)
                with open(handle, "wb") as file:
                    file.write(self._data)
                _copies[self] = name
            return _copies[self]


def on_this_worker(snapshot: Snapshot, sent: SentFile | None) -> Snapshot:
    if not sent and _time_and_size(snapshot.file) != snapshot.version[:2]:
        raise SnapshotError(f"{snapshot}: a worker does not see this file as the others do")
    copy = sent.path() if sent else ""
    return dataclasses.replace(snapshot, copy=copy, version=version_of(copy or snapshot.file))


class OneAtATime:
    """Lets a worker's threads use one large snapshot at a time, with one model of its electrons."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._changed, self._on_change = threading.Condition(), on_change
        self._key, self._users = NO_SNAPSHOT, 0

    @contextlib.contextmanager
    def using(self, key: GasKey) -> Iterator[None]:
        if not key.is_large:
            yield
            return
        with self._changed:
            self._changed.wait_for(lambda: key == self._key or not self._users)
            if key != self._key:
                self._on_change()
            self._key, self._users = key, self._users + 1
        try:
            yield
        finally:
            with self._changed:
                self._users -= 1
                self._changed.notify_all()
