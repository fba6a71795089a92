"""The kernels as SIMD code on the host. ctypes drops the GIL, so plain threads run them at once."""

import contextlib
import ctypes
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from gpurt.backends.cpu import compiler, toolchain
from gpurt.backends.kernel.backend import KernelBackend, Work
from gpurt.backends.kernel.source import ENTRY_POINTS, Variant
from gpurt.backends.kernel.workspace import Workspace
from gpurt.backends.params import Frame
from gpurt.physics import Array

_ALIGNMENT = 64


class CpuBackend(KernelBackend):
    """`scalar` builds the same source with one ray at a time, for the benchmark to compare with."""

    name = "cpu"
    band_pixels = 1 << 17
    min_rays = 64

    def __init__(self, *, scalar: bool = False) -> None:
        self._scalar = scalar
        self._compilers = toolchain.find_compilers()
        self._kernels: dict[Variant, dict[str, Any]] = {}
        self._building: dict[Variant, threading.Lock] = {}
        self._idle: list[Workspace] = []
        # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise every
        # band's arrays come fresh from the system, at a page fault for each 4 kB.
        np.empty(1 << 24, np.uint8)
        self.lanes = self.probe(HostWorkspace(self))

    def describe(self) -> str:
        narrow = "SSE" if toolchain.is_x86() else "NEON"
        simd = {16: "AVX-512", 8: "AVX2", 4: narrow}.get(self.lanes, "scalar code")
        return f"{simd}, built by {self._compilers[0][0]}"

    def kernels(self, variant: Variant, may_build: bool = True) -> dict[str, Any]:
        if variant not in self._kernels:
            with self._building.setdefault(variant, threading.Lock()):
                if variant not in self._kernels:
                    self._kernels[variant] = self._load(variant, may_build)
        return self._kernels[variant]

    def _load(self, variant: Variant, may_build: bool) -> dict[str, Any]:
        source = variant.host_source(self._scalar)
        library, worked = compiler.load(source, variant.file, self._compilers, may_build)
        self._compilers = sorted(self._compilers, key=lambda other: other != worked)
        kernels = {name: library[name] for name in ENTRY_POINTS[variant.file]}
        for kernel in kernels.values():
            kernel.argtypes = (ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_int)
            kernel.restype = None
        return kernels

    def prepare(self, frame: Frame, is_filtered: bool) -> None:
        wanted = [Variant.of("picture", frame.geometry), Variant("tonemap")]
        wanted += [Variant("prefix_sum")] * bool(frame.refinements)
        wanted += [Variant("filter")] * bool(is_filtered or frame.sky)
        if frame.sky:
            wanted += [Variant.of("escape", frame.geometry), Variant.of_sky(frame)]
        # Builds are worth a thread each. Libraries that are in the cache load faster without.
        with contextlib.suppress(compiler.NotBuiltError):
            for variant in wanted:
                self.kernels(variant, may_build=False)
        if missing := [variant for variant in wanted if variant not in self._kernels]:
            with ThreadPoolExecutor(len(missing)) as pool:
                list(pool.map(self.kernels, missing))

    def run(self, work: Work, count: int, axis: int, device: int | None = None) -> Array:
        with self.workspace() as space:
            return work(space, slice(0, count))

    @contextlib.contextmanager
    def workspace(self) -> Iterator[Workspace]:
        try:
            space = self._idle.pop()
        except IndexError:
            space = HostWorkspace(self)
        try:
            yield space
        finally:
            self._idle.append(space)


class HostWorkspace(Workspace):
    is_host = True

    def __init__(self, backend: CpuBackend) -> None:
        super().__init__()
        self._backend = self.memory_owner = backend

    def allocate(self, size: int) -> Array:
        memory = np.zeros(size + _ALIGNMENT, np.uint8)
        return memory[-self.address(memory) % _ALIGNMENT :]

    def allocate_cache(self, size: int) -> Array:
        """Mapped from the system, as the heap would not give the memory back."""
        import mmap

        return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)

    def constant(self, array: Array) -> Array:
        return array

    def address(self, array: Array) -> int:
        return int(array.ctypes.data)

    def synchronize(self) -> None:
        """A launch returns only when it is done."""

    def upload(self, target: Array, array: Array) -> None:
        target[...] = array

    def download(self, array: Array) -> Array:
        return array

    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        function = self._backend.kernels(variant)[kernel]
        function(first.tobytes(), second.tobytes(), span.start, span.stop)
