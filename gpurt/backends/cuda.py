"""The kernels as CuPy RawKernels, one thread to a pixel.

Each GPU has a few workspaces, each with its own stream and pinned memory. Worker threads borrow
them in turn, so one band is copied out while another is computed, and a faster GPU takes more.
"""

import contextlib
import ctypes
import os
import queue
import re
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.backends import cache, nvidia
from gpurt.backends.base import R
from gpurt.backends.compiled import CompiledBackend, Work
from gpurt.backends.convoy import Convoy, Launch, Member
from gpurt.backends.source import Variant
from gpurt.backends.workspace import Workspace
from gpurt.errors import BackendError, InputError, announce, install_hint, one_line, warn
from gpurt.physics import Array

OLDEST_CUPY = (13, 6)
OPTIONS = ("--std=c++17",)  # CuPy 13 would ask for C++11
BLOCK = 128  # as in the launch bounds of kernels/lanes/lanes.h
_STREAMS = 2

# A display GPU's watchdog ends a launch after about 2 s. These bound the RK4 steps in one launch,
# in all and for one thread; on a small GPU they should come to a tenth of a second or so.
LAUNCH_STEPS = 2e9
THREAD_STEPS = 1e6


class CudaBackend(CompiledBackend):
    """A GPU that fails, at the start or later, is left out, unless it was named or is the last."""

    name = "cuda"
    band_pixels = 1 << 20

    def __init__(self, devices: tuple[int, ...] | None = None) -> None:
        self._cupy = cupy = _import_cupy()
        self._named = bool(devices)
        self._idle: queue.SimpleQueue[DeviceWorkspace] = queue.SimpleQueue()
        self._thread = threading.local()
        self._retiring = threading.Lock()
        with _reported():
            count = cupy.cuda.runtime.getDeviceCount()
        if devices and max(devices) >= count:
            raise InputError(f"devices = {devices}: must be from 0 to {count - 1}")
        opened, failures = [], {}
        for number in devices or range(count):
            try:
                opened.append(self._open(number))
            except BackendError as error:
                failures[number] = error
        for number, failure in failures.items():
            if self._named or not opened:
                raise BackendError(f"GPU {number}: {failure}") from failure
            warn(f"leaving out GPU {number}: {failure}")
        if not opened:
            raise BackendError("CuPy finds no GPU")
        self._devices = [spaces[0].device for spaces in opened]
        for turn in zip(*opened, strict=True):
            for space in turn:
                self._idle.put(space)
        self.spare_threads = _STREAMS * len(opened)
        # Never freed: at exit, and in a forked child, CUDA may no longer be called.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def _open(self, number: int) -> list["DeviceWorkspace"]:
        """Counting devices does not show that one is free, or that NVRTC is there."""
        with _reported():
            device = _Device(self._cupy, number)
            spaces = [DeviceWorkspace(device) for _ in range(_STREAMS)]
            with spaces[0].current():
                self.probe(spaces[0])
        return spaces

    def describe(self) -> str:
        return f"{', '.join(d.name() for d in self._devices)}; CuPy {self._cupy.__version__}"

    @contextlib.contextmanager
    def workspace(self) -> Iterator["DeviceWorkspace"]:
        space = self._idle.get()
        while space.device not in self._devices:
            space = self._idle.get()
        try:
            yield space
        finally:
            self._idle.put(space)

    def run(self, work: Work, count: int, axis: int) -> Array:
        if member := getattr(self._thread, "member", None):
            with _reported():
                return work(member, slice(0, count))
        while True:
            with self.workspace() as space:
                try:
                    with _reported(), space.current():
                        return _in_parts(work, space, 0, count, axis)
                except BackendError as error:
                    self._retire(space.device, error)

    def together(self, tasks: Sequence[Callable[[], R]]) -> list[R]:
        """As a convoy. If that fails, one by one, which can halve its work or change its GPU."""
        if len(tasks) > 1:
            with contextlib.suppress(BackendError), self.workspace() as space:
                convoy = Convoy(space, len(tasks))

                def travel(task: Callable[[], R], member: Member) -> R:
                    self._thread.member = member
                    with contextlib.ExitStack() as stack:
                        try:
                            with _reported():
                                stack.enter_context(space.current())
                            return task()
                        finally:
                            convoy.leave()

                # Only a thread for each lets all of them wait at once.
                with ThreadPoolExecutor(len(tasks)) as pool:
                    return list(pool.map(travel, tasks, convoy.members))
        return super().together(tasks)

    def _retire(self, device: "_Device", error: BackendError) -> None:
        with self._retiring:
            if self._named or self._devices == [device]:
                raise error
            if device in self._devices:
                self._devices = [other for other in self._devices if other is not device]
                warn(f"leaving out GPU {device.number}: {error}")


