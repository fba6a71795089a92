"""Lays out the kernels' arguments in memory, from the structs that kernels/params.h declares."""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpurt.backends.source import read_kernel_file
from gpurt.physics import Array


class Field(NamedTuple):
    name: str
    kind: str  # a C type, a struct's name, or "pointer"
    shape: tuple[int, ...]


@functools.cache
def structs() -> dict[str, list[Field]]:
    found: dict[str, list[Field]] = {}
    for struct, body in re.findall(r"struct (\w+) \{(.*?)\};", read_kernel_file("params.h"), re.S):
        found[struct] = [
            Field(name, "pointer" if star else kind, (int(count),) if count else ())
            for kind, star, names in re.findall(
                r"(\w+)(\*?) ([\w, \[\]]+);", body.replace("const ", "")
            )
            for name, count in re.findall(r"(\w+)(?:\[(\d+)\])?", names)
        ]
    return found


@functools.cache
def dtype_of(struct: str, double: bool) -> np.dtype[Any]:
    simple = {"pointer": "u8", "int": "i4", "float": "f4", "scalar": "f8" if double else "f4"}
    fields = [
        (f.name, simple.get(f.kind) or dtype_of(f.kind, double), f.shape) for f in structs()[struct]
    ]
    return np.dtype(fields, align=True)


def pack(struct: str, source: object, double: bool, address: Callable[[Any], int]) -> Array:
    """A struct filled from the attributes of `source`. `address` locates an array for a kernel."""
    return np.array(_values(struct, source, address), dtype=dtype_of(struct, double))


def _values(struct: str, source: object, address: Callable[[Any], int]) -> tuple[Any, ...]:
    values = []
    for name, kind, _ in structs()[struct]:
        value = getattr(source, name)
        if kind == "pointer":
            value = 0 if value is None else address(value)
        values.append(_values(kind, value, address) if kind[0].isupper() else value)
    return tuple(values)
