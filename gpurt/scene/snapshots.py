"""A GRMHD snapshot, or a series of them, as a scene holds it: by its file and its header."""

import bisect
import glob
import os
from dataclasses import dataclass, field
from pathlib import Path

from gpurt.errors import InputError, SnapshotError, quoted, warn
from gpurt.formats import snapshots
from gpurt.formats.files import cached_by_file, file_digest, version_of
from gpurt.physics import Array
from gpurt.physics.grmhd import Header, PolarMap
from gpurt.scene.sources import ConflictError

_HEADERS = 100_000  # are remembered


@dataclass(frozen=True, repr=False)
class Snapshot:
    file: str
    header: Header
    version: tuple[int, ...] = ()  # of the file, when its header was read
    fault: str = ""  # why it cannot be read, in a batch that goes on without it
    copy: str = ""  # where a cluster's worker has the file, if not under the same name

    @classmethod
    def unreadable(cls, file: str, fault: str) -> "Snapshot":
        """One that passes a scene's checks, and fails when its cells or its hash are asked for."""
        header = Header(0, 0, (2, 2, 2), (-1, 15), (0, 1), PolarMap(1), 2e6, 4 / 3)
        return cls(file, header, fault=fault)

    @property
    def spin(self) -> float:
        return self.header.spin

    @property
    def time(self) -> float:
        """In R_S/c."""
        return self.header.time / 2

    @property
    def digest(self) -> str:
        """The SHA-256 of its file."""
        return file_digest(self.unchanged_path())

    def read_into(self, cells: Array) -> None:
        snapshots.read_cells(self.unchanged_path(), self.header, cells)

    def unchanged_path(self) -> Path:
        if self.fault:
            raise SnapshotError(self.fault)
        path = Path(self.copy or self.file)
        if not path.is_file() or version_of(path) != self.version:
            raise SnapshotError(f"{self.file} has changed or gone since the scene was made")
        return path

    def to_dict(self) -> str:
        return self.file

    def __str__(self) -> str:
        return self.file

    def __repr__(self) -> str:
        return f"<snapshot {self.file}>"


@dataclass(frozen=True, repr=False)
class Series:
    """The snapshots of one simulation, in the order of their times."""

    file: str  # the pattern
    snapshots: tuple[Snapshot, ...] = field(hash=False)

    @property
    def spin(self) -> float:
        return self.snapshots[0].spin

    @property
    def times(self) -> list[float]:
        return [snapshot.time for snapshot in self.snapshots]

    def at(self, time: float) -> Snapshot:
        """The nearest. The series reaches half an interval beyond its ends."""
        after = bisect.bisect(self.snapshots, time, key=lambda snapshot: snapshot.time)
        pair = self.snapshots[max(min(after, len(self.snapshots) - 1) - 1, 0) :][:2]
        nearest = min(pair, key=lambda snapshot: abs(snapshot.time - time))
        if abs(nearest.time - time) > max(0.501 * (pair[-1].time - pair[0].time), 0.05):
            first, last = self.snapshots[0].time, self.snapshots[-1].time
            raise ConflictError(
                f"time = {time:g}: the snapshots run from {first:.7g} to {last:.7g} R_S/c, which "
                f"is {2 * first:.7g}M to {2 * last:.7g}M"
            )
        return nearest

    def between(self, start: float, stop: float) -> list[float]:
        """The times of the snapshots, from the nearest to one time to the nearest to another."""
        first, last = self.at(start).time, self.at(stop).time
        times = [time for time in self.times if min(first, last) <= time <= max(first, last)]
        return times if first <= last else times[::-1]

    def to_dict(self) -> str:
        return self.file

    def __str__(self) -> str:
        return self.file

    def __repr__(self) -> str:
        return f"<series of {len(self.snapshots)} snapshots, {self.file}>"


def read(name: str) -> Snapshot | Series:
    """For the absolute path of a file, or a pattern of such."""
    return from_file(name) if os.path.isfile(name) else _series(name)


@cached_by_file(_HEADERS)
def from_file(path: Path) -> Snapshot:
    version = version_of(path)
    return Snapshot(str(path), snapshots.read_header(path), version)


def matching(pattern: str) -> list[str]:
    """The files of a pattern, by name. Parthenon writes an .xdmf beside each, which is left out."""
    found = sorted(glob.glob(pattern, recursive=True))
    if not (found := [f for f in found if os.path.isfile(f) and not f.endswith(".xdmf")]):
        raise InputError(f"disk = {quoted(pattern, 200)}: no file matches this pattern")
    return found


def _series(pattern: str) -> Series:
    by_time: dict[float, Snapshot] = {}
    left_out = []
    for file in matching(pattern):
        try:
            snapshot = from_file(file)
        except SnapshotError as error:
            left_out.append(str(error))
            continue
        if (other := next(iter(by_time.values()), snapshot)).spin != snapshot.spin:
            raise InputError(
                f"disk: {other} has spin {other.spin:.7g} and {snapshot} has {snapshot.spin:.7g}; "
                "a series must be of one simulation"
            )
        if (earlier := by_time.setdefault(snapshot.time, snapshot)) is not snapshot:
            left_out.append(f"{snapshot} has the same time as {earlier}")
    if not by_time:
        raise SnapshotError(f"no file of {pattern} is a usable snapshot; {left_out[0]}")
    if left_out:
        warn(f"the series leaves out {len(left_out)} of its files; {'; '.join(left_out[:3])}")
    return Series(pattern, tuple(by_time[time] for time in sorted(by_time)))
