"""One GPU through CuPy: its kernels and tables, and the workspaces that launch on it."""

import contextlib
import math
import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from gpurt.backends.base import R
from gpurt.backends.gpu.launch_limits import BLOCK, LaunchLimits
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import SampleSplit, Workspace
from gpurt.errors import announce
from gpurt.physics import Array

OPTIONS = ("--std=c++17",)  # CuPy 13 would ask for C++11

# cudaDevAttrMultiProcessorCount, SingleToDoublePrecisionPerfRatio and KernelExecTimeout. CUDA 13
# gives the last two only as attributes, and no longer among the device's properties.
_LIMIT_ATTRIBUTES = (16, 87, 17)


def _limits_of(runtime: Any, number: int) -> LaunchLimits:
    if runtime.is_hip:  # which numbers its attributes otherwise, and lacks the last two
        count = runtime.getDeviceProperties(number)["multiProcessorCount"]
        return LaunchLimits(max(count, 1), double_slowdown=32, watchdog=True)  # the worst case
    count, slowdown, watchdog = (runtime.deviceGetAttribute(a, number) for a in _LIMIT_ATTRIBUTES)
    return LaunchLimits(max(count, 1), max(slowdown, 1), bool(watchdog))


class Launch(NamedTuple):
    """A launch that is yet to be made, with its two argument structs."""

    first: bytes
    second: bytes
    span: range
    cost: float
    buffers: list[Any]  # that the structs point into, which must not be freed before the launch


class Device:
    """What the workspaces of one GPU share: kernels and tables."""

    def __init__(self, cupy: Any, number: int) -> None:
        self.cupy, self.number = cupy, number
        self.limits = _limits_of(cupy.cuda.runtime, number)
        self._lock = threading.RLock()
        self._kernels: dict[tuple[Variant, str], Any] = {}
        self._constants: dict[int, tuple[Any, Any, int]] = {}  # with its stream and upload's number
        self._uploads_begun, self._uploads_done = Counter[int](), Counter[int]()  # by stream

    def name(self) -> str:
        try:
            return str(self.cupy.cuda.runtime.getDeviceProperties(self.number)["name"].decode())
        except RuntimeError:
            return f"GPU {self.number}"

    def select(self) -> None:
        """Make this the current device of the calling thread, which must be one of gpurt's own.

        The earlier device is not restored, as `with cupy.cuda.Device` would do. That is GPU 0 in a
        new thread, and selecting a GPU creates a context there, which takes its memory.
        """
        self.cupy.cuda.Device(self.number).use()

    def kernel(self, variant: Variant, name: str) -> Any:
        with self._lock:
            if (variant, name) not in self._kernels:
                kernel = self.cupy.RawKernel(variant.source(), name, OPTIONS)
                with _announced_if_slow():
                    kernel.compile()
                self._kernels[variant, name] = kernel
            return self._kernels[variant, name]

    def constant(self, array: Array) -> Any:
        """The copy, for the current stream. Only another stream may have to wait for its upload."""
        stream = self.cupy.cuda.get_current_stream()
        with self._lock:
            if id(array) not in self._constants:
                copy = self.cupy.empty(array.shape, array.dtype)
                copy.set(array, stream=stream)
                self._uploads_begun[stream.ptr] += 1
                self._constants[id(array)] = copy, stream, self._uploads_begun[stream.ptr]
                weakref.finalize(array, self._constants.pop, id(array))
            copy, uploader, number = self._constants[id(array)]
        if uploader.ptr != stream.ptr and self._uploads_done[uploader.ptr] < number:
            self.synchronize(uploader)
        return copy

    def synchronize(self, stream: Any) -> None:
        begun = self._uploads_begun[stream.ptr]
        stream.synchronize()
        self._uploads_done[stream.ptr] = begun


