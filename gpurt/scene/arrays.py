"""The arguments of public functions that are arrays. Each element may be what an option may be."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from gpurt.errors import InputError, quoted
from gpurt.physics import Array
from gpurt.scene.options import plain
from gpurt.scene.quantities import split_array
from gpurt.scene.unit_aliases import UnitError
from gpurt.scene.units import Number, is_relative

# Brings numbers of a relative kind, such as `Seconds`, to R_S or R_S/c.
Resolver: TypeAlias = Callable[[Any, type], Any]

# These types alone, since a subclass of float may have a unit.
_PLAIN = {float, int, np.float64, np.float32, np.int64}


def checked_array(name: str, values: Any, number: Number, resolve: Resolver | None = None) -> Array:
    """Floats in the unit and the range of `number`, or an error that shows a value as it was given.

    Without `resolve`, a unit whose meaning depends on the hole's mass is refused.
    """
    try:
        return _read(values, number, resolve)
    except _ElementError as error:
        raise InputError(f"{name} = {error}") from None


def has_unit(values: Any) -> bool:
    """Whether any of the values has a unit. They must have passed `checked_array`."""
    try:
        _read(values, Number(-np.inf, np.inf), None)
    except _ElementError:
        return True
    return False


class _ElementError(Exception):
    """The value at fault, and what it must be."""


def _read(value: Any, number: Number, resolve: Resolver | None) -> Array:
    try:
        # NumPy would strip the units of a list's elements.
        if isinstance(value, list | tuple) and not _PLAIN.issuperset(map(type, value)):
            return np.array([_read(each, number, resolve) for each in value])
        given, unit = split_array(plain(value) if is_relative(value) else value)
        if given.dtype.kind != "f" and given.ndim:
            return _read(given.tolist(), number, resolve)
        if given.dtype.kind == "f":
            converted, kind = number.converted(given, unit)
        else:
            item = given.item()
            converted, kind = number.read(item.decode() if isinstance(item, bytes) else item)
        if kind is not float:
            if resolve is None:
                raise UnitError(f"in {number.unit} or in M, as no mass is known here")
            converted = resolve(converted, kind)
    except UnitError as error:
        raise _ElementError(f"{quoted(value, 60)}: must be {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise _ElementError(f"{quoted(value, 60)}: must be a number or an array of them") from None

    array = np.asarray(converted, float)
    if array.size and not number.low <= array.min() <= array.max() <= number.high:
        wrong = given[~((array >= number.low) & (array <= number.high))].flat[0]
        shown = f"{wrong:g} {unit}".strip() if given.dtype.kind == "f" else quoted(value)
        raise _ElementError(f"{shown}: must be {number.allowed}")
    return array
