"""A disk's profile as the user gives it: a table, or a function that is sampled into one."""

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, errors_at, one_line, quoted
from gpurt.formats.files import cached_by_file
from gpurt.physics import Array
from gpurt.scene.arrays import checked_array
from gpurt.scene.options import plain
from gpurt.scene.quantities import split_text
from gpurt.scene.unit_aliases import UnitError
from gpurt.scene.units import Number

_FUNCTION_SAMPLES = 4097
_RADIUS = Number(0, 1e30, "R_S")
_VALUES = {"temperature": Number(0, 1e13, "K"), "emissivity": Number(0, 1e300)}
_NAMES = {
    "radius": "radius r rad radii",
    "temperature": "temperature t temp t_eff teff t_effective effective_temperature kt t_col",
    "emissivity": "emissivity emis epsilon",
}
_SUFFIXES = {
    "radius": ("rs", "r_s", "rg", "r_g", "km", "cm", "au", "pc", "uas"),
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
    kind: type = float  # of the radii. A scene brings a relative kind to R_S.

    def __call__(self, r: Array | float) -> Array:
        return np.asarray(np.interp(r, self.radius, self.values))

    @functools.lru_cache(maxsize=64)  # noqa: B019  (so that equal scenes share their tables)
    def in_rs(self, factor: float) -> "Profile":
        return dataclasses.replace(self, radius=self.radius * factor, kind=float)

    def to_dict(self) -> dict[str, list[Any]]:
        radii = self.radius.tolist()
        if self.kind is not float:
            radii = [plain(self.kind(radius)) for radius in radii]
        return {"radius": radii, self.quantity: self.values.tolist()}


def from_columns(columns: Mapping[str, Any], source: str = "disk") -> Profile:
    quantity = next((name for name in _VALUES if name in columns), "")
    if set(columns) != {"radius", quantity}:
        raise InputError(f"{source}: needs radius, and one of temperature and emissivity")
    counts: Counter[type] = Counter()  # of the radii that are not in R_S

    def keep_unit(values: Any, kind: type) -> Any:
        counts[kind] += np.size(values)
        return values

    given = columns[quantity]
    with errors_at(source):
        if quantity == "emissivity" and hasattr(given, "unit"):  # only its shape matters
            given = np.ma.array(np.asarray(given), mask=getattr(given, "mask", False))
        radius = checked_array("radius", columns["radius"], _RADIUS, keep_unit)
        values = checked_array(quantity, given, _VALUES[quantity])
        if counts and max(counts.values()) < radius.size:
            raise InputError("the radii must all be in R_S or M, all lengths, or all angles")
    if radius.shape != values.shape:
        raise InputError(f"{source}: radius and {quantity} must be lists of one length")
    if radius.ndim != 1 or len(set(radius)) < 2:
        raise InputError(f"{source}: needs at least two different radii")
    radius, values = np.unique([radius, values], axis=1)
    if (twice := radius[1:][np.diff(radius) == 0]).size:
        raise InputError(f"{source}: radius {twice[0]:g} has two different values")
    return Profile(quantity, radius, values, kind=next(iter(counts), float))


@cached_by_file(64)
def from_file(path: Path) -> Profile:
    from gpurt.formats.delimited import DelimitedTable

    table = DelimitedTable(path, _COLUMNS, _COLUMNS, others_allowed=True)
    names = [name for name in table.columns if name in _COLUMNS]
    columns: dict[str, list[float]] = {_COLUMNS[name][0]: [] for name in names}
    if len(columns) != len(names):
        raise InputError(f"{path}: two of the columns {', '.join(names)} mean the same")
    emissivity_units: set[str] = set()
    for number, row in table:
        for name in names:
            (meaning, unit), cell = _COLUMNS[name], row.get(name, "")
            try:
                value, own = split_text(cell)
                if meaning == "emissivity":  # only its shape matters, so any one unit will do
                    emissivity_units.add(own)
                    if len(emissivity_units) > 1 or re.search(r"(?<![\w^*-])\d", own):
                        raise UnitError("one number, in the unit of the other rows")
                    own = ""
                columns[meaning].append(_VALUES.get(meaning, _RADIUS)(f"{value!r} {own or unit}"))
            except ValueError as error:
                raise InputError(
                    f"{path}, row {number}: {name} = {quoted(cell)}: must be "
                    f"{str(error) or 'one number'}"
                ) from None
    return dataclasses.replace(from_columns(columns, str(path)), file=str(path))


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
        values = values * np.ones_like(radius)
    except Exception as error:
        raise InputError(f"disk: the function failed: {one_line(error)}") from error
    return from_columns({"radius": radius, "temperature" if thermal else "emissivity": values})
