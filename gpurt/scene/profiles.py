"""A disk's profile as the user gives it: a table, or a function that is sampled into one."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, one_line
from gpurt.formats.files import cached_by_file
from gpurt.physics import Array
from gpurt.scene.unit_aliases import in_unit
from gpurt.scene.units import Number, split

_FUNCTION_SAMPLES = 4097
_RADIUS = Number(0, 1e12, "R_S")
_VALUES = {"temperature": Number(0, 1e13, "K"), "emissivity": Number(0, 1e200)}
_NAMES = {
    "radius": "radius r rad radii",
    "temperature": "temperature t temp t_eff teff t_effective effective_temperature kt t_col",
    "emissivity": "emissivity emis epsilon",
}
_SUFFIXES = {
    "radius": ("rs", "r_s", "rg", "r_g"),
    "temperature": ("k", "kev", "ev"),
    "emissivity": (),
}
# A heading's meaning, and the unit that it names, as in temperature_kev.
_COLUMNS = {meaning: (meaning, "") for meaning in _NAMES} | {
    f"{name}_{unit}".strip("_"): (meaning, unit)
    for meaning, names in _NAMES.items()
    for name in names.split()
    for unit in ("", *_SUFFIXES[meaning])
}


@dataclass(frozen=True, eq=False)
class Profile:
    """Temperature in K, or emissivity in any unit, against radius; straight between the rows."""

    quantity: str
    radius: Array
    values: Array
    file: str = ""

    def __call__(self, r: Array | float) -> Array:
        return np.asarray(np.interp(r, self.radius, self.values))

    def to_dict(self) -> dict[str, list[float]]:
        return {"radius": self.radius.tolist(), self.quantity: self.values.tolist()}


def from_columns(columns: Mapping[str, Any], source: str = "disk") -> Profile:
    quantity = next((name for name in _VALUES if name in columns), "")
    if set(columns) != {"radius", quantity}:
        raise InputError(f"{source}: needs radius, and one of temperature and emissivity")
    try:
        given = columns[quantity]
        if quantity == "temperature" and getattr(given, "unit", None):
            given = np.asarray(given) * in_unit(1 * given.unit, "K")
        if str(getattr(columns["radius"], "unit", None) or ""):
            raise InputError(f"{source}: radius must be plain numbers, in R_S")
        radius, values = np.array([columns["radius"], given], dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{source}: radius and {quantity} must be lists of one length") from None
    if radius.ndim != 1 or len(set(radius)) < 2:
        raise InputError(f"{source}: needs at least two different radii")
    wrong = ~(np.isfinite(radius + values) & (radius >= 0) & (values >= 0))
    if wrong.any():
        raise InputError(
            f"{source}: {quantity} = {values[wrong][0]:g} at radius {radius[wrong][0]:g}: "
            "both must be finite and not negative"
        )
    radius, values = np.unique([radius, values], axis=1)
    if (twice := radius[1:][np.diff(radius) == 0]).size:
        raise InputError(f"{source}: radius {twice[0]:g} has two different values")
    return Profile(quantity, radius, values)


@cached_by_file(64)
def from_file(path: Path) -> Profile:
    from gpurt.formats.delimited import DelimitedTable

    table = DelimitedTable(path, _COLUMNS, _COLUMNS, others_allowed=True)
    names = [name for name in table.columns if name in _COLUMNS]
    columns: dict[str, list[float]] = {_COLUMNS[name][0]: [] for name in names}
    if len(columns) != len(names):
        raise InputError(f"{path}: two of the columns {', '.join(names)} mean the same")
    for number, row in table:
        for name in names:
            (meaning, unit), cell = _COLUMNS[name], row.get(name, "")
            try:
                value = _VALUES.get(meaning, _RADIUS)(_with_unit(cell, meaning, unit))
                columns[meaning].append(value)
            except ValueError as error:
                raise InputError(
                    f"{path}, row {number}: {name} = {cell!r}: must be {error}"
                ) from None
    return dataclasses.replace(from_columns(columns, str(path)), file=str(path))


def _with_unit(cell: str, meaning: str, unit: str) -> object:
    try:
        number, own = split(cell)
    except ValueError:
        return cell
    if meaning == "emissivity" and not own[:1].isdigit() and own[:1] not in (".", ","):
        return number  # only its shape matters, so any unit will do
    return cell if own else f"{cell} {unit}"


def from_function(function: Callable[[Any], Any], r_in: float, r_out: float) -> Profile:
    """A function gives emissivity, or temperature if it returns an astropy quantity in kelvins."""
    radius = np.geomspace(r_in, r_out, _FUNCTION_SAMPLES)
    try:
        try:
            values = function(radius.copy())
        except (TypeError, ValueError):  # written for one radius at a time
            each = [function(r) for r in radius.tolist()]
            unit = getattr(each[0], "unit", 1)
            values = np.array([float(value / unit) for value in each]) * unit
        thermal = hasattr(values, "unit") and values.unit.is_equivalent(("K", "keV"))
        if thermal:
            values = values.value * in_unit(1 * values.unit, "K")
        values = np.broadcast_to(values, radius.shape)
    except Exception as error:
        raise InputError(f"disk: the function failed: {one_line(error)}") from error
    return from_columns({"radius": radius, "temperature" if thermal else "emissivity": values})
