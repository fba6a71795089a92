"""Splits the lines of a table whose columns are separated by blanks, where a cell may be empty."""

import csv
import re

_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+(?: +[(\[][^)\]]*[)\]])?)""")
_RULED = re.compile(r"\s*([-=])\1*( +\1+)+\s*")


def without_comment(line: str) -> str:
    return re.sub(r"(?<=\S)\s+#.*", "", line).rstrip("\n")


def words_of(line: str) -> list[str]:
    return list(map("".join, _WORD.findall(without_comment(line))))


class AlignedColumns:
    """`header` is the line of headings, and `below` the next, which may rule each column."""

    def __init__(self, header: str, below: str) -> None:
        is_commented = header.lstrip()[:2] in ("# ", "% ", "! ")
        self._spans = [word.span() for word in _WORD.finditer(without_comment(header))]
        self._spans = self._spans[is_commented:]
        rules = [rule.span() for rule in re.finditer(r"\S+", below)]
        self._is_ruled = bool(_RULED.fullmatch(below)) and len(rules) == len(self._spans)
        self._spans = rules if self._is_ruled else self._spans
        self._may_have_index = header.startswith("  ") and not (is_commented or self._is_ruled)
        self._is_single_spaced = "  " not in header and not header.startswith(" ")

    def cells(self, line: str) -> list[str] | None:
        """The line's cells, or None if some are missing and nothing shows which."""
        line, width = without_comment(line), len(self._spans)
        words, placed = words_of(line), self._by_position(line)
        if placed and (self._is_ruled or len(placed) > width):
            return placed
        if len(words) >= width or not words or words[0].startswith("#"):
            return words
        readings = {tuple(placed)} if placed else set()
        single = next(csv.reader([line], delimiter=" "))
        if self._is_single_spaced and len(single) == width:  # as pandas writes with sep=" "
            readings.add(tuple(single))
        if not re.search(r"^\s|\s\s", line.rstrip()):  # only the last cells are missing
            readings.add((*words, *[""] * (width - len(words))))
        return list(readings.pop()) if len(readings) == 1 else None

    def _by_position(self, line: str) -> list[str] | None:
        """If each word lies over a rule, or begins or ends where a heading does.

        pandas's row number, which has no heading, comes as one more cell.
        """
        index = re.match(r"\d+(?= |$)", line) if self._may_have_index else None
        numbers = [index[0]] if index and index.end() < self._spans[0][0] else []
        cells: list[list[str]] = [[] for _ in self._spans]
        for word in list(_WORD.finditer(line))[len(numbers) :]:
            start, end = word.span()
            fitting = [
                cell
                for cell, (left, right) in zip(cells, self._spans, strict=True)
                if end == right
                or (start == left and not numbers)
                or (self._is_ruled and left <= start and end <= right)
            ]
            if len(fitting) != 1 or (fitting[0] and not self._is_ruled):
                return None
            fitting[0].append("".join(word.groups("")))
        return numbers + list(map(" ".join, cells))
