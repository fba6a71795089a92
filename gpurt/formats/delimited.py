"""Tables as people and programs save them: any delimiter, decimal commas, titles and blank rows."""

import csv
import functools
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from gpurt.errors import InputError, quoted, suggestion
from gpurt.formats.aligned_columns import AlignedColumns, words_of
from gpurt.formats.foreign_tables import table_text
from gpurt.formats.numerals import with_plain_exponent
from gpurt.formats.spreadsheets import UNCALCULATED
from gpurt.formats.text import normalise_key

_DELIMITERS = ",;\t| "  # the last stands for any run of blanks
_HEADER_WITHIN = 200
_NOTE_COLUMNS = re.compile(r"(note|comment|remark|description)s?|unnamed:_0")
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|/\s*(.+))?", re.S)
_NUMBER = re.compile(r"([-+]?)(\d[\d.,'’\s]*|[.,]\d+)(?<!\s)([eE][-+]?\d+)?(\s*[^\d\s.,].*)?")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_RULE = re.compile(r"[-=+:| ]*[-=]{2}[-=+:| ]*|```\w*")
_TOTAL = re.compile(r"((grand |sub)?totale?s?|sum(me|a)?|gesamt|somme|average|mean):?", re.I)
_ERROR_CELL = re.compile(r"#([^\W\d][\w/ ]*[!?]|N/[AD]|NV|###+)")  # a spreadsheet's, as #DIV/0!
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!)")
_NO_VALUE = ("nan", "NaN", "NaT", "NA", "N/A", "--", "null", "<NA>")


class _Header(NamedTuple):
    names: int  # how many of its cells are known
    delimiter: str
    row: int
    cells: list[str]


