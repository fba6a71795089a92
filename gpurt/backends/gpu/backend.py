"""The kernels as CuPy RawKernels, one thread to a pixel or to a ray.

Each GPU has a few workspaces, each with its own stream and pinned memory. Worker threads borrow
them in turn, so one band is copied out while another is computed, and a faster GPU takes more.
"""

import contextlib
import ctypes
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.backends.base import R
from gpurt.backends.gpu import gpu_extra
from gpurt.backends.gpu.device import Device, DeviceWorkspace
from gpurt.backends.gpu.launch_batching import DeferredWorkspace, LaunchBatch
from gpurt.backends.kernel import cache
from gpurt.backends.kernel.backend import KernelBackend, Work
from gpurt.backends.kernel.workspace import Workspace
from gpurt.errors import BackendError, InputError, install_hint, one_line, warn
from gpurt.physics import Array

OLDEST_CUPY = (13, 6)
_FINDS_NVRTC_WHEEL = (14, 0)  # so this is the oldest CuPy that the cuda extras allow
_STREAMS = 2


class CudaBackend(KernelBackend):
    """A GPU that fails, at the start or later, is left out, unless it was named or is the last."""

    name = "cuda"
    band_pixels = 1 << 20

    def __init__(self, devices: tuple[int, ...] | None = None) -> None:
        self._cupy = cupy = _import_cupy()
        self._named = bool(devices)
        self._returned = threading.Condition()
        self._thread = threading.local()
        self._retiring = threading.Lock()
        with _translated_errors():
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
        self._spaces = {spaces[0].device: spaces for spaces in opened}
        self._devices = list(self._spaces)
        self._idle = [space for one_of_each in zip(*opened, strict=True) for space in one_of_each]
        self.streams = _STREAMS * len(opened)
        self.min_band_pixels = max(device.limits.band_pixels for device in self._devices)
        # Never freed: at exit, and in a forked child, CUDA may no longer be called.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def _open(self, number: int) -> list[DeviceWorkspace]:
        """Launches a test kernel: a count of devices shows neither a free one nor NVRTC."""
        with _translated_errors():
            device = Device(self._cupy, number)
            spaces = [DeviceWorkspace(device) for _ in range(_STREAMS)]
        _call_on(spaces[0], self.probe)
        return spaces

    def describe(self) -> str:
        return f"{', '.join(d.name() for d in self._devices)}; CuPy {self._cupy.__version__}"

    @contextlib.contextmanager
    def workspace(self, device: int | None = None) -> Iterator[DeviceWorkspace]:
        """Borrow a workspace. Other threads may wait for it, so no user code may run.

        With a `device`, it is one on the GPU of that index, modulo the number that are in use.
        """

        def suitable() -> DeviceWorkspace | None:
            devices = self._devices
            allowed = devices if device is None else [devices[device % len(devices)]]
            return next((space for space in self._idle if space.device in allowed), None)

        with self._returned:
            space = self._returned.wait_for(suitable)
            assert space
            self._idle.remove(space)
        try:
            yield space
        finally:
            with self._returned:
                self._idle.append(space)
                self._returned.notify_all()

    def run(self, work: Work, count: int, axis: int, device: int | None = None) -> Array:
        if deferred := getattr(self._thread, "deferred", None):
            with _translated_errors():
                return work(deferred, slice(0, count))
        while True:
            with self.workspace(device) as space:
                try:
                    return self._call(space, lambda space: _in_parts(work, space, 0, count, axis))
                except BackendError as error:
                    self._retire(space.device, error)

    def _call(self, space: DeviceWorkspace, function: Callable[[Workspace], R]) -> R:
        """If memory runs out, tries again with that of the GPU's other workspaces too."""
        try:
            return _call_on(space, function)
        except BackendError as error:
            if not isinstance(error.__cause__, MemoryError):
                raise
        return _call_alone(self._spaces[space.device], function)

    def run_batched(self, tasks: Sequence[Callable[[], R]]) -> list[R]:
        """Merges the launches. If that fails, runs the tasks singly, which can halve their work."""
        if len(tasks) > 1:
            with self.workspace() as space:
                batch = LaunchBatch(DeviceWorkspace(space.device, space.stream), len(tasks))

            def run_deferred(task: Callable[[], R], frame: DeferredWorkspace) -> R:
                self._thread.deferred = frame
                try:
                    with _translated_errors():
                        batch.space.make_current()
                    return task()
                finally:
                    batch.finish(frame)

            # Only a thread for each task lets all of them defer their launches at once.
            with contextlib.suppress(BackendError), ThreadPoolExecutor(len(tasks)) as pool:
                return list(pool.map(run_deferred, tasks, batch.frames))
        return super().run_batched(tasks)

    def _retire(self, device: Device, error: BackendError) -> None:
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
            hint = install_hint(gpu_extra() or "cuda13")
            raise BackendError(f"the cuda backend needs CuPy and a GPU: {hint}") from error
        raise BackendError(
            f"CuPy does not load ({one_line(error)}); {_reinstall_advice()}"
        ) from error
    if _version(cupy) < OLDEST_CUPY:
        oldest = ".".join(map(str, OLDEST_CUPY))
        raise BackendError(f"CuPy {cupy.__version__} is too old: upgrade it to {oldest} or later")
    return cupy


