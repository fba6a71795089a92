"""Runs a job: checks all of it, renders what is not there yet, and accounts for every frame."""

import contextlib
import functools
import io
import itertools
import json
import math
import os
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple

from gpurt.batch.jobs import Job, JobFrame, read_job
from gpurt.batch.manifest import NAME, Manifest
from gpurt.batch.shards import Shard, claimed
from gpurt.batch.stacks import Stacks, write_stack
from gpurt.errors import (
    ClusterLostError,
    GpurtError,
    InputError,
    MissingExtraError,
    SnapshotError,
    errors_at,
    one_line,
)
from gpurt.formats.files import PathLike, clear_abandoned, make_folder, refuse_to_replace, replacing
from gpurt.formats.registry import read_record
from gpurt.output import files as output
from gpurt.output.stacks import check_stack, output_of_arrays
from gpurt.rendering.executors.snapshot_order import NO_SNAPSHOT, GasKey, reading_order, rounds
from gpurt.rendering.executors.threads import Progress, frames_at_once, threaded_map
from gpurt.rendering.plan import Plan, runner_for
from gpurt.scene import Scene
from gpurt.scene.disks.simulation import require_scale
from gpurt.scene.files import files_of
from gpurt.scene.idle_options import IdleOptions

FrameWriter = Callable[[JobFrame, BinaryIO, int], None]  # told how many frames run side by side
_WHOLE_FRAME_PIXELS = 1 << 26  # on a cluster, larger frames are divided into bands


class _Round(NamedTuple):
    """Frames that are all to be finished before any later one begins."""

    indices: Sequence[int]
    factories: Iterable[Callable[[], JobFrame]]
    at_once: int


@dataclass(frozen=True)
class BatchResult:
    """The frames' names by what became of them. `failed` gives the reason for each."""

    rendered: list[str]
    skipped: list[str]
    failed: dict[str, str]
    pending: list[str]  # in a dry run, those that would be rendered


