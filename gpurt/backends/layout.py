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

    def values(name: str, holder: object) -> tuple[Any, ...]:
        return tuple(value(field, getattr(holder, field.name)) for field in structs()[name])

    def value(field: Field, given: Any) -> Any:
        if field.kind == "pointer":
            return 0 if given is None else address(given)
        return values(field.kind, given) if field.kind[0].isupper() else given

    return np.array(values(struct, source), dtype=dtype_of(struct, double))
