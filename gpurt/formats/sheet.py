"""CSV as spreadsheets save it: any delimiter, decimal commas, titles and blank rows."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from gpurt.errors import InputError, suggestion
from gpurt.formats.text import normalise_key, read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 100
_FOR_PEOPLE = re.compile(r"(note|comment|remark|description)s?")  # columns that are passed over
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?", re.S)
_NUMBER = re.compile(r"([-+−]?)(\d[\d.,'’\s]*|[.,]\d+)(?<!\s)([eE][-+−]?\d+)?(\s*[^\d\s.,].*)?")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Sheet:
    """The rows of a table under its header, which is found by the names in `known`.

    The cells of the `numeric` columns come with a decimal point, and with their heading's unit.
    """

    def __init__(
        self,
        path: Path,
        known: Collection[str],
        numeric: Collection[str],
        *,
        encoding: str | None = None,
        others_allowed: bool = False,
    ) -> None:
        self.path = path
        self._text = read_text(path, encoding)
        self._delimiter, self._header_row, self._header = self._find_header(known)
        self.columns, self._units = zip(*map(_split_heading, self._header), strict=True)
        self._known = known
        self._numeric = [name in numeric for name in self.columns]
        for name, heading in zip(self.columns, self._header, strict=True):
            if name and not (name in known or others_allowed or _FOR_PEOPLE.fullmatch(name)):
                raise InputError(f"{path}: unknown column {heading!r}{suggestion(name, known)}")
            if name in known and self.columns.count(name) > 1:
                raise InputError(f"{path}: there are two columns named {name}")
        self._marks = self._decimal_marks()

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's number, as the spreadsheet shows it, and its cells that are not empty."""
        for number, cells in self._body():
            row = {}
            for index, cell in enumerate(cells):
                name = self.columns[index] if index < len(self.columns) else ""
                if cell and not name:
                    raise InputError(
                        f"{self.path}, row {number}: {cell!r} is in a column with no heading; "
                        f"put quotes round a value that holds {self._delimiter!r}"
                    )
                if cell and name in self._known:
                    row[name] = self._plain(cell, index, number) if self._numeric[index] else cell
            yield number, row

    def _rows(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(self._text), delimiter=delimiter, skipinitialspace=True)
        try:
            for number, cells in enumerate(reader, start=1):
                yield number, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: {error}") from None

    def _body(self) -> Iterator[tuple[int, list[str]]]:
        for number, cells in itertools.islice(self._rows(self._delimiter), self._header_row, None):
            comment = cells and re.match(r"#(\s|$)|```", cells[0]) and not any(cells[1:])
            if any(cells) and cells != self._header and not comment:
                yield number, cells

    def _find_header(self, known: Collection[str]) -> tuple[str, int, list[str]]:
        best: tuple[tuple[int, int, int], str, int, list[str]] = ((0, 0, 0), ",", 0, [])
        for delimiter in _DELIMITERS:
            seen = None
            for number, cells in itertools.islice(self._rows(delimiter), _HEADER_WITHIN):
                names = sum(_split_heading(cell)[0] in known for cell in cells)
                # Of two like rows, the first is a title unless values lie between them.
                score = (names, len(cells), number if seen is None else 0)
                if names and score > best[0]:
                    best = (score, delimiter, number, cells)
                if seen is None and best[2] and not names and any(map(_NUMBER.fullmatch, cells)):
                    seen = number
        _, delimiter, number, cells = best
        if not cells:
            first = next((line for line in self._text.split("\n") if line.strip()), "")
            word = normalise_key(re.split("[,;\t|]", first)[0])
            raise InputError(
                f"{self.path}: found no header row with a name such as {next(iter(known))}; "
                f"the file begins {first!r:.60}{suggestion(word, known)}"
            )
        # With one column, a comma can only be part of a value.
        return (delimiter if len(cells) > 1 else "\t"), number, cells

    def _decimal_marks(self) -> set[str]:
        """The marks that some cell shows, beyond doubt, to be decimal in this file."""
        marks = set()
        for _, cells in self._body():
            for cell in itertools.compress(cells, self._numeric):
                found = _NUMBER.fullmatch(cell)
                if found and (found[3] or not _MAY_BE_THOUSANDS.fullmatch(found[2])):
                    last = re.search(r"([.,])\d*$", found[2])
                    if last and found[2].count(last[1]) == 1:
                        marks.add(last[1])
        return marks

    def _plain(self, cell: str, index: int, row: int) -> str:
        if len(cell) > 3 and cell.startswith('="') and cell.endswith('"'):
            cell = cell[2:-1]
        found = _NUMBER.fullmatch(cell.lstrip("'"))
        if not found:
            return cell
        sign, digits, exponent, unit = found.groups("")
        if _MAY_BE_THOUSANDS.fullmatch(digits) and not exponent:
            mark = digits[-4]
            usual = "," if self._delimiter == ";" else "."
            if mark not in (self._marks or {usual}) or len(self._marks) > 1:
                raise InputError(
                    f"{self.path}, row {row}: {self.columns[index]} = {cell} is ambiguous, as "
                    f"{mark!r} may mark decimals or thousands; write {digits.replace(mark, '')} "
                    f"or {digits}0"
                )
        grouped = re.fullmatch(r"(\d{1,3}([.,'’\s])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?", digits)
        if grouped and (grouped[3] or grouped[2] not in ".," or digits.count(grouped[2]) > 1):
            digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        return (
            f"{sign}{digits.replace(',', '.')}{exponent}{unit or ' ' + self._units[index]}".strip()
        )


def _split_heading(heading: str) -> tuple[str, str]:
    """`Distance (Mpc)` is the column `distance`, in Mpc."""
    found = _HEADING.fullmatch(heading.lstrip("# "))
    assert found is not None
    return normalise_key(found[1]), (found[2] or "").strip()