@contextlib.contextmanager
def _announced_if_slow() -> Iterator[None]:
    """Only the time that CuPy takes shows whether it had a kernel in its cache."""
    timer = threading.Timer(0.5, announce, ["building the kernels for this GPU"])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class DeviceWorkspace(Workspace):
    """Buffers and pinned memory on one stream: the one given, or a new one."""

    def __init__(self, device: Device, stream: Any = None) -> None:
        super().__init__()
        self.device = self.memory_owner = device
        self._pinned = np.empty(0, np.uint8)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="gpurt-cuda")
        self.stream = self.call(self._new_stream) if stream is None else stream

    def _new_stream(self) -> Any:
        self.device.select()
        return self.device.cupy.cuda.Stream(non_blocking=True)

    def call(self, function: Callable[[], R]) -> R:
        """Run on this workspace's own thread, so that the caller's keeps its device and stream."""
        return self._thread.submit(function).result()

    def make_current(self) -> None:
        """Send the calling thread's CuPy calls to this device and stream; see `Device.select`."""
        self.device.select()
        self.stream.use()

    def allocate(self, size: int) -> Any:
        return self.device.cupy.zeros(size, np.uint8)

    def release(self) -> None:
        self.synchronize()
        super().release()
        self.device.cupy.get_default_memory_pool().free_all_blocks()

    def constant(self, array: Array) -> Any:
        return self.device.constant(array)

    def address(self, array: Any) -> int:
        return int(array.data.ptr)

    def synchronize(self) -> None:
        self.device.synchronize(self.stream)

    def upload(self, target: Any, array: Array) -> None:
        target.set(array, stream=self.stream)

    def download(self, array: Any) -> Array:
        import cupyx

        if self._pinned.size < array.nbytes:
            self._pinned = cupyx.empty_pinned(array.nbytes, np.uint8)
        host: Array = self._pinned[: array.nbytes].view(array.dtype)
        array.get(stream=self.stream, out=host, blocking=False)
        self.synchronize()
        return host

    def split_samples(self, variant: Variant, pixels: int, count: int, cost: float) -> SampleSplit:
        return self.device.limits.split_samples(pixels, count, cost, variant.double)

    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        function = self.device.kernel(variant, kernel)
        for part in self.device.limits.split_span(span, cost, variant.double):
            # A struct goes as an array of size one: before 14.1, CuPy refuses it as a scalar.
            structs = first.reshape(1), second.reshape(1)
            ends = np.int32(part.start), np.int32(part.stop)
            function((math.ceil(len(part) / BLOCK),), (BLOCK,), (*structs, *ends))

    def launch_batched(self, variant: Variant, kernel: str, launches: Sequence[Launch]) -> None:
        """Launches of one kernel for several frames, merged as far as the limits allow."""
        if not variant.shares_launches:
            for launch in launches:
                first, second = map(_as_struct, (launch.first, launch.second))
                self.launch(variant, kernel, first, second, launch.span, launch.cost)
            return
        function = self.device.kernel(variant._replace(batched=True), kernel)
        limits = self.device.limits
        cost = max(launch.cost for launch in launches)
        pieces = [
            (launch.first, launch.second, part)
            for launch in launches
            for part in limits.split_span(launch.span, cost, variant.double)
        ]
        blocks = max((math.ceil(len(span) / BLOCK) for *_, span in pieces), default=1)
        at_once = limits.max_threads(cost, variant.double) // (blocks * BLOCK)
        for start in range(0, len(pieces), at_once):
            firsts, seconds, spans = zip(*pieces[start : start + at_once], strict=True)
            ends = np.array([(span.start, span.stop) for span in spans], np.int32).tobytes()
            arguments = []
            for index, data in enumerate((b"".join(firsts), b"".join(seconds), ends)):
                arguments.append(self.buffer(f"arguments {index}", len(data), np.uint8))
                self.upload(arguments[-1], np.frombuffer(data, np.uint8))
            function((blocks * len(spans),), (BLOCK,), (*arguments, np.uint32(blocks)))


def _as_struct(data: bytes) -> Array:
    return np.frombuffer(data, [("", "u1", len(data))])