def run_batch(
    job: PathLike | Mapping[str, Any] | Iterable[Scene | Mapping[str, Any]],
    folder: PathLike,
    *,
    force: bool = False,
    dry_run: bool = False,
    encoding: str | None = None,
    shard: str | tuple[int, int] | None = None,
    stack: int | Mapping[str, Any] | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> BatchResult:
    """Render a job into a folder, skipping the files that are there already.

    `job` is a TOML file, a dict like it, a table on disk or in memory, or scenes or dicts.
    `options` override it. `scheduler` is a Dask address or `Client`. A frame that fails stops no
    other: look at `failed`. Only with `force` are files replaced that gpurt did not make.
    With `shard="2/8"`, this run makes and reports only the second of every eight frames.
    With `stack=256`, so many frames go into each .npz file, and the result names those files.
    """
    folder, part = Path(folder), Shard.of(shard)
    frames = read_job(job, options, encoding)
    if stack is not None or frames.stack is not None:
        frames = Stacks(frames, stack)
    with contextlib.ExitStack() as exits:
        manifest = Manifest(folder, part)
        at_once, keys = _check(frames, folder, manifest, local=scheduler is None and not dry_run)
        if not force:
            manifest.refuse_foreign_files()
        if isinstance(frames, Stacks):
            frames.warn_of_stale_files(folder, manifest.names)
        if dry_run:
            for index, frame in enumerate(frames):
                if index in manifest.own and not force and _is_done(frame, folder):
                    manifest.mark(index, "skipped")
        else:
            if cluster := exits.enter_context(output.cluster_at(scheduler)):
                at_once = min(cluster.slots(), at_once)
            write = exits.enter_context(_frame_writer(cluster))
            exits.enter_context(claimed(folder, part))
            for parent in {"", *map(os.path.dirname, manifest.names)}:
                clear_abandoned(folder / parent)
            manifest.write_if_due()
            exits.callback(manifest.finish)
            work = _in_rounds(frames, manifest.own, keys, at_once, bool(cluster))
            _render_all(work, folder, manifest, write, force, progress)
    failed = {manifest.names[index]: reason for index, reason in manifest.errors.items()}
    rendered, skipped, pending = map(manifest.named, ("rendered", "skipped", "pending"))
    return BatchResult(rendered, skipped, failed, pending)


def _key(name: str) -> str:
    """A name as many file systems compare it: without letter case, and Unicode-normalised."""
    return unicodedata.normalize("NFC", name).casefold()


def _check(frames: Job, folder: Path, manifest: Manifest, local: bool) -> tuple[int, list[GasKey]]:
    """Raise for whatever is wrong with the job.

    Returns how many frames to render side by side, and the keys of this shard's frames.
    """
    keys, distinct = list[GasKey](), dict[GasKey, GasKey]()
    taken: dict[str, int] = {NAME: -1}
    folders: set[PurePosixPath] = set()
    most, inputs, idle = frames.count, {frames.source}, IdleOptions()
    for index, frame in enumerate(frames):
        with errors_at(f"{frames.source}, {frame.where}"):
            output.check_output(frame.scene, frame.settings, folder / frame.name)
            if frame.members:
                check_stack(frame.members, frame.arrays)
                most = 1 if local else 2  # its own frames keep the threads or the workers busy
                made = output_of_arrays(frame.arrays)
            else:
                made = output.output_of(frame.settings, Path(frame.name))
            for scene, settings in frame.members or [(frame.scene, frame.settings)]:
                require_scale(scene)
                inputs.update(files_of(scene))
                idle.add(scene, settings, made, frames.requested)
            key = _key(frame.name)
            if taken.setdefault(key, index) != index:
                other = next(f.where for i, f in enumerate(frames) if i == taken[key])
                raise InputError(f"output = {frame.name!r}: {other} has the same name")
            parent = PurePosixPath(frame.name).parent
            if parent not in folders or os.path.islink(folder / frame.name):
                folders.update([parent, *parent.parents])
                if not (folder / frame.name).resolve().is_relative_to(folder.resolve()):
                    raise InputError(f"output = {frame.name!r}: a link leads out of the folder")
        if local:
            pixels = math.prod(frame.settings.size(frame.scene))
            needed = pixels * output.bytes_a_pixel(frame.settings, Path(frame.name))
            most = min(most, frames_at_once(frame.scene, frame.settings, frames.count, needed))
        manifest.add(frame)
        if index in manifest.own:
            gas = NO_SNAPSHOT if frame.members else GasKey.of(frame.scene)
            keys.append(distinct.setdefault(gas, gas))
    for source in filter(os.path.isfile, inputs):  # one frame's sky may be another's output
        if (real := Path(source).resolve()).is_relative_to(folder.resolve()):
            name = real.relative_to(folder.resolve()).as_posix()
            if _key(name) in taken:
                refuse_to_replace(folder / name, source)
    for parent in folders:
        if str(parent).casefold() in taken:
            raise InputError(f"{frames.source}: {parent} is the name of a file and of a folder")
    idle.warn()
    return most, keys


@contextlib.contextmanager
def _frame_writer(cluster: Any) -> Iterator[FrameWriter]:
    """Frames that are still under way when this context ends stop at their next band."""
    stopped = threading.Event()

    def check_cancelled(done: int, total: int) -> None:
        if stopped.is_set():
            raise GpurtError("the batch was interrupted")

    def write(frame: JobFrame, file: BinaryIO, at_once: int) -> None:
        if frame.members:
            write_stack(frame, file, cluster, check_cancelled)
            return
        runner, ending = runner_for(cluster, at_once), Path(frame.name).suffix
        plan = Plan(frame.scene, frame.settings, runner=runner, progress=check_cancelled)
        if cluster and plan.width * plan.height <= _WHOLE_FRAME_PIXELS:
            task = functools.partial(_encoded, ending, output.record_of(plan))
            file.write(cluster.run_together([(plan.scene, plan.settings)], task))
        else:
            output.write(plan, ending, file)

    try:
        yield write
    finally:
        stopped.set()


def _encoded(ending: str, text: str, plans: list[Plan]) -> bytes:
    """A frame's file, made on a worker. `text` is its record, with the client's path to the sky."""
    output.write(plans[0], ending, file := io.BytesIO(), text)
    return file.getvalue()


def _is_done(frame: JobFrame, folder: Path) -> bool:
    try:
        if not (folder / frame.name).is_file():
            return False
        found = json.loads(read_record(folder / frame.name, whole=True))["fingerprint"]
        return bool(found == frame.fingerprint())
    except (ValueError, KeyError, TypeError, OSError):
        return False


def _in_rounds(
    frames: Job, own: range, keys: list[GasKey], at_once: int, remote: bool
) -> Iterator[_Round]:
    factories = itertools.islice(frames.factories(), own.start, None, own.step)
    if not any(key.snapshot for key in keys):  # then no frame need be made before its turn
        yield _Round(own, factories, at_once)
        return
    listed, order = list(factories), reading_order(keys)

    def hashed(k: int) -> Callable[[], JobFrame]:
        """Here, or each thread would hash the snapshot, and a later frame could overtake."""
        with contextlib.suppress(SnapshotError, OSError):  # which the frame will report
            getattr(keys[k].snapshot, "digest", None)
        return listed[k]

    for run, side_by_side in [(order, at_once)] if remote else rounds(keys, order, at_once):
        yield _Round([own[k] for k in run], map(hashed, run), side_by_side)


def _render_all(
    work: Iterable[_Round],
    folder: Path,
    manifest: Manifest,
    write: FrameWriter,
    force: bool,
    progress: Progress | None,
) -> None:
    def attempt(at_once: int, make: Callable[[], JobFrame]) -> tuple[str, str | None]:
        try:
            frame = make()
            if not force and _is_done(frame, folder):
                return "skipped", None
            if "/" in frame.name:
                make_folder((folder / frame.name).parent)
            with replacing(folder / frame.name) as file:
                write(frame, file, at_once)
        except (ClusterLostError, MissingExtraError):
            raise
        except Exception as error:  # whatever it was, the other frames go on
            return "failed", str(error) if isinstance(error, GpurtError) else one_line(error)
        return "rendered", None

    done = itertools.count(1)
    for indices, factories, at_once in work:
        outcomes = threaded_map(functools.partial(attempt, at_once), factories, at_once)
        for k, outcome in enumerate(outcomes):
            manifest.mark(indices[k], *outcome)
            manifest.write_if_due()
            if progress:
                progress(next(done), len(manifest.own))
