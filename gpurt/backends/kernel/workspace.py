"""Memory and launches on one device. The cpu and cuda backends differ only in their Workspace."""

import abc
from typing import Any, NamedTuple

import numpy as np

from gpurt.backends.kernel import layout
from gpurt.backends.kernel.source import Variant
from gpurt.backends.params import Frame
from gpurt.physics import Array

PACK = 64  # every array that a kernel runs over is padded to a multiple of the widest pack
_SLACK = 8 * PACK  # bytes after a buffer, which the last lanes may read


def padded(count: int) -> int:
    return -(-count // PACK) * PACK


class SampleSplit(NamedTuple):
    """How the samples of some pixels are divided among launches and threads."""

    per_launch: int  # samples of each pixel
    thread_per_ray: bool  # otherwise a thread, or a SIMD lane, loops over a pixel's samples


class Workspace(abc.ABC):
    """Memory on one device and a way to launch kernels there, for one thread at a time."""

    memory_owner: object = None  # the same for workspaces that can read each other's buffers
    is_host = False  # whether `download` costs nothing

    def __init__(self) -> None:
        self._buffers: dict[str, tuple[Any, int]] = {}  # with their addresses
        self._packed: dict[tuple[str, bool], tuple[object, Array, list[Any]]] = {}

    @abc.abstractmethod
    def allocate(self, size: int) -> Any:
        """An array of that many zero bytes."""

    def allocate_cache(self, size: int) -> Any:
        """The same for the hit cache, whose memory should go back to the system when freed."""
        return self.allocate(size)

    @abc.abstractmethod
    def constant(self, array: Array) -> Any:
        """The device's copy of an array that never changes."""

    @abc.abstractmethod
    def address(self, array: Any) -> int: ...

    @abc.abstractmethod
    def synchronize(self) -> None:
        """Wait for the launches so far."""

    @abc.abstractmethod
    def upload(self, target: Any, array: Array) -> None: ...

    @abc.abstractmethod
    def download(self, array: Any) -> Array:
        """The host's view of a flat array. It lasts until this workspace is next used."""

    @abc.abstractmethod
    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        """Run a kernel over `span`. `cost` is about the number of RK4 steps for each index."""

    def split_samples(self, variant: Variant, pixels: int, count: int, cost: float) -> SampleSplit:
        """For `count` samples in each pixel, of about `cost` RK4 steps each."""
        return SampleSplit(count, thread_per_ray=False)

    def reserve(self, name: str, size: int) -> int:
        """The address of so many bytes of scratch memory, which is kept from band to band."""
        size += _SLACK
        if name not in self._buffers or self._buffers[name][0].size < size:
            self._buffers.pop(name, None)
            self._buffers[name] = (memory := self.allocate(size)), self.address(memory)
        return self._buffers[name][1]

    def buffer(self, name: str, count: int, dtype: Any = np.float32) -> Any:
        """The same as an array."""
        self.reserve(name, size := count * np.dtype(dtype).itemsize)
        return self._buffers[name][0][:size].view(dtype)

    def release(self) -> None:
        self._buffers.clear()

    def packed(self, source: object, double: bool) -> Array:
        """The struct for some parameters. The last of each class is kept, with its arrays."""
        key = (struct := type(source).__name__), double
        if key in self._packed and self._packed[key][0] is source:
            return self._packed[key][1]
        held = []

        def locate(array: Array) -> int:
            # NumPy 1 widens some results that NumPy 2 does not, and a kernel would read noise.
            if array.dtype == np.float64:
                raise TypeError(f"a {struct} holds float32, not float64")
            held.append(self.constant(array))
            return self.address(held[-1])

        packed = layout.pack(source, double, locate)
        # An idle workspace must not keep a snapshot in memory. The caller's frame has its arrays.
        if not (isinstance(source, Frame) and source.geometry.snapshot):
            self._packed[key] = (source, packed, held)
        return packed