class DelimitedTable:
    """The rows of a table under its header, which is found by the names in `known`.

    The cells of the `numeric` columns come with a decimal point, and with their heading's unit.
    `is_word(name, cell)` tells whether a cell that is no number is a value, and so not a unit.
    """

    def __init__(
        self,
        path: Path,
        known: Collection[str],
        numeric: Collection[str],
        *,
        encoding: str | None = None,
        others_allowed: bool = False,
        is_word: Callable[[str, str], bool] = lambda name, cell: False,
    ) -> None:
        self.path, self._known, self._others_allowed = path, known, others_allowed
        self._text = table_text(path, encoding)
        self._head = "\n".join(self._text.split("\n", 2 * _HEADER_WITHIN)[: 2 * _HEADER_WITHIN])
        self._aligned: AlignedColumns | None = None
        header = self._find_header()
        self._header, self._header_row = header.cells, header.row
        self._delimiter = self._body_delimiter(header)
        if self._delimiter == header.delimiter == " ":
            self._aligned = AlignedColumns(*[*self._head.split("\n"), ""][header.row - 1 :][:2])
        headings = self._with_index_column(header.cells)
        self.columns, self.units = zip(*map(_split_heading, headings), strict=True)
        self._numeric = [name in numeric for name in self.columns]
        for name, heading in zip(self.columns, headings, strict=True):
            if name and not (name in known or others_allowed or _NOTE_COLUMNS.fullmatch(name)):
                raise InputError(f"{path}: unknown column {heading!r}{suggestion(name, known)}")
            if name in known and self.columns.count(name) > 1:
                raise InputError(f"{path}: there are two columns named {name}")
        self._take_row_of_units(is_word)

    def count(self, most: int) -> int:
        """The number of rows, counted without reading their values, and up to `most` + 1."""
        return sum(1 for _ in itertools.islice(self._body(self._text), most + 1))

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's number, as the spreadsheet shows it, and its cells that are not empty."""
        for number, cells in self._body(self._text):
            row = {}
            for index, cell in enumerate(cells):
                name = self.columns[index] if index < len(self.columns) else ""
                if cell and not name and not self._is_row_number(cells, index):
                    raise InputError(
                        f"{self.path}, row {number}: {quoted(cell)} is in a column with no "
                        f"heading; put quotes round a value that holds {self._delimiter!r}"
                    )
                is_empty = (
                    not cell or cell in _NO_VALUE or (cell == "None" and self._numeric[index])
                )
                if name in self._known and not is_empty:
                    if cell.endswith(UNCALCULATED) or _SPREADSHEET_ERROR.fullmatch(cell):
                        raise InputError(
                            f"{self.path}, row {number}: {name} is {cell}; open the file in a "
                            "spreadsheet program, mend any error there, and save it"
                        )
                    row[name] = self._plain(cell, index, number) if self._numeric[index] else cell
            yield number, row

    def _is_row_number(self, cells: list[str], index: int) -> bool:
        """pandas puts those first, with no heading."""
        return cells[index].isdigit() and not any([*cells[:index], *self.columns[:index]])

    def _rows(self, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        if delimiter == " ":
            for number, line in enumerate(io.StringIO(text), start=1):
                is_body = self._aligned and number > self._header_row
                cells = self._aligned.cells(line) if self._aligned and is_body else words_of(line)
                if cells is None:
                    raise InputError(
                        f"{self.path}, row {number}: {quoted(line.strip())} has too few cells, and "
                        "they do not line up with the headings; write nan for an empty one"
                    )
                yield number, cells
            return
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for number, cells in enumerate(reader, start=1):
                yield number, list(map(str.strip, cells))
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: {error}") from None

    def _below(self, text: str, delimiter: str, row: int) -> Iterator[tuple[int, list[str]]]:
        """The rows after that one, less the empty ones, comments and ruled lines."""
        for number, cells in itertools.islice(self._rows(text, delimiter), row, None):
            first = next(filter(None, cells), "#")
            comment = first[0] == "#" and (not cells or cells[0] == first or first == "#")
            is_error = _ERROR_CELL.fullmatch(first) and any(cells[1:])
            comment = comment and not (is_error or _SPREADSHEET_ERROR.fullmatch(first))
            if not (comment or (first[0] in "-=+:|`" and _RULE.fullmatch(" ".join(cells)))):
                yield number, cells

    def _body(self, text: str) -> Iterator[tuple[int, list[str]]]:
        totals = []  # rows of totals, unless more values follow
        for number, cells in self._below(text, self._delimiter, self._header_row):
            if _TOTAL.fullmatch(next(filter(None, cells))):
                totals.append((number, cells))
            elif cells != self._header:
                yield from totals
                totals.clear()
                yield number, cells

    def _find_header(self) -> _Header:
        best, score = _Header(0, ",", 0, []), (0, 0, 0)
        for delimiter in _DELIMITERS:
            seen, rows = None, self._rows(self._head, delimiter)
            for number, cells in itertools.islice(rows, _HEADER_WITHIN):
                if delimiter == " " and cells[:1] in (["#"], ["%"], ["!"]):
                    cells = cells[1:]
                names = sum(name in self._known for name in {_split_heading(c)[0] for c in cells})
                found = _Header(names, delimiter, number, cells)
                # Of two similar rows, the first is a title unless values lie between them.
                own = (names, len(cells), number if seen is None else 0)
                if names and own > score and (delimiter != " " or self._heads_columns(found, best)):
                    best, score = found, own
                if seen is None and best.row and not names and any(map(_is_number, cells)):
                    seen = number
        if best.names:
            return best
        first = next((line for line in self._text.split("\n", 999) if line.strip()), "")
        words = re.split(r"[,;|\s]+", first.strip())
        if first and all(map(_is_number, words)):
            example = " ".join(itertools.islice(self._known, 2))
            raise InputError(
                f"{self.path} has no header row: what are its {len(words)} columns? Name them in a "
                f"first line, as in '# {example}'"
            )
        raise InputError(
            f"{self.path}: found no header row with a name such as {next(iter(self._known))}; the "
            f"file begins {first!r:.60}{suggestion(normalise_key(words[0]), self._known)}"
        )

    def _heads_columns(self, found: _Header, best: _Header) -> bool:
        """Tells a header from a title, if split at blanks: a header has a word for each value,
        or no words but known names."""
        if found.names <= best.names and best.delimiter != " " and len(best.cells) > 1:
            return False
        width = len(found.cells)
        return found.names == width > 1 or any(
            len(cells) - width in (0, 1)
            and len(cells) > 1
            and (found.names > 1 or any(map(_is_number, cells)))
            for delimiter in _DELIMITERS
            for _, cells in itertools.islice(self._below(self._head, delimiter, found.row), 1)
        )

    def _body_delimiter(self, header: _Header) -> str:
        """NumPy writes whatever header it is given, so the values may have another delimiter."""
        if len(header.cells) == 1:
            return "\t"  # with one column, a comma can only be part of a value
        firsts = {d: next(self._below(self._head, d, header.row), (0, []))[1] for d in _DELIMITERS}
        own = firsts[header.delimiter]
        if len(own) == 1 or (header.delimiter == " " and own and own[0][-1:] in ",;"):
            for delimiter, cells in firsts.items():
                fits = len(cells) == len(header.cells) and all(map(_is_number, cells))
                if fits and (header.delimiter, delimiter) != (";", ","):
                    return delimiter
        return header.delimiter

    def _with_index_column(self, headings: list[str]) -> list[str]:
        """pandas and R leave the heading of their rows' numbers out, if blanks separate columns."""
        rows = [cells for _, cells in self._body(self._head)]
        longer = all(len(cells) == len(headings) + 1 and cells[0].isdigit() for cells in rows)
        has_index = rows and longer and self._delimiter in " \t" and len(headings) > 1
        return ["", *headings] if has_index else headings

    def _take_row_of_units(self, is_word: Callable[[str, str], bool]) -> None:
        """The row below the header has units if they are in brackets, or if it has no value."""
        number, cells = next(self._body(self._head), (0, []))
        if len(cells) != len(self.columns):
            return
        # A heading that spans both rows comes twice.
        cells = ["" if cell and cell in self._header else cell for cell in cells]
        bracketed = all(re.fullmatch(r"[(\[].*[)\]]|", cell) for cell in cells)
        has_values = any(
            _is_number(cell)
            or cell[0] in "#='"
            or cell in (*_NO_VALUE, "None")
            or is_word(name, cell)
            for name, cell in zip(self.columns, cells, strict=True)
            if cell and name in self._known
        )
        if any(itertools.compress(cells, self._numeric)) and (bracketed or not has_values):
            stripped = (cell.strip("()[]-") for cell in cells)
            self.units = tuple(
                own or below for own, below in zip(self.units, stripped, strict=True)
            )
            self._header_row = number

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """The characters that some cell shows, unambiguously, to be decimal marks in this file."""
        marks = set()
        for _, cells in self._body(self._text):
            for cell in itertools.compress(cells, self._numeric):
                found = _NUMBER.fullmatch(with_plain_exponent(cell))
                if found and (found[3] or not _MAY_BE_THOUSANDS.fullmatch(found[2])):
                    last = re.search(r"([.,])\d*$", found[2])
                    if last and found[2].count(last[1]) == 1:
                        marks.add(last[1])
        return marks

    def _plain(self, cell: str, index: int, row: int) -> str:
        """A numeric cell with a decimal point, no thousands separators, and its unit."""
        if len(cell) > 3 and cell.startswith('="') and cell.endswith('"'):
            cell = cell[2:-1]
        found = _NUMBER.fullmatch(with_plain_exponent(cell.lstrip("'")))
        if not found:
            return cell
        sign, digits, exponent, unit = found.groups("")
        if _MAY_BE_THOUSANDS.fullmatch(digits) and not exponent:
            mark = digits[-4]
            usual = "," if self._delimiter == ";" else "."
            if mark not in (self._decimal_marks or {usual}) or len(self._decimal_marks) > 1:
                raise InputError(
                    f"{self.path}, row {row}: {self.columns[index]} = {cell} is ambiguous, as "
                    f"{mark!r} may mark decimals or thousands; write {digits.replace(mark, '')} "
                    f"or {digits}0"
                )
        grouped = re.fullmatch(r"(\d{1,3}([.,'’\s])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?", digits)
        if grouped and (grouped[3] or grouped[2] not in ".," or digits.count(grouped[2]) > 1):
            digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        number = sign + digits.replace(",", ".") + exponent
        return (number + (unit or f" {self.units[index]}")).strip()


def _split_heading(heading: str) -> tuple[str, str]:
    """`Distance (Mpc)` and `distance / Mpc` are the column `distance`, in Mpc."""
    found = _HEADING.fullmatch(unicodedata.normalize("NFKC", heading).lstrip("#% "))
    assert found is not None
    return normalise_key(found[1]), (found[2] or found[3] or "").strip()


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(with_plain_exponent(cell)))
