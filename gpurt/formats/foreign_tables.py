"""Tables that are not delimited text, each read by its own library and handed on as CSV."""

import csv
import datetime
import io
import json
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, one_line
from gpurt.formats.markup_tables import html_rows, latex_rows
from gpurt.formats.spreadsheets import sheet_rows
from gpurt.formats.tables import columns_of
from gpurt.formats.text import read_text

_BY_MAGIC = {b"SIMPLE  =": "fits", b"PAR1": "parquet", b"\x89HDF": "hdf5"}
_BY_CONTENT = {
    r"\s*# %ECSV": "ascii.ecsv",
    r"\s*<\?xml.*<VOTABLE": "votable",
    r"\s*(<.*)?<table": "html",
    r".*\\begin\{(tabular|longtable|deluxetable)": "latex",
    r".*Byte-by-byte Description": "ascii.mrt",
    r"(\\[^\n]*\n)*(\|[^\n]*\| *\n){1,4} ": "ascii.ipac",
    r"(#[^\n]*\n)*[^\n]*\n\d*[NS](\t\d*[NS])+\n": "ascii.rdb",
}


def table_text(path: Path, encoding: str | None) -> str:
    """The text of a table, whatever kind of file holds it."""
    try:
        head = b""
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                head = file.read(9)
        if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) and path.suffix.lower() != ".npz":
            return _as_csv(sheet_rows(path))
        with warnings.catch_warnings(action="ignore"):
            if (rows := _binary_rows(path, head)) is not None:
                return _as_csv(rows)
        text = read_text(path, encoding)
        with warnings.catch_warnings(action="ignore"):
            return text if (rows := _marked_up_rows(text)) is None else _as_csv(rows)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has its own ways to refuse a file
        raise InputError(f"cannot read {path} as a table: {one_line(error)}") from None


def _binary_rows(path: Path, head: bytes) -> Iterable[Sequence[Any]] | None:
    if head.startswith((b"\x93NUMPY", b"PK\3\4")):
        with path.open("rb") as file:
            found = np.load(file)
            names = found.files if hasattr(found, "files") else found.dtype.names
            return _from_columns({name: found[name] for name in names}) if names else found.tolist()
    for magic, kind in _BY_MAGIC.items():
        if head.startswith(magic):
            return _with_astropy(path, kind)
    return None


def _marked_up_rows(text: str) -> Iterable[Sequence[Any]] | None:
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return _from_json(json.loads(text))
    for pattern, kind in _BY_CONTENT.items():
        if re.match(pattern, text[:20_000], re.S | (re.I if "html" in kind else 0)):
            if kind == "votable":
                return _with_astropy(io.BytesIO(text.encode()), kind)
            if kind == "html":
                return html_rows(text)
            if kind == "latex":
                return latex_rows(text)
            return _with_astropy(text.lstrip("\n").splitlines(), kind)
    return None


def _with_astropy(source: Any, kind: str) -> Iterable[Sequence[Any]]:
    from astropy.table import Table

    return _from_columns(columns_of(Table.read(source, format=kind)))


def _from_json(data: Any) -> Iterable[Sequence[Any]]:
    """The rows of JSON as pandas writes it: by column, by record, split, or with a schema."""
    index = []
    if isinstance(data, dict) and "data" in data:
        if "columns" in data:
            return [data["columns"], *data["data"]]
        index = data.get("schema", {}).get("primaryKey", [])
        data = data["data"]
    if isinstance(data, dict) and all(map(str.isdigit, data)):
        data = list(data.values())
    elif isinstance(data, dict) and all(isinstance(column, dict) for column in data.values()):
        labels = dict.fromkeys(label for column in data.values() for label in column)
        data = [{name: column.get(label) for name, column in data.items()} for label in labels]
    if not isinstance(data, list):
        return _from_columns(data)
    names = dict.fromkeys(name for row in data for name in row)
    if index == ["index"]:  # pandas's row numbers, and not the option of that name
        names.pop("index")
    return [list(names), *([row.get(name) for name in names] for row in data)]


def _from_columns(columns: dict[str, Any]) -> Iterable[Sequence[Any]]:
    headings, lists = [], []
    for name, column in columns.items():
        unit, kind = (
            getattr(column, "unit", None) or "",
            getattr(column, "dtype", np.dtype("O")).kind,
        )
        if kind == "m":
            column, unit = column / np.timedelta64(1, "s"), "s"
        elif kind == "M":  # as texts, since `tolist` might give counts of nanoseconds
            column = column.astype(str)
        headings.append(f"{name} [{unit}]" if str(unit).strip("-") else name)
        lists.append(column.tolist() if hasattr(column, "tolist") else column)
    return [headings, *zip(*lists, strict=True)]


def _as_csv(rows: Iterable[Sequence[Any]]) -> str:
    def text(cell: object) -> str:
        if isinstance(cell, float):  # a spreadsheet has no whole numbers, and no ambiguous marks
            if cell.is_integer():
                return f"{cell:.0f}"
            return "" if np.isnan(cell) else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
        if isinstance(cell, datetime.timedelta):
            return f"{text(cell.total_seconds())} s"
        return "" if cell is None else cell.decode() if isinstance(cell, bytes) else str(cell)

    csv.writer(out := io.StringIO(), lineterminator="\n").writerows(map(text, row) for row in rows)
    return out.getvalue()
