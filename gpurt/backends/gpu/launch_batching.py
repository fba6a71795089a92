"""Merges the kernel launches of many small frames on one GPU.

A frame of 64² would leave most of a GPU idle, and cost a dozen launches. So each frame of a batch
runs on a thread of its own, with a workspace that defers its launches. When the frames need their
results, launches of the same kernel are made as one.

No frame depends on another for its progress. A frame may hold any lock while it waits here, and
another may be blocked on that lock. So every wait has a time limit, after which the waiting frames
launch without the late ones. That changes how launches are grouped, and never a result.
"""

import collections
import itertools
import threading
import time
from typing import Any

from gpurt.backends.gpu.device import DeviceWorkspace, Launch
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import SampleSplit, Workspace
from gpurt.physics import Array

MAX_WAIT_SECONDS = 0.25  # for the other frames, counted from the last arrival of any


class LaunchBatch:
    """The frames that share one stream. `space` must serve this batch alone."""

    def __init__(self, space: DeviceWorkspace, size: int) -> None:
        self.space, self.limits = space, space.device.limits.shared_by(size)
        self.frames = [DeferredWorkspace(self) for _ in range(size)]
        self._condition = threading.Condition()
        self._expected = set(self.frames)
        self._waiting: list[DeferredWorkspace] = []
        self._deadline = 0.0
        self._failure: Exception | None = None

    def flush(self, frame: "DeferredWorkspace") -> None:
        """Return once that frame's deferred launches have been made."""
        if not frame.deferred:
            return
        with self._condition:
            self._waiting.append(frame)
            self._arrive(frame)
            while frame.deferred:
                remaining = self._deadline - time.monotonic()
                if self._expected and remaining > 0:
                    self._condition.wait(remaining)
                else:
                    self._launch_waiting()
            if self._failure:
                raise self._failure

    def finish(self, frame: "DeferredWorkspace") -> None:
        """Stop expecting launches from that frame."""
        with self._condition:
            self._arrive(frame)
            if not self._expected:
                self._condition.notify_all()

    def download(self, array: Any) -> Array:
        with self._condition:  # the frames share one pinned buffer
            return self.space.download(array).copy()

    def _arrive(self, frame: "DeferredWorkspace") -> None:
        self._expected.discard(frame)
        self._deadline = time.monotonic() + MAX_WAIT_SECONDS

    def _launch_waiting(self) -> None:
        """A late frame is not expected again until it has arrived, so it delays the rest once."""
        frames, self._waiting = self._waiting, []
        self._expected = set(frames)
        try:
            for step in itertools.zip_longest(*(frame.deferred for frame in frames)):
                by_kernel = collections.defaultdict(list)
                for variant, kernel, launch in filter(None, step):
                    by_kernel[variant, kernel].append(launch)
                for (variant, kernel), launches in by_kernel.items():
                    self.space.launch_batched(variant, kernel, launches)
        except Exception as error:
            self._failure = error
        for frame in frames:
            frame.deferred.clear()
        self._condition.notify_all()


class DeferredWorkspace(Workspace):
    """One frame's buffers. Its launches are made when it next copies to or from the device."""

    def __init__(self, batch: LaunchBatch) -> None:
        super().__init__()
        self._batch, self._shared = batch, batch.space
        self.memory_owner = batch.space.memory_owner
        self._constants: list[Any] = []  # which must not be freed before a deferred launch
        self.deferred: list[tuple[Variant, str, Launch]] = []

    def allocate(self, size: int) -> Any:
        return self._shared.allocate(size)

    def constant(self, array: Array) -> Any:
        self._constants.append(copy := self._shared.constant(array))
        return copy

    def address(self, array: Any) -> int:
        return self._shared.address(array)

    def split_samples(self, variant: Variant, pixels: int, count: int, cost: float) -> SampleSplit:
        return self._batch.limits.split_samples(pixels, count, cost, variant.double)

    def synchronize(self) -> None:
        self._batch.flush(self)
        self._shared.synchronize()

    def upload(self, target: Any, array: Array) -> None:
        self._batch.flush(self)
        self._shared.upload(target, array)

    def download(self, array: Any) -> Array:
        self._batch.flush(self)
        return self._batch.download(array)

    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        launch = Launch(first.tobytes(), second.tobytes(), span, cost, list(self._buffers.values()))
        self.deferred.append((variant, kernel, launch))
