"""A job: a TOML sweep or a CSV table, as a sequence of frames that are made on demand."""

import functools
import hashlib
import itertools
import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpurt.batch.names import Pattern
from gpurt.batch.random_options import RandomOptions, ends_of
from gpurt.errors import InputError, SnapshotError, errors_at
from gpurt.formats.delimited import DelimitedTable
from gpurt.formats.files import absolute_pattern, is_hdf5, is_pattern
from gpurt.formats.tables import by_row, elements_of
from gpurt.physics import Array
from gpurt.scene import Scene, record
from gpurt.scene.disks import MODELS
from gpurt.scene.files import checked_options, located, normalised, read_toml
from gpurt.scene.metric_parameters import parameter_option
from gpurt.scene.options import checked, plain
from gpurt.scene.settings import ALL_OPTIONS, Settings, check_name, configure
from gpurt.scene.sources import merge
from gpurt.scene.units import Number, is_relative

MAX_FRAMES = 1_000_000


class JobFrame(NamedTuple):
    name: str
    where: str  # how the user finds it in the job
    scene: Scene
    settings: Settings
    # A stack has its frames, the arrays that it holds, and the number of its first frame.
    members: tuple[tuple[Scene, Settings], ...] = ()
    arrays: tuple[str, ...] = ()
    first: int = 0

    def fingerprint(self) -> str:
        if not self.members:
            return record.fingerprint(self.scene, self.settings)
        each = [record.fingerprint(*member) for member in self.members]
        return hashlib.sha256(repr((each, self.arrays, self.first)).encode()).hexdigest()[:32]


