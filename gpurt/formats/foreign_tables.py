"""Tables that are not delimited text, each read by its own library and handed on as CSV."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, one_line
from gpurt.formats.text import read_text

_BY_MAGIC = {b"SIMPLE  =": "fits", b"PAR1": "parquet", b"\x89HDF": "hdf5"}
_BY_CONTENT = {
    r"\s*# %ECSV": "ascii.ecsv",
    r"\s*<\?xml.*<VOTABLE": "votable",
    r"\s*(<.*)?<table": "html",
    r".*\\begin\{(tabular|deluxetable)": "latex",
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
    if head.startswith(b"\x93NUMPY") or (head.startswith(b"PK") and path.suffix.lower() == ".npz"):
        with path.open("rb") as file:
            found = np.load(file)
            names = found.files if hasattr(found, "files") else found.dtype.names
            return _from_columns({name: found[name] for name in names}) if names else found.tolist()
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        from python_calamine import CalamineWorkbook

        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = (book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names)
        return next(filter(None, sheets), [])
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
                return _from_html(text)
            if kind == "latex":
                return _from_latex(text)
            return _with_astropy(text.lstrip("\n").splitlines(), kind)
    return None


def _from_latex(text: str) -> list[list[str]]:
    """A LaTeX table's rows. astropy's reader misreads a row of units, and pandas's rules."""
    text = re.sub(r"\\startdata|\\enddata", r"\\\\", text.replace("} \\colhead", "} & \\colhead"))
    text = re.sub(r"(?<!\\)%.*|\\(begin|end)\{.*", "", text)
    rows = (re.sub(r"\\[A-Za-z]+|[{}$\\]", "", row) for row in text.split("\\\\"))
    return [[cell.strip() for cell in row.split("&")] for row in rows if "&" in row]


def _from_html(text: str) -> list[list[str]]:
    import html

    rows = re.findall(r"<tr\b.*?</tr>", text, re.S | re.I)
    cells = (re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.S | re.I) for row in rows)
    return [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells]


def _with_astropy(source: Any, kind: str) -> Iterable[Sequence[Any]]:
    from astropy.table import Table

    columns = Table.read(source, format=kind).columns.items()
    return _from_columns({f"{k} [{c.unit}]" if str(c.unit or "") else k: c for k, c in columns})


def _from_json(data: Any) -> Iterable[Sequence[Any]]:
    """The rows of JSON as pandas writes it: by column, by record, split, or with a schema."""
    if isinstance(data, dict) and "data" in data:
        if "columns" in data:
            return [data["columns"], *data["data"]]
        data = data["data"]
    if isinstance(data, dict) and all(map(str.isdigit, data)):
        data = list(data.values())
    if isinstance(data, list):
        names = list(dict.fromkeys(name for row in data for name in row))
        return [names, *([row.get(name) for name in names] for row in data)]
    return _from_columns(
        {k: list(v.values()) if isinstance(v, dict) else v for k, v in data.items()}
    )


def _from_columns(columns: dict[str, Any]) -> Iterable[Sequence[Any]]:
    lists = (c.tolist() if hasattr(c, "tolist") else c for c in columns.values())
    return [list(columns), *zip(*lists, strict=True)]


def _as_csv(rows: Iterable[Sequence[Any]]) -> str:
    def text(cell: object) -> str:
        if isinstance(cell, float):  # a spreadsheet has no whole numbers, and no ambiguous marks
            if cell.is_integer():
                return f"{cell:.0f}"
            return "" if np.isnan(cell) else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
        return "" if cell is None else cell.decode() if isinstance(cell, bytes) else str(cell)

    csv.writer(out := io.StringIO(), lineterminator="\n").writerows(map(text, row) for row in rows)
    return out.getvalue()
