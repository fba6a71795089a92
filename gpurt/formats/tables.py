"""Columns in memory: to CSV with every digit kept, and to rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpurt.errors import InputError
from gpurt.physics import Array


def as_csv(columns: Mapping[str, Array]) -> str:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [list(columns), *rows])


def columns_of(table: Any) -> Any:
    """The columns of a table of pandas, astropy or NumPy, by name. Anything else stays as it is."""
    if hasattr(table, "colnames") and hasattr(table, "itercols"):
        return {name: table[name] for name in table.colnames}
    if hasattr(table, "iterrows") and hasattr(table, "isna"):
        if table.columns.has_duplicates:
            raise InputError(
                f"two columns are named {table.columns[table.columns.duplicated()][0]}"
            )
        return dict(table.astype(object).mask(table.isna(), None).items())
    if isinstance(table, np.ndarray) and table.dtype.names:
        return {name: table.ravel()[name] for name in table.dtype.names}
    return table


def by_row(table: Any) -> Any:
    """Each row of such a table as a dict, without its empty cells. Anything else stays as it is."""
    if (columns := columns_of(table)) is table:
        return table
    return (
        {name: cell for name, cell in zip(columns, row, strict=True) if cell is not None}
        for row in zip(*map(cells_of, columns.values()), strict=True)
    )


def elements_of(values: Any) -> Iterator[Any]:
    """The elements of a list or an array. Those of astropy's column keep its unit."""
    unit = getattr(values, "unit", None)
    has_unit = unit is not None and not isinstance(unit, str)  # pandas's is a resolution
    for element in values:
        is_number = isinstance(element, np.number | np.ndarray) and not np.ma.is_masked(element)
        yield element * unit if has_unit and is_number and not hasattr(element, "unit") else element


def cells_of(column: Any) -> Iterator[Any]:
    """A column's elements, with None for an empty, masked or NaN one."""
    for cell in elements_of(column):
        if isinstance(cell, str | bytes):
            yield (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)) or None
        elif np.all(getattr(cell, "mask", False)) or (np.ndim(cell) == 0 and cell != cell):
            yield None
        else:
            yield cell
