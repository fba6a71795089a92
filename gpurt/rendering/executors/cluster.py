"""Rendering on Dask distributed. Only the client touches the output folder.

A task carries its settings as plain data, and any file of sky or gas, so workers need
nothing but gpurt. Each chooses its own backend and devices unless they are named.
"""

import asyncio
import concurrent.futures
import contextlib
import functools
import hashlib
import json
import pickle
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from gpurt.errors import (
    BackendError,
    ClusterLostError,
    GpurtError,
    InputError,
    one_line,
    require,
    warn,
)
from gpurt.rendering.executors.cluster_snapshots import OneAtATime, Sender, SentFile, on_this_worker
from gpurt.rendering.executors.snapshot_order import NO_SNAPSHOT, GasKey
from gpurt.rendering.executors.threads import in_order
from gpurt.rendering.plan import Plan, in_this_thread
from gpurt.scene import Scene
from gpurt.scene.disks.simulation import is_snapshot
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.groups.sky import SKIES
from gpurt.scene.settings import Settings, configure

_CONNECT_SECONDS = 8
_POLL_SECONDS = 0.25
_MAX_TASKS = 800  # each frame under way holds a file open, and 1024 is the usual limit
_BAND_PIXELS = 1 << 22  # enough work to outweigh a task's cost


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator["Cluster"]:
    """`scheduler` is an address, or the caller's own Client, which is left open."""
    distributed = require("distributed", "cluster", "a scheduler")
    if isinstance(scheduler, distributed.Client):
        yield Cluster(scheduler)
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler = {scheduler!r}: must be an address or a Dask Client")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"scheduler = {scheduler!r}: must be like tcp://host:8786 ({error})"
        ) from None
    except (OSError, RuntimeError) as error:
        raise BackendError(
            f"cannot reach the Dask scheduler at {scheduler} ({one_line(error)}); is it running?"
        ) from None
    with client:
        yield Cluster(client)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent: dict[object, Any] = {}  # futures, by a sky's path or by a gas
        self._lock = threading.RLock()
        self._snapshots = Sender(self._send, self._ask_workers)
        self._ranking = threading.Lock()
        self._ranks: dict[object, tuple[int, dict[GasKey, int]]] = {}
        with _translated_errors(client):
            self._threads = int(sum(client.nthreads().values()))
        if not self._threads:
            warn("the scheduler has no workers yet; waiting for some")

    def slots(self) -> int:
        """How many tasks to keep under way, with room for workers that join later."""
        return min(max(2 * self._threads, 64), _MAX_TASKS)

    def run_bands(self, plan: Plan, task: Callable[[Plan, range], Any]) -> Iterator[Any]:
        frame = self._serialize(plan.scene, plan.settings)
        with self._providing(plan.scene) as file:
            # Finished bands wait on the workers, not here, so the client's memory stays small.
            yield from in_order(
                lambda rows: self._submit(_run_band, *frame, file, plan.channels, task, rows),
                plan.bands(_BAND_PIXELS),
                self.slots(),
            )

    def run_together(
        self, frames: Sequence[tuple[Scene, Settings]], task: Callable[[list[Plan]], Any]
    ) -> Any:
        """What a module-level `task` makes of these frames' plans, on one worker.

        They must have the same `GasKey`.
        """
        serialized = [list(self._serialize(*frame)) for frame in frames]
        placing = self._placing(GasKey.of(frames[0][0]))
        with self._providing(frames[0][0]) as file:
            return self._submit(_run_together, serialized, file, task, **placing).result()

    def _placing(self, key: GasKey) -> dict[str, Any]:
        """Tasks are to run by snapshot and then by electrons, each in the order in which it came.

        Dask keeps to priorities only if it sends all tasks straight to the workers. It holds some
        of a large group back, so each task gets a group of its own.
        """
        if not key.snapshot:
            return {}
        with self._ranking:
            rank, models = self._ranks.setdefault(key.snapshot, (len(self._ranks), {}))
            priority = 1 / models.setdefault(key, len(models) + 2) - rank - 1
        return {"priority": priority, "key": (f"snapshot-{uuid.uuid4().hex}", 0)}

    def _submit(self, function: Callable[..., Any], *arguments: Any, **placing: Any) -> Any:
        with _translated_errors(self._client):
            future = self._client.submit(function, *arguments, pure=False, **placing)
            return _Task(self._client, future)

    def _serialize(self, scene: Scene, settings: Settings) -> tuple[str, Any, Any]:
        """A frame's options as JSON, the future of any sky's file, and any gas or its future."""
        if settings.threads:
            warn("threads has no effect with a scheduler; give the workers --nthreads")
        hardware = {"backend": settings.backend, "devices": settings.devices}
        options = json.dumps(scene.to_dict() | settings.to_dict() | hardware)
        sky = gas = None
        if scene.sky not in SKIES:
            sky = self._send_once(scene.sky, _with_digest, Path(scene.sky).read_bytes)
        if is_snapshot(scene.disk):
            gas = pickle.dumps(scene.disk)  # its name and header, which Dask is not to take apart
        elif is_volume(scene) and not isinstance(scene.disk, str):
            gas = self._send_once(scene.disk, pickle.loads, lambda: pickle.dumps(scene.disk))
        return options, sky, gas

    def _providing(self, scene: Scene) -> contextlib.AbstractContextManager[Any]:
        disk: Any = scene.disk
        return self._snapshots.providing(disk) if is_snapshot(disk) else contextlib.nullcontext()

    def _send_once(
        self, key: object, task: Callable[[bytes], Any], data: Callable[[], bytes]
    ) -> Any:
        with self._lock:
            if key not in self._sent:
                with _translated_errors(self._client):
                    self._sent[key] = self._send(task, data())
        return self._sent[key]

    def _send(self, task: Callable[[bytes], Any], data: bytes) -> Any:
        """A task, not scattered data: the scheduler can make it again when a worker dies."""
        with self._lock, _translated_errors(self._client), warnings.catch_warnings(action="ignore"):
            return self._client.submit(task, data, pure=False)

    def _ask_workers(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        with _translated_errors(self._client):
            return dict(self._client.run(function, *arguments, on_error="ignore"))


@contextlib.contextmanager
def _translated_errors(client: Any) -> Iterator[None]:
    try:
        _check_alive(client)
        yield
    except GpurtError:
        raise
    except (Exception, asyncio.CancelledError) as error:  # from a worker, or of the cluster itself
        if isinstance(error, OSError | asyncio.CancelledError | concurrent.futures.CancelledError):
            time.sleep(_POLL_SECONDS)  # a task can notice a lost scheduler before its client does
        _check_alive(client)
        cause = f"{type(error).__name__}: {one_line(error)}"
        raise BackendError(f"the cluster failed: {cause}") from error


def _check_alive(client: Any) -> None:
    """A scheduler that comes back has forgotten its tasks, so there is no use in waiting for it."""
    if client.status != "running":
        raise ClusterLostError("lost the Dask scheduler; once it is back, run the same again")


class _Task:
    """A Dask future that raises gpurt's errors. Dask's own waits hang if its client closes."""

    def __init__(self, client: Any, future: Any) -> None:
        self._client, self._future = client, future

    def result(self) -> Any:
        with _translated_errors(self._client):
            outcome = self._on_loop(self._client.gather)
            while not concurrent.futures.wait([outcome], _POLL_SECONDS).done:
                _check_alive(self._client)
            return outcome.result()

    def cancel(self) -> None:
        with contextlib.suppress(Exception):
            _check_alive(self._client)
            self._on_loop(self._client.cancel)

    def _on_loop(self, method: Callable[..., Any]) -> "concurrent.futures.Future[Any]":
        async def call() -> Any:
            return await method(self._future, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)


# What follows runs on the workers.

_planning = threading.Lock()


def _with_digest(data: bytes) -> tuple[str, bytes]:
    return hashlib.sha256(data).hexdigest(), data


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="gpurt-")


