"""The first sheet of a workbook that has any cells.

calamine reads the values. It gives an error, a formula with no stored value and a merged cell's
other places as empty cells, so the XML of .xlsx and .ods is searched for those.
"""

import inspect
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from gpurt.errors import warn

UNCALCULATED = " (a formula with no stored value)"

Place = tuple[int, int]  # row and column, from 0
Range = tuple[Place, Place]  # its first and last


def sheet_rows(path: Path) -> list[list[Any]]:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    # calamine lists no merged cells of .ods. From 0.12 on it must be told whether to load them.
    is_ods = _is_ods(path)
    must_ask = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    options = {"load_merged_cells": not is_ods} if must_ask else {}
    for index, name in enumerate(book.sheet_names):
        sheet = book.get_sheet_by_name(name, **options)
        if rows := sheet.to_python(False):
            hidden = _hidden_cells(path, index, is_ods)
            faults, spans = hidden or ({}, [])
            _mend(rows, faults, spans if is_ods else (sheet.merged_cell_ranges or []))
            if hidden is None and _has_gaps(rows):
                warn(
                    f"{path} has empty cells, and in this format an error or a formula with no "
                    "stored value reads as one; to be sure, save it as .xlsx"
                )
            return rows
    return []


def _is_ods(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "content.xml" in archive.namelist()


def _has_gaps(rows: list[list[Any]]) -> bool:
    """Whether a row that has numbers lacks a cell in a column that has any."""
    used = {column for row in rows for column, cell in enumerate(row) if cell != ""}
    numeric = (row for row in rows if any(isinstance(cell, int | float) for cell in row))
    return any(row[column] == "" for row in numeric for column in used)


def _mend(rows: list[list[Any]], faults: dict[Place, str], merged: list[Range]) -> None:
    """Writes each fault into its cell, and a merged cell's value into all its places."""
    for (row, column), text in faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for (top, left), (bottom, right) in merged:
        if value := rows[top][left : left + 1] if top < len(rows) else []:
            for cells in rows[top : bottom + 1]:
                cells[left : right + 1] = value * len(cells[left : right + 1])


def _hidden_cells(
    path: Path, sheet: int, is_ods: bool
) -> tuple[dict[Place, str], list[Range]] | None:
    """The text of each faulty cell, and the merged ranges that calamine does not list.

    None for the binary formats, .xls and .xlsb.
    """
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if is_ods:
            return _of_ods(archive.read("content.xml"), sheet)
        if "xl/workbook.xml" in archive.namelist():
            return dict(_faults_of_xlsx(archive, sheet)), []
    return None


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _faults_of_xlsx(archive: zipfile.ZipFile, sheet: int) -> Iterator[tuple[Place, str]]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link = _attributes(book.findall(".//{*}sheet")[sheet])["id"]
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"""<(\w+:)?f[ >/]|t=["']e["']""", xml):
        return
    # XlsxWriter stores 0 for every formula, and asks whoever opens the file to calculate them.
    is_stale = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
    )
    row = -1
    for element in ElementTree.fromstring(xml).iterfind(".//{*}row"):
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            places = (26**power * (ord(a) - 64) for power, a in enumerate(reversed(letters)))
            column = sum(places) - 1 if letters else column + 1
            formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
            is_missing = (not value and cell.get("t") != "str") or (is_stale and value == "0")
            if cell.get("t") == "e":
                yield (row, column), value or "#N/A"
            elif formula is not None and is_missing and cell.get("t") != "inlineStr":
                yield (row, column), f"={formula}{UNCALCULATED}"


def _of_ods(xml: bytes, sheet: int) -> tuple[dict[Place, str], list[Range]]:
    faults: dict[Place, str] = {}
    spans = []
    table = ElementTree.fromstring(xml).findall(".//{*}spreadsheet/{*}table")[sheet]
    row = 0
    for element in table.iterfind(".//{*}table-row"):
        column, height = 0, int(_attributes(element).get("number-rows-repeated", 1))
        for cell in element:
            own, text = _attributes(cell), "".join(cell.itertext())
            width = int(own.get("number-columns-repeated", 1))
            down, across = (
                max(int(own.get(f"number-{axis}-spanned", 1)), 1) for axis in ("rows", "columns")
            )
            if down * across > 1:
                spans.append(((row, column), (row + down - 1, column + across - 1)))
            if own.get("value-type") == "error" or ("formula" in own and "value-type" not in own):
                fault = text or f"={own.get('formula', '').partition('=')[2]}{UNCALCULATED}"
                places = itertools.product(range(row, row + height), range(column, column + width))
                faults |= dict.fromkeys(itertools.islice(places, 1000), fault)
            column += width
        row += height
    return faults, spans
