"""Keeps tables that are slow to build in the cache folder, so that later processes only read them.

An entry is a series of NPY records. One that is missing or damaged is built again.
"""

import contextlib
import functools
import inspect
import io
import math
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import TypeAlias

import numpy as np

from gpurt.backends.cpu.toolchain import processor
from gpurt.backends.kernel import cache
from gpurt.errors import GpurtError
from gpurt.formats.files import replacing
from gpurt.physics import Array
from gpurt.version import __version__

Builder: TypeAlias = Callable[[int], tuple[Array, ...]]  # from a seed to read-only tables

_DEFAULT_SEED = 0
_ENDING = ".tables"


def stored_for_default_seed(name: str, *uses: ModuleType) -> Callable[[Builder], Builder]:
    """A decorator. `uses` are the modules, besides the builder's own, on which its tables depend.

    No other seed is stored, since a batch of random seeds would fill the disk.
    """

    def decorate(build: Builder) -> Builder:
        @functools.wraps(build)
        def read_or_build(seed: int) -> tuple[Array, ...]:
            if seed != _DEFAULT_SEED or not (key := _key(inspect.getmodule(build), *uses)):
                return build(seed)
            stem = f"{name}-{key}"
            for folder in cache.folders():
                if entry := cache.find(folder, stem, _ENDING):
                    return tuple(_decoded(entry.content))
                if cache.can_write(folder):
                    content = _encoded(tables := build(seed))
                    path = cache.path_for(folder, stem, content, _ENDING)
                    with contextlib.suppress(GpurtError), replacing(path) as file:
                        file.write(content)
                    return tables
            return build(seed)

        return read_or_build

    return decorate


def _key(*modules: ModuleType | None) -> str | None:
    """The last bits of a sine depend on NumPy and the processor. None if a module has no source."""
    try:
        sources = [inspect.getsource(module) for module in filter(None, modules)]
    except OSError:
        return None
    return cache.digest("\n".join([__version__, np.__version__, processor(), *sources]).encode())


def _encoded(tables: tuple[Array, ...]) -> bytes:
    stream = io.BytesIO()
    for table in tables:
        np.lib.format.write_array(stream, np.ascontiguousarray(table), version=(1, 0))
    return stream.getvalue()


def _decoded(content: bytes) -> Iterator[Array]:
    """The tables are read-only views of `content`, where `np.load` would copy them."""
    stream = io.BytesIO(content)
    while stream.tell() < len(content):
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        table = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        stream.seek(table.nbytes, io.SEEK_CUR)
        yield table.reshape(shape)
