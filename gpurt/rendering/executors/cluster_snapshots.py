"""Snapshots on a Dask cluster. Workers read the client's file if they see it, or are sent it."""

import collections
import contextlib
import dataclasses
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from gpurt.errors import SnapshotError
from gpurt.formats.files import version_of
from gpurt.rendering.executors.snapshot_order import NO_SNAPSHOT, GasKey
from gpurt.scene.snapshots import Snapshot

_SENT_BYTES = 2e9  # that the scheduler holds at a time, unless that is two snapshots or fewer


class Sender:
    """On the client. `send` makes a future of task(data), and `ask` runs a task on every worker."""

    def __init__(self, send: Callable[..., Any], ask: Callable[..., dict[str, Any]]) -> None:
        self._send, self._ask = send, ask
        self._changed, self._workers = threading.Condition(), 0
        self._is_shared: dict[Snapshot, bool] = {}
        self._futures: dict[Snapshot, Future[Any]] = {}  # each of which gives Dask's future
        self._users = collections.Counter[Snapshot]()
        self._waiting: dict[Snapshot, None] = {}  # to be sent, in their order

    @contextlib.contextmanager
    def providing(self, snapshot: Snapshot) -> Iterator[Any]:
        """Gives the future of its `SentFile`, or None if the workers have no need of one."""
        path, sending = snapshot.unchanged_path(), Future[Any]()
        with self._changed:
            if not self._workers_see(snapshot) and snapshot not in self._futures:
                self._wait_for_turn(snapshot)
                self._futures.setdefault(snapshot, sending)
            sent = self._futures.get(snapshot)
            self._users[snapshot] += 1
        try:
            if sent is sending:  # which the frames of earlier snapshots must not wait for
                try:
                    sending.set_result(self._send(SentFile, path.read_bytes()))
                except BaseException as error:
                    sending.set_exception(error)
            yield sent.result() if sent else None
        finally:
            with self._changed:
                self._users[snapshot] -= 1
                self._changed.notify_all()

    def _workers_see(self, snapshot: Snapshot) -> bool:
        if snapshot not in self._is_shared:
            seen = self._ask(_time_and_size, snapshot.file)
            self._workers = len(seen)
            self._is_shared[snapshot] = set(seen.values()) == {snapshot.version[:2]}
        return self._is_shared[snapshot]

    def _wait_for_turn(self, snapshot: Snapshot) -> None:
        self._waiting[snapshot] = None
        try:
            self._changed.wait_for(lambda: self._is_due(snapshot))
        finally:
            self._waiting.pop(snapshot, None)
            self._changed.notify_all()

    def _is_due(self, snapshot: Snapshot) -> bool:
        is_next = next(iter(self._waiting), snapshot) == snapshot
        return snapshot in self._futures or (is_next and self._make_room(snapshot))

    def _make_room(self, snapshot: Snapshot) -> bool:
        """Lets go of the oldest that no frame uses. Returns whether that was enough."""

        def has_room() -> bool:
            size = sum(each.version[1] for each in (snapshot, *self._futures))
            count = len(self._futures)
            return count < 2 or (count <= self._workers and size <= _SENT_BYTES)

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
