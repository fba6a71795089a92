"""Columns of numbers as CSV, with every digit kept."""

from collections.abc import Mapping

from gpurt.physics import Array


def as_csv(columns: Mapping[str, Array]) -> str:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [list(columns), *rows])
