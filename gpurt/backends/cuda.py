"""The kernels as CuPy RawKernels, one thread to a pixel.

Each GPU has a few workspaces, each with its own stream and pinned memory. Worker threads borrow
them in turn, so one band is copied out while another is computed, and a faster GPU takes more.
"""

import contextlib
import queue
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpurt.backends.compiled import CompiledBackend, Workspace
from gpurt.backends.nvidia import cuda_extra
from gpurt.backends.params import Display, Frame, Geometry
from gpurt.backends.source import Variant
from gpurt.errors import BackendError, InputError, install_hint, one_line
from gpurt.physics import Array

BLOCK = 128  # as in the launch bounds of kernels/lanes.h
_STREAMS = 2

# A display GPU's watchdog ends a launch after about 2 s. These bound the RK4 steps in one launch,
# in all and for one thread; on a small GPU they should come to a tenth of a second or so.
LAUNCH_STEPS = 2e9
THREAD_STEPS = 1e6


class CudaBackend(CompiledBackend):
    name = "cuda"
    band_pixels = 1 << 20

    def __init__(self, devices: tuple[int, ...] | None = None) -> None:
        try:
            import cupy
        except ImportError as error:
            hint = install_hint(cuda_extra() or "cuda13")
            raise BackendError(f"the cuda backend needs CuPy and an NVIDIA GPU: {hint}") from error
        self._cupy = cupy
        self._idle: queue.SimpleQueue[_DeviceWorkspace] = queue.SimpleQueue()
        with _reported():
            count = cupy.cuda.runtime.getDeviceCount()
            if devices and max(devices) >= count:
                raise InputError(f"devices = {devices}: must be from 0 to {count - 1}")
            self._devices = [_Device(cupy, number) for number in devices or range(count)]
            for device in self._devices * _STREAMS:
                self._idle.put(_DeviceWorkspace(device))
            for _ in self._devices:
                self._probe()
        self.spare_threads = _STREAMS * len(self._devices)

    def _probe(self) -> None:
        """Counting devices does not show that NVRTC is there or that a launch works."""
        with self.workspace() as space:
            word = space.buffer("probe", 1, np.int32)
            code = 'extern "C" __global__ void probe(int* word) { *word = 42; }'
            self._cupy.RawKernel(code, "probe")((1,), (1,), (word,))
            if space.download(word)[0] != 42:
                raise BackendError("a test launch on the GPU gave a wrong result")

    def describe(self) -> str:
        return f"{', '.join(d.name() for d in self._devices)}; CuPy {self._cupy.__version__}"

    @contextlib.contextmanager
    def workspace(self) -> Iterator[Workspace]:
        space = self._idle.get()
        try:
            with _reported(), self._cupy.cuda.Device(space.device.number), space.stream:
                try:
                    yield space
                except MemoryError:
                    space.release()
                    raise
        finally:
            self._idle.put(space)

    def first_hits(self, geometry: Geometry, x: Array, y: Array, min_order: int = 0) -> Array:
        whole = super().first_hits
        return _in_parts(lambda s: whole(geometry, x[s], y[s], min_order), 0, x.size, axis=1)

    def escape_angles(self, geometry: Geometry, x: Array, y: Array) -> Array:
        whole = super().escape_angles
        return _in_parts(lambda s: whole(geometry, x[s], y[s]), 0, x.size, axis=0)

    def light(self, frame: Frame, rows: range) -> Array:
        whole = super().light
        return _in_parts(lambda s: whole(frame, rows[s]), 0, len(rows), axis=1)

    def develop(self, display: Display, light: Array) -> Array:
        whole = super().develop
        return _in_parts(lambda s: whole(display, light[:, s]), 0, light.shape[1], axis=0)

    def pixels(self, frame: Frame, display: Display, rows: range) -> Array:
        whole = super().pixels
        return _in_parts(lambda s: whole(frame, display, rows[s]), 0, len(rows), axis=0)


def _in_parts(work: Callable[[slice], Array], start: int, stop: int, axis: int) -> Array:
    """Does the work whole or, where memory runs out, in halves."""
    try:
        return work(slice(start, stop))
    except MemoryError as error:
        if stop - start <= 1:
            raise BackendError(
                f"the GPU has no memory for even one row: {one_line(error)}"
            ) from None
    middle = (start + stop) // 2
    halves = _in_parts(work, start, middle, axis), _in_parts(work, middle, stop, axis)
    return np.concatenate(halves, axis=axis)


@contextlib.contextmanager
def _reported() -> Iterator[None]:
    """CuPy's failures have no common base: a missing driver or NVRTC is a plain RuntimeError."""
    try:
        yield
    except (MemoryError, BackendError, InputError):
        raise
    except Exception as error:
        raise BackendError(
            f"CUDA failed ({one_line(error)}); check the driver with nvidia-smi, and that CuPy "
            f"matches it: {install_hint(cuda_extra() or 'cuda13')}"
        ) from error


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
                kernel = self.cupy.RawKernel(variant.source(), name)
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


class _DeviceWorkspace(Workspace):
    def __init__(self, device: _Device) -> None:
        super().__init__()
        self.device = device
        self._pinned = np.empty(0, np.uint8)
        with device.cupy.cuda.Device(device.number):
            self.stream = device.cupy.cuda.Stream(non_blocking=True)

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
            arguments = (first[()], second[()], np.int32(start), np.int32(end))
            function((-(-(end - start) // BLOCK),), (BLOCK,), arguments)
