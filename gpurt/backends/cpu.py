"""The kernels as SIMD code on the host. ctypes drops the GIL, so plain threads run them at once."""

import contextlib
import ctypes
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from gpurt.backends import compiler
from gpurt.backends.compiled import CompiledBackend, Workspace
from gpurt.backends.params import Frame
from gpurt.backends.source import ENTRY_POINTS, Variant
from gpurt.physics import Array

_ALIGNMENT = 64
_PROBE = """typedef float Vector __attribute__((vector_size(16)));
Vector probe(Vector a) { if constexpr (true) return __builtin_convertvector(a < a, Vector); }
"""


def _parts(variant: Variant) -> int:
    """How many hardware vectors a pack holds: enough to hide latency, few enough for registers."""
    if variant.file in ("develop", "sky"):
        return 1
    return 2 if variant.kerr and variant.file != "picture" else 4


class CpuBackend(CompiledBackend):
    """`scalar` builds the same source with one ray at a time, for the benchmark to compare with."""

    name = "cpu"
    band_pixels = 1 << 17

    def __init__(self, *, scalar: bool = False) -> None:
        self._scalar = scalar
        self._compilers = compiler.find_compilers()
        self._kernels: dict[Variant, dict[str, Any]] = {}
        self._building: dict[Variant, threading.Lock] = {}
        self._idle: list[Workspace] = []
        # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise every
        # band's arrays come fresh from the system, at a page fault for each 4 kB.
        np.empty(1 << 24, np.uint8)
        _, self._compiler = compiler.load(_PROBE, "probe", self._compilers)

    def describe(self) -> str:
        features = compiler.processor().split()
        sets = {"avx512f": "AVX-512", "avx2": "AVX2", "aarch64": "NEON", "arm64": "NEON"}
        simd = next((name for flag, name in sets.items() if flag in features), "SIMD")
        return f"{simd}, built by {self._compiler}"

    def kernels(self, variant: Variant) -> dict[str, Any]:
        if variant not in self._kernels:
            with self._building.setdefault(variant, threading.Lock()):
                if variant not in self._kernels:
                    self._kernels[variant] = self._load(variant)
        return self._kernels[variant]

    def _load(self, variant: Variant) -> dict[str, Any]:
        switches = f"#define SCALAR {self._scalar:d}\n#define PARTS {_parts(variant)}\n"
        library, self._compiler = compiler.load(
            switches + variant.source(), variant.file, self._compilers
        )
        kernels = {name: library[name] for name in ENTRY_POINTS[variant.file]}
        for kernel in kernels.values():
            kernel.argtypes = (ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_int)
            kernel.restype = None
        return kernels

    def prepare(self, frame: Frame) -> None:
        wanted = [Variant.of("sample", frame.geometry), Variant("develop")]
        if frame.sky:
            wanted += [Variant.of("sky_corners", frame.geometry), Variant("sky")]
        if missing := [variant for variant in wanted if variant not in self._kernels]:
            with ThreadPoolExecutor(len(missing)) as pool:
                list(pool.map(self.kernels, missing))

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
    def __init__(self, backend: CpuBackend) -> None:
        super().__init__()
        self._backend = backend

    def allocate(self, size: int) -> Array:
        memory = np.zeros(size + _ALIGNMENT, np.uint8)
        return memory[-self.address(memory) % _ALIGNMENT :]

    def constant(self, array: Array) -> Array:
        return array

    def address(self, array: Array) -> int:
        return int(array.ctypes.data)

    def upload(self, target: Array, array: Array) -> None:
        target[...] = array

    def download(self, array: Array) -> Array:
        return array

    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        function = self._backend.kernels(variant)[kernel]
        function(first.tobytes(), second.tobytes(), span.start, span.stop)