def _import_cupy() -> Any:
    # CuPy makes its cache's folder as it is imported, and fails if it cannot.
    usual = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    if usual.startswith("~") or not cache.can_write(Path(usual)):
        os.environ["CUPY_CACHE_DIR"] = str(cache.cache_folder() / "cupy")
    try:
        import cupy
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            hint = install_hint(nvidia.cuda_extra() or "cuda13")
            raise BackendError(f"the cuda backend needs CuPy and an NVIDIA GPU: {hint}") from error
        raise BackendError(f"CuPy does not load ({one_line(error)}); {_mend_cupy()}") from error
    if tuple(map(int, re.findall(r"\d+", cupy.__version__)[:2])) < OLDEST_CUPY:
        oldest = ".".join(map(str, OLDEST_CUPY))
        raise BackendError(f"CuPy {cupy.__version__} is too old: upgrade it to {oldest} or later")
    return cupy


def _mend_cupy() -> str:
    """Two builds of CuPy share their files, so installing one over another breaks both."""
    hint = install_hint(nvidia.cuda_extra() or "cuda13")
    return f"if CuPy does not match the driver, uninstall it, then {hint}"


def _in_parts(work: Work, space: Workspace, start: int, stop: int, axis: int) -> Array:
    """Does the work whole or, where memory runs out, in halves."""
    try:
        return work(space, slice(start, stop))
    except MemoryError:
        space.release()
        if stop - start <= 1:
            raise
    middle = (start + stop) // 2
    halves = [_in_parts(work, space, *ends, axis) for ends in ((start, middle), (middle, stop))]
    return np.concatenate(halves, axis=axis)


@contextlib.contextmanager
def _reported() -> Iterator[None]:
    """CuPy's failures have no common base: a missing driver or NVRTC is a plain RuntimeError."""
    try:
        yield
    except (BackendError, InputError):
        raise
    except Exception as error:
        cause = one_line(error)
        if isinstance(error, MemoryError) or "out of memory" in cause:
            raise BackendError(f"the GPU has no memory left ({cause})") from error
        advice = "" if "busy" in cause else f"; {_mend_cupy()}"
        raise BackendError(f"CUDA failed ({cause}); see nvidia-smi{advice}") from error


