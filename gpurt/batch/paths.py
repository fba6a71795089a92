"""A film's path: a table of keys, each at its own second."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpurt.batch.jobs import MAX_FRAMES, OptionTable
from gpurt.errors import InputError, errors_at
from gpurt.formats.tables import by_row
from gpurt.physics import Array
from gpurt.scene.options import checked
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS, HARDWARE, check_name
from gpurt.scene.sources import ALTERNATIVES
from gpurt.scene.units import Number

SECONDS = Number(0, 1e8, "s")
_CLOCK = ("second", "seconds")  # either is the heading of that column
_OF_WHOLE_FILM = ("res", *FILE_OPTIONS, *HARDWARE)


class Track(NamedTuple):
    """The keys of one option."""

    seconds: Array
    keys: list[Any]


def read_path(table: Any, encoding: str | None = None) -> dict[str, Track]:
    """From a file, a table in memory, or a list of dicts. An empty cell is no key."""
    source = os.fspath(table) if isinstance(table, str | os.PathLike) else "keys"
    keys: dict[str, dict[float, Any]] = {}
    for where, row in _rows(table, encoding):
        with errors_at(f"{source}, {where}"):
            second = _second_of(row)
            for name, value in row.items():
                if check_name(name) in _OF_WHOLE_FILM:
                    raise InputError(f"{name}: is the same for a whole film, so it can have no key")
                ALL_OPTIONS[name].read(value)
                if second in keys.setdefault(name, {}):
                    raise InputError(f"{name} has a key at second {second:g} already")
                keys[name][second] = value
    for name in sorted(keys.keys() & ALTERNATIVES.keys()):
        if ALTERNATIVES[name] in keys:
            raise InputError(
                f"{source}: give keys for {name} or for {ALTERNATIVES[name]}, not both"
            )
    if not any(max(own) for own in keys.values()):
        raise InputError(f"{source}: needs a key for some option, at a second after 0")
    return {
        name: Track(np.array(sorted(own)), [own[second] for second in sorted(own)])
        for name, own in keys.items()
    }


def _second_of(row: dict[str, Any]) -> float:
    """Takes it out of the row."""
    found = [row.pop(name) for name in _CLOCK if name in row]
    if len(found) != 1:
        hint = "; time is the hole's own" * ("time" in row and not found)
        raise InputError(f"needs one second, in a column of that name: its place in the film{hint}")
    return float(checked("second", found[0], SECONDS))


def _rows(table: Any, encoding: str | None) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(table, str | os.PathLike):
        rows = OptionTable(Path(table), encoding, numbers=_CLOCK)
        if rows.count(MAX_FRAMES) > MAX_FRAMES:
            raise InputError(f"{table} has over a million rows")
        yield from ((f"row {number}", row) for number, row in rows if row)
        return
    listed = by_row(table)
    for index, row in enumerate(listed if isinstance(listed, Iterable) else [listed]):
        if not isinstance(row, Mapping):
            raise InputError(f"keys holds {row!r:.60}: must be a file, a table, or a list of dicts")
        yield f"key {index}", {name: value for name, value in row.items() if value is not None}