def _version(cupy: Any) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", cupy.__version__)[:2]))


def _reinstall_advice() -> str:
    """Two builds of CuPy share their files, so installing one over another breaks both."""
    hint = install_hint(gpu_extra() or "cuda13")
    return f"if CuPy does not match the driver, uninstall it, then {hint}"


def _call_on(space: DeviceWorkspace, function: Callable[[Workspace], R]) -> R:
    def on_device() -> R:
        with _translated_errors():
            space.make_current()
            return function(space)

    return space.call(on_device)


def _call_alone(spaces: Sequence[DeviceWorkspace], function: Callable[[Workspace], R]) -> R:
    """Frees the buffers of all the workspaces, and runs on the last while the others' threads wait.

    Every caller takes those threads in the same order, so two callers cannot deadlock.
    """

    def after_release(space: Workspace) -> R:
        space.release()
        return _call_alone(spaces[1:], function) if spaces[1:] else function(space)

    return _call_on(spaces[0], after_release)


def _in_parts(work: Work, space: Workspace, start: int, stop: int, axis: int) -> Array:
    """Does the work whole or, where memory runs out, in halves."""
    try:
        return work(space, slice(start, stop))
    except MemoryError:
        if stop - start <= 1:
            raise
    space.release()  # only here, since the traceback held some of the buffers
    middle = (start + stop) // 2
    halves = [_in_parts(work, space, *ends, axis) for ends in ((start, middle), (middle, stop))]
    return np.concatenate(halves, axis=axis)


@contextlib.contextmanager
def _translated_errors() -> Iterator[None]:
    """Turns CuPy's failures into ours. They have no common base class."""
    try:
        yield
    except (BackendError, InputError):
        raise
    except Exception as error:
        cause = one_line(error)
        if isinstance(error, MemoryError) or "out of memory" in cause:
            raise BackendError(f"the GPU has no memory left ({cause})") from error
        advice = "" if "busy" in cause else f"; {_reinstall_advice()}"
        if "nvrtc" in cause.lower() and _version(sys.modules["cupy"]) < _FINDS_NVRTC_WHEEL:
            advice = "; before 14, CuPy needs the CUDA Toolkit: install that, or upgrade CuPy"
        is_rocm = sys.modules["cupy"].cuda.runtime.is_hip
        platform, tool = ("ROCm", "rocminfo") if is_rocm else ("CUDA", "nvidia-smi")
        raise BackendError(f"{platform} failed ({cause}); see {tool}{advice}") from error
