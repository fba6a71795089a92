"""The quantities of a `Gas` as arrays, whether they were given as numbers, arrays or functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpurt.errors import InputError, one_line
from gpurt.physics import Array
from gpurt.scene.arrays import checked_array
from gpurt.scene.gas_grid import QUANTITIES, VECTORS
from gpurt.scene.units import Number


def values_on(quantities: Mapping[str, Any], *axes: Array, are_given: bool) -> dict[str, Array]:
    """Each quantity by component, r, θ and φ. A dimension may have one element for all.

    Arrays belong to axes that the user gave, and are refused unless these `are_given`.
    """
    found = {}
    for name, value in quantities.items():
        parts = _called(name, value, axes) if callable(value) else value
        if name not in VECTORS:
            parts = [parts]
        elif isinstance(parts, str) or not np.iterable(parts) or len(list(parts)) != 3:
            raise InputError(f"{name}: must be three components, along r, theta and phi")
        arrays = [_component(name, part, axes, are_given or callable(value)) for part in parts]
        found[name] = np.array(np.broadcast_arrays(*arrays))
    return found


def _component(name: str, value: Any, axes: tuple[Array, ...], may_be_array: bool) -> Array:
    array = _numbers(name, _called(name, value, axes) if callable(value) else value)
    if array.ndim and not (may_be_array or callable(value)):
        raise InputError(f"{name} is an array, so the axes r and theta must be given")
    if array.ndim in (0, 2):  # a list could belong to any axis
        array = array.reshape(array.shape + (1,) * (3 - array.ndim))
    shape = tuple(axis.size for axis in axes)
    if array.ndim != 3 or any(n not in (1, m) for n, m in zip(array.shape, shape, strict=True)):
        raise InputError(f"{name} has the shape {array.shape}, and r, theta and phi make {shape}")
    return array


def _numbers(name: str, values: Any) -> Array:
    """In the quantity's unit. `GasGrid` checks their range, since it knows where there is gas."""
    if type(values) is np.ndarray and values.dtype.kind in "bfiu":
        return np.asarray(values, float)
    return checked_array(name, values, Number(-np.inf, np.inf, QUANTITIES[name].unit))


def _called(name: str, function: Callable[..., Any], axes: tuple[Array, ...]) -> Any:
    try:
        with np.errstate(all="ignore"):
            try:
                return function(*np.meshgrid(*axes, indexing="ij"))
            except (TypeError, ValueError):  # written for one point at a time
                outputs = np.size(function(*(float(axis[0]) for axis in axes)))
                return np.vectorize(function, "d" * outputs)(*np.meshgrid(*axes, indexing="ij"))
    except Exception as error:
        raise InputError(
            f"{name}: the function of r, theta and phi failed: {one_line(error)}"
        ) from error
