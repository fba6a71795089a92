"""Lays out the kernels' arguments in memory, from the structs that kernels/params.h declares."""

import functools
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpurt.backends.kernel.source import read_kernel_file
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


def pack(source: object, double: bool, address: Callable[[Any], int]) -> Array:
    """The struct of the same name as `source`'s class, filled from its attributes.

    `address` gives the address of an array on the device.
    """
    struct = type(source).__name__
    return np.array(_values(struct, source, address), dtype=dtype_of(struct, double))


@functools.cache
def _reader(struct: str) -> tuple[Callable[[object], Any], list[tuple[int, str]]]:
    """A getter of all the fields; and the index and the kind of each pointer and nested struct."""
    fields = structs()[struct]
    nested = [
        (k, f.kind) for k, f in enumerate(fields) if f.kind == "pointer" or f.kind in structs()
    ]
    return operator.attrgetter(*(field.name for field in fields)), nested


@functools.cache
def zeros(struct: str) -> Array:
    """In single precision, for a kernel that does not read that argument."""
    return np.zeros((), dtype_of(struct, False))


@functools.cache
def _zeros(struct: str) -> tuple[Any, ...]:
    return tuple(zeros(struct).item())


def _values(struct: str, source: object, address: Callable[[Any], int]) -> tuple[Any, ...]:
    if source is None:
        return _zeros(struct)
    read, nested = _reader(struct)
    values = list(read(source))
    for index, kind in nested:
        if kind != "pointer":
            values[index] = _values(kind, values[index], address)
        else:
            values[index] = 0 if values[index] is None else address(values[index])
    return tuple(values)
