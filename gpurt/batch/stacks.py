"""A job's frames gathered into .npz files, each with its frames' labels."""

import functools
import itertools
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gpurt.batch.jobs import Job, JobFrame
from gpurt.errors import InputError, warn
from gpurt.formats import npz
from gpurt.output.stacks import ARRAYS, OF_SNAPSHOTS, stacked
from gpurt.physics import Array
from gpurt.rendering.executors.threads import Progress
from gpurt.scene import Scene, record
from gpurt.scene.disks.simulation import is_snapshot
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.options import checked
from gpurt.scene.units import Number, Several


class Stacks(Job):
    """A job in which each frame is one file, which holds `size` of the original job's frames."""

    def __init__(self, job: Job, wanted: object) -> None:
        """`wanted` overrides the job's own `stack`. Each is a size, or a table with one."""
        table: dict[str, Any] = {}
        for given in (job.stack, wanted):
            if given is not None:
                table |= given if isinstance(given, Mapping) else {"size": given}
        self._size = checked("stack", table.pop("size", None), Number(1, 1e6, whole=True))
        self._arrays = checked("arrays", table.pop("arrays", "intensity"), Several(ARRAYS))
        if table or not self._arrays:
            raise InputError(f"{job.source}: a stack has a size, and a list of arrays")
        self.source, self.count, self._job = job.source, -(-job.count // self._size), job
        self.requested = job.requested

    def factories(self) -> Iterator[Callable[[], JobFrame]]:
        each = self._job.factories()
        for index in range(self.count):
            yield functools.partial(self._stack, index, list(itertools.islice(each, self._size)))

    def warn_of_stale_files(self, folder: Path, names: Collection[str]) -> None:
        """Whoever loads stack-*.npz would take an earlier job's stacks for this one's."""
        found = (path.name for path in folder.glob("stack-[0-9]*.npz"))
        if stale := sorted(set(found).difference(names)):
            span = " to ".join(dict.fromkeys([stale[0], stale[-1]]))
            warn(
                f"{folder} also holds {len(stale)} stale stacks of an earlier job ({span}); "
                "delete them before you load the folder"
            )

    def _stack(self, index: int, factories: list[Callable[[], JobFrame]]) -> JobFrame:
        frames = [make() for make in factories]
        arrays = tuple(dict.fromkeys(self._arrays + frames[0].settings.layers))
        return frames[0]._replace(
            name=f"stack-{index:0{max(len(str(self.count - 1)), 4)}d}.npz",
            members=tuple((frame.scene, frame.settings) for frame in frames),
            arrays=arrays,
            first=index * self._size,
        )


def write_stack(stack: JobFrame, file: BinaryIO, cluster: Any, progress: Progress | None) -> None:
    scenes = [scene for scene, _ in stack.members]
    labels = {
        f"{name}_option" if name in stack.arrays else name: _label(scenes, name)
        for name in Scene.OPTIONS.and_among(k for scene in scenes for k in scene.given)
    }
    options = (record.changed_options(*member) for member in stack.members)
    labels |= {
        "frame": stack.first + np.arange(len(scenes)),
        "unit": np.array(list(map(flux_unit, scenes))),
        "options": np.array([json.dumps(own).encode() for own in options]),
    }
    text = record.encode(stack.scene, stack.settings, identity=stack.fingerprint())
    names = stack.arrays
    if any(is_snapshot(scene.disk) for scene in scenes):
        digests = [getattr(s.disk, "digest", "") * is_snapshot(s.disk) for s in scenes]
        names, labels["snapshot_sha256"] = names + OF_SNAPSHOTS, np.array(digests)
    arrays = stacked(stack.members, names, cluster, progress)
    npz.write(file, text, arrays | {k: v for k, v in labels.items() if k not in arrays})


def _label(scenes: list[Scene], name: str) -> Array:
    """An option's value in each scene: NaN for a missing number, and `table` for a profile."""
    values = [getattr(scene, name, None) for scene in scenes]
    values = [str(value) if is_snapshot(value) else value for value in values]
    if Scene.OPTIONS[name].is_number:
        return np.array([np.nan if value is None else value for value in values])
    plain = (str, bool, tuple)
    return np.array([v if isinstance(v, plain) else "table" if v else "" for v in values])