class Job:
    """`entries` yields each frame's position in the job, its options and its name's pattern."""

    stack: object = None  # what the job's own `stack` asks for
    requested: Collection[str] = ALL_OPTIONS  # as `IdleOptions.add` takes them

    def __init__(
        self,
        source: str,
        count: int,
        entries: Callable[[], Iterator[tuple[str, dict[str, Any], Pattern]]],
    ) -> None:
        if not 0 < count <= MAX_FRAMES:
            counted = "over a million" if count == MAX_FRAMES + 1 else f"{count:,}"
            raise InputError(f"{source} has {counted} frames: must have from 1 to a million")
        self.source, self.count, self._entries = source, count, entries
        self._snapshots: dict[str, Any] = {}

    def factories(self) -> Iterator[Callable[[], JobFrame]]:
        """A function for each frame that makes it. It can fail late, if a file has gone."""
        return (
            functools.partial(self._frame, i, *entry) for i, entry in enumerate(self._entries())
        )

    def __iter__(self) -> Iterator[JobFrame]:
        return (make() for make in self.factories())

    def _frame(self, index: int, where: str, options: dict[str, Any], pattern: Pattern) -> JobFrame:
        with errors_at(f"{self.source}, {where}"):
            scene, settings = configure(options, self._snapshot_in(options))
            name = pattern.name(index, options, scene, settings)
        return JobFrame(name, where, scene, settings)

    def _snapshot_in(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Any snapshot or series as `disk`, read once. A bad one fails only its own frames."""
        if not isinstance(disk := options.get("disk"), str | os.PathLike) or disk in MODELS:
            return {}
        if (name := os.fspath(disk)) not in self._snapshots:
            try:
                found = Scene.disk.read(name) if is_pattern(name) or is_hdf5(name) else None
            except SnapshotError as error:
                from gpurt.scene.snapshots import Snapshot

                found = Snapshot.unreadable(os.path.abspath(name), str(error))
            self._snapshots[name] = found
        return {"disk": self._snapshots[name]} if self._snapshots[name] else {}


def read_job(job: Any, overrides: Mapping[str, Any], encoding: str | None) -> Job:
    if isinstance(job, Mapping):
        return _sweep(dict(job), Path("job"), overrides)
    if not isinstance(job, str | os.PathLike):
        return _listed(by_row(job), overrides)
    job = Path(job)
    if job.suffix.lower() == ".toml":
        if not (table := read_toml(job, encoding)):
            raise InputError(f"{job} is empty: a job needs options, or a [sweep] table")
        return _sweep(table, job, overrides)
    return _table(job, overrides, encoding)


def _spaced(name: str, start: object, stop: object, count: int) -> list[Any]:
    """Values of an option, evenly from `start` to `stop`, which may carry units."""
    first, last = ends_of(name, start, stop)
    return rounded_values(np.linspace(first, last, count), first)


def rounded_values(array: Array, like: object, digits: int = 15) -> list[Any]:
    values = array.tolist()
    if isinstance(like, float):  # 0.3, not 0.30000000000000004, for names and manifests
        values = [type(like)(f"{value:.{digits}g}") for value in values]
    elif isinstance(like, tuple) and is_relative(like[0]):
        values = [tuple(map(type(like[0]), point)) for point in values]
    return list(map(plain, values))


def _axis(name: str, values: Any, path: Path) -> tuple[int, Callable[[], Sequence[Any]]]:
    """How many values a key of the sweep has, and a way to list them if they are not too many."""
    if name == "disk" and is_pattern(values):
        from gpurt.scene.snapshots import matching

        files = matching(absolute_pattern(located(name, os.fspath(values), path)))
        return len(files), lambda: files
    if isinstance(values, Mapping):
        span = normalised(values, path)
        if set(span) != {"start", "stop", "count"}:
            raise InputError(f"needs start, stop and count, and has {', '.join(span) or 'none'}")
        count = checked("count", span["count"], Number(1, 1e15, whole=True))
        _spaced(name, span["start"], span["stop"], 2)
        return count, lambda: _spaced(name, span["start"], span["stop"], count)
    if not (isinstance(values, list | tuple | range) or np.ndim(values)) or len(values) == 0:
        raise InputError("must be a list of values, or { start = 0, stop = 90, count = 10 }")
    return len(values), lambda: [located(name, value, path) for value in elements_of(values)]


def _sweep(table: dict[str, Any], path: Path, overrides: Mapping[str, Any]) -> Job:
    sweep, output = table.pop("sweep", {}), table.pop("output", None)
    stack, random = table.pop("stack", None), RandomOptions(table.pop("random", {"count": 1}), path)
    if stack is not None and output is not None:
        raise InputError(f"{path}: stacks are named by their numbers, so leave output out")
    if not isinstance(sweep, Mapping):
        raise InputError(f"{path}: sweep must be a table, headed [sweep]")
    base, axes = checked_options(table, path), {}
    for name, values in normalised(sweep, path).items():
        with errors_at(f"{path}, sweep.{name}"):
            if name == "output":
                raise InputError("output goes above the [sweep] line")
            if check_name(name) not in merge({name: 0}, overrides) or name in overrides:
                raise InputError("is swept, so a flag cannot set it too")
            axes[name] = _axis(name, values, path)
    for name in random.samplers:
        if name in axes or name in overrides or name not in merge({name: 0}, overrides):
            raise InputError(f"{path}, random.{name}: is drawn, so it cannot be swept or set too")
    count = math.prod(size for size, _ in axes.values()) * random.count
    pattern = Pattern(numbered(count) if output is None else output)

    def entries() -> Iterator[tuple[str, dict[str, Any], Pattern]]:
        swept = [make() for _, make in axes.values()]
        points = ((drawn, values) for drawn in random for values in itertools.product(*swept))
        for index, (drawn, values) in enumerate(points):
            own = drawn | dict(zip(axes, values, strict=True))
            where = ", ".join(f"{name} = {value}" for name, value in own.items())
            yield f"frame {index} ({where})", merge(base, own, overrides), pattern

    job = Job(str(path), count, entries)
    job.stack = normalised(stack, path) if isinstance(stack, Mapping) else stack
    return job


class _Columns(dict[str, None]):
    """Those names, and that of any named parameter of a metric."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(dict.fromkeys(names))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or bool(parameter_option(str(name)))


class OptionTable(DelimitedTable):
    """A table with a column for each of some options, and for those other `texts` and `numbers`."""

    def __init__(
        self,
        path: Path,
        encoding: str | None,
        texts: Sequence[str] = (),
        numbers: Sequence[str] = (),
    ) -> None:
        numeric = [name for name, option in ALL_OPTIONS.items() if option.is_number]
        numeric += ["res", "samples", "depth", *numbers]
        names = [*numbers[:1], "inclination", "spin", *texts, *numbers, *ALL_OPTIONS]
        super().__init__(
            path, _Columns(names), _Columns(numeric), encoding=encoding, is_word=_is_value
        )

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        center_unit = dict(zip(self.columns, self.units, strict=True)).get("center")
        for number, row in super().__iter__():
            row |= {k: located(k, cell, self.path) for k, cell in row.items() if k in ALL_OPTIONS}
            if center_unit and "center" in row:
                row["center"] = f"({row['center'].strip('()[]')}) {center_unit}"
            yield number, row


def _table(path: Path, overrides: Mapping[str, Any], encoding: str | None) -> Job:
    table = OptionTable(path, encoding, texts=["output"])
    count = table.count(MAX_FRAMES)
    usual = numbered(count)

    def entries() -> Iterator[tuple[str, dict[str, Any], Pattern]]:
        for number, row in table:
            with errors_at(f"{path}, row {number}"):
                pattern = Pattern(row.pop("output", usual))
            yield f"row {number}", merge(row, overrides), pattern

    return Job(str(path), count, entries)


def _is_value(name: str, cell: str) -> bool:
    """Whether a cell below the header is a value. A dash stands for a column that has no unit."""
    if name not in ALL_OPTIONS and name != "output":  # a number of the table's own
        return any(map(str.isdigit, cell))
    if name == "output" or not (ALL_OPTIONS[name].is_number or name in ("center", "res")):
        return cell != "-"
    try:
        ALL_OPTIONS[name].read(cell)
    except InputError:
        return False
    return True


def _listed(job: object, overrides: Mapping[str, Any]) -> Job:
    frames: list[Any] = (
        list(itertools.islice(job, MAX_FRAMES + 1)) if isinstance(job, Iterable) else [job]
    )
    for frame in frames:
        if not isinstance(frame, Scene | Mapping):
            raise InputError(f"job holds {frame!r:.60}: must be a file, a dict, or scenes or dicts")
    usual = numbered(len(frames))

    def entries() -> Iterator[tuple[str, dict[str, Any], Pattern]]:
        for index, frame in enumerate(frames):
            own = merge(frame.given if isinstance(frame, Scene) else frame)
            pattern = Pattern(own.pop("output", usual))
            yield f"frame {index}", merge(own, overrides), pattern

    listed = Job("job", len(frames), entries)
    if any(isinstance(frame, Scene) for frame in frames):
        listed.requested = overrides.keys()
    return listed


def numbered(count: int, ending: str = "png") -> str:
    return f"frame-{{frame:0{max(len(str(count - 1)), 4)}d}}.{ending}"