def _new_plan(
    options: str, sky: Path | None, gas: Any, channels: tuple[str, ...] | None = None
) -> Plan:
    sent = {name: value for name, value in (("sky", sky), ("disk", gas)) if value}
    scene, settings = configure(json.loads(options), sent)
    return Plan(scene, settings, channels=channels, runner=in_this_thread)


_shared_plan = functools.lru_cache(maxsize=4)(_new_plan)  # the bands of one picture share it
_large_snapshots = OneAtATime(on_change=_shared_plan.cache_clear)


def _sky_file(sky: tuple[str, bytes] | None) -> Path | None:
    if sky is None:
        return None
    with _planning:
        if not (path := Path(_scratch().name, sky[0])).exists():
            path.write_bytes(sky[1])
    return path


def _gas(gas: Any, file: SentFile | None) -> Any:
    return on_this_worker(pickle.loads(gas), file) if isinstance(gas, bytes) else gas


def _run_band(
    options: str,
    sky: Any,
    gas: Any,
    file: SentFile | None,
    channels: tuple[str, ...] | None,
    task: Callable[[Plan, range], Any],
    rows: range,
) -> Any:
    frame = options, _sky_file(sky), _gas(gas, file)
    key = GasKey.of(_new_plan(*frame).scene) if isinstance(gas, bytes) else NO_SNAPSHOT
    with _large_snapshots.using(key):
        with _planning:
            plan = _shared_plan(*frame, channels)
        return task(plan, rows)


def _run_together(
    serialized: list[list[Any]], file: SentFile | None, task: Callable[[list[Plan]], Any]
) -> Any:
    """A scene that comes twice gets two plans, so that neither frame waits on the other's locks."""
    plans = [_new_plan(text, _sky_file(sky), _gas(gas, file)) for text, sky, gas in serialized]
    with _large_snapshots.using(GasKey.of(plans[0].scene)):
        try:
            return task(plans)
        finally:
            plans.clear()  # which hold their snapshot
