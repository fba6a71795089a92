"""Columns in memory: to CSV with every digit kept, and to rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpurt.errors import InputError
from gpurt.physics import Array


def as_csv(columns: Mapping[str, Array]) -> str:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [list(columns), *rows])


def by_row(table: Any) -> Any:
    """Each row of a table of pandas, astropy or NumPy as a dict. Anything else stays as it is."""
    if hasattr(table, "colnames") and hasattr(table, "itercols"):
        columns = {name: _cells(table[name]) for name in table.colnames}
    elif hasattr(table, "iterrows") and hasattr(table, "isna"):
        if table.columns.has_duplicates:
            raise InputError(
                f"two columns are named {table.columns[table.columns.duplicated()][0]}"
            )
        plain = table.astype(object).mask(table.isna(), None)
        columns = {name: _cells(column) for name, column in plain.items()}
    elif isinstance(table, np.ndarray) and table.dtype.names:
        columns = {name: _cells(table.ravel()[name]) for name in table.dtype.names}
    else:
        return table
    return (
        {name: cell for name, cell in zip(columns, row, strict=True) if cell is not None}
        for row in zip(*columns.values(), strict=True)
    )


def _cells(column: Any) -> Iterator[Any]:
    """A column's cells with their unit, and None for an empty one."""
    unit = getattr(column, "unit", None)
    for cell in column:
        if np.all(getattr(cell, "mask", False)):
            yield None
        elif isinstance(cell, str | bytes):
            yield (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)) or None
        elif cell is None or (np.ndim(cell) == 0 and cell != cell):
            yield None
        else:
            cell = getattr(cell, "unmasked", cell)
            yield cell * unit if unit and not hasattr(cell, "unit") else cell