@contextlib.contextmanager
def _announced_if_slow() -> Iterator[None]:
    """Only the time that CuPy takes shows whether it had a kernel in its cache."""
    timer = threading.Timer(0.5, announce, ["building the kernels for this GPU"])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class _Device:
    """What the workspaces of one GPU share: kernels and tables."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.number = cupy, number
        self._lock = threading.RLock()
        self._kernels: dict[tuple[Variant, str], Any] = {}
        self._constants: dict[int, Any] = {}

    def name(self) -> str:
        try:
            return str(self.cupy.cuda.runtime.getDeviceProperties(self.number)["name"].decode())
        except RuntimeError:
            return f"GPU {self.number}"

    def kernel(self, variant: Variant, name: str) -> Any:
        with self._lock:
            if (variant, name) not in self._kernels:
                kernel = self.cupy.RawKernel(variant.source(), name, OPTIONS)
                with _announced_if_slow():
                    kernel.compile()
                self._kernels[variant, name] = kernel
            return self._kernels[variant, name]

    def constant(self, array: Array) -> Any:
        with self._lock:
            if id(array) not in self._constants:
                copy = self.cupy.empty(array.shape, array.dtype)
                copy.set(array)
                self.cupy.cuda.get_current_stream().synchronize()  # other streams will read it
                self._constants[id(array)] = copy
                weakref.finalize(array, self._constants.pop, id(array))
            return self._constants[id(array)]


class DeviceWorkspace(Workspace):
    def __init__(self, device: _Device) -> None:
        super().__init__()
        self.device = self.home = device
        self._pinned = np.empty(0, np.uint8)
        with device.cupy.cuda.Device(device.number):
            self.stream = device.cupy.cuda.Stream(non_blocking=True)

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        with self.device.cupy.cuda.Device(self.device.number), self.stream:
            yield

    def allocate(self, size: int) -> Any:
        return self.device.cupy.zeros(size, np.uint8)

    def release(self) -> None:
        self.stream.synchronize()
        super().release()
        self.device.cupy.get_default_memory_pool().free_all_blocks()

    def constant(self, array: Array) -> Any:
        return self.device.constant(array)

    def address(self, array: Any) -> int:
        return int(array.data.ptr)

    def upload(self, target: Any, array: Array) -> None:
        target.set(array, stream=self.stream)

    def download(self, array: Any) -> Array:
        import cupyx

        if self._pinned.size < array.nbytes:
            self._pinned = cupyx.empty_pinned(array.nbytes, np.uint8)
        host: Array = self._pinned[: array.nbytes].view(array.dtype)
        array.get(stream=self.stream, out=host, blocking=False)
        self.stream.synchronize()
        return host

    def samples_at_once(self, cost: float) -> int:
        return max(int(THREAD_STEPS / cost), 1)

    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        function = self.device.kernel(variant, kernel)
        stride = BLOCK * max(int(LAUNCH_STEPS / cost / BLOCK), 1)
        for start in range(span.start, span.stop, stride):
            end = min(start + stride, span.stop)
            # A struct goes as an array of size one: before 14.1, CuPy refuses it as a scalar.
            arguments = (first.reshape(1), second.reshape(1), np.int32(start), np.int32(end))
            function((-(-(end - start) // BLOCK),), (BLOCK,), arguments)

    def launch_many(self, variant: Variant, kernel: str, launches: Sequence[Launch]) -> None:
        if not variant.shares_launches:
            for *structs, span, cost in launches:
                one, two = (np.frombuffer(data, [("", "u1", len(data))]) for data in structs)
                self.launch(variant, kernel, one, two, span, cost)
            return
        function = self.device.kernel(variant._replace(many=True), kernel)
        stride = BLOCK * max(int(LAUNCH_STEPS / max(each.cost for each in launches) / BLOCK), 1)
        pieces = [
            (first, second, span[at : at + stride])
            for first, second, span, _ in launches
            for at in range(0, len(span), stride)
        ]
        blocks = max((-(-len(span) // BLOCK) for *_, span in pieces), default=1)
        at_once = max(stride // (blocks * BLOCK), 1)
        for start in range(0, len(pieces), at_once):
            firsts, seconds, spans = zip(*pieces[start : start + at_once], strict=True)
            ends = np.array([(span.start, span.stop) for span in spans], np.int32).tobytes()
            arguments = []
            for index, data in enumerate((b"".join(firsts), b"".join(seconds), ends)):
                arguments.append(self.buffer(f"arguments {index}", len(data), np.uint8))
                self.upload(arguments[-1], np.frombuffer(data, np.uint8))
            function((blocks * len(spans),), (BLOCK,), (*arguments, np.uint32(blocks)))
