"""Films: a scene whose options change from frame to frame."""

import contextlib
import functools
import math
import os
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gpurt.batch.film_frames import FilmFrames
from gpurt.batch.jobs import MAX_FRAMES, numbered
from gpurt.batch.paths import read_path
from gpurt.batch.runner import run_batch
from gpurt.batch.timeline import Timeline, Timing
from gpurt.errors import GpurtError, InputError, errors_at, warn
from gpurt.formats import video
from gpurt.formats.files import PathLike, ending_of, is_pattern, refuse_to_replace, replacing
from gpurt.formats.tags import Tags
from gpurt.output.files import check_memory, cluster_at, output_of, record_of, tags_of
from gpurt.output.stacks import stacked
from gpurt.physics import Array
from gpurt.rendering.executors.snapshot_order import GasKey, rounds
from gpurt.rendering.executors.threads import Progress, frames_at_once, threaded_map
from gpurt.rendering.plan import Plan, runner_for
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import require_scale
from gpurt.scene.files import files_of
from gpurt.scene.options import checked
from gpurt.scene.record import with_derived
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS, Settings, configure, on_this_machine
from gpurt.scene.sources import Options, Source, merge
from gpurt.scene.units import Choice, Number

_QUALITY = Number(1, 100, whole=True)
FRAME_FORMATS = Choice(("png", "exr", "tif", "jpg"))


def animate(
    scene: Scene | None,
    path: PathLike,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    keys: Any = None,
    frames: int | None = None,
    duration: float | str | None = None,
    fps: float = 30,
    ease: bool = False,
    loop: bool = False,
    fall_to: float | str | None = None,
    orbits: float | None = None,
    quality: int | None = None,
    frame_format: str | None = None,
    encoding: str | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Path:
    """Write an MP4, MOV, WebM or GIF in which options run evenly: `vary={"inclination": (10, 85)}`.

    More than two values are keyframes. `keys` is a path: a table's file (in that `encoding`), a
    table in memory or a list of dicts, with a `second` in each row. A camera whose `camera_motion`
    is a fall or an orbit follows it in even steps of its own time, down to `fall_to` or for so many
    `orbits`. `ease` starts and ends gently, and `loop` leaves out the last frame, which would
    repeat the first, and makes the turbulence repeat.

    Give `frames`, or a `duration` in seconds. By default there are 120 frames; a fall or an orbit
    takes 12 s, a path ends at its last key, and a series of snapshots has a frame for each. They
    share one mass unit, at which any `total_flux` is their mean.

    A `path` with no ending is a folder of frames, which resumes; their `frame_format` is png, exr,
    tif or jpg. A video's `quality` runs from 1 to 100, and is 80 by default. Unless they are given
    or varied, the field of view is held at that of the widest frame, and exposure at that of the
    brightest, from which a moving camera's adapts. `options`, such as `shutter`, and `scheduler`
    are as for `render`.
    """
    path, fps = Path(path), checked("fps", fps, Number(0.01, 240))
    quality = _optional("quality", quality, _QUALITY)
    ending = _ending_of(path, frame_format, quality)
    given = merge(scene if isinstance(scene, Mapping) else getattr(scene, "given", {}), options)
    if is_pattern(given.get("disk")):  # which is matched once, and not for each frame
        given["disk"] = options["disk"] = Scene.disk.read(given["disk"])
    if not isinstance(scene, Mapping | Scene | None):
        configure(scene)  # which says what is wrong
    if isinstance(keys, str | os.PathLike):
        refuse_to_replace(path, keys)
    tracks = {} if keys is None else read_path(keys, encoding)
    for name in tracks:
        if options.get(name) is not None or name not in merge({name: 0}, options):
            raise InputError(f"{name}: has keys in the path, so a flag cannot set it too")
    timing = Timing(
        frames=_optional("frames", frames, Number(1, MAX_FRAMES, whole=True)),
        duration=_optional("duration", duration, Number(1e-3, 1e8, "s")),
        fps=fps,
        ease=ease,
        loop=loop,
        fall_to=_optional("fall_to", fall_to, Number(0.01, 1e8, "R_S")),
        orbits=_optional("orbits", orbits, Number(1e-6, 250)),
    )
    film = FilmFrames((scene, options), Timeline(given, vary or {}, tracks, timing))
    first, settings = film[0]
    name = _frame_name(film.count, settings, frame_format)
    spec = video.VideoSpec(
        film.count,
        *settings.size(first),
        fps,
        quality or video.USUAL_QUALITY,
        settings.depth,
        first.transparent_background,
    )
    if ending:
        _check_video(film, path, ending, spec)
    require_scale(first)
    film.warn_of_idle_options(
        Output.PICTURE if ending else output_of(settings, Path(name)), options
    )
    film.hold_still(fps, loop)

    if ending:
        with (
            contextlib.closing(_pictures(film, ending, scheduler, progress)) as pictures,
            replacing(path) as file,
        ):
            video.write(file, ending, spec, _opening_tags(*film[0]), pictures)
        return path
    each = (film[index] for index in range(film.count))
    job = (Options({**a.given, **b.given, "output": name}, Source.RECORD) for a, b in each)
    failed = run_batch(job, path, scheduler=scheduler, progress=progress).failed
    for name, reason in failed.items():
        raise GpurtError(f"{len(failed)} of {film.count} frames failed; {name}: {reason}")
    return path


def _optional(name: str, value: object, parse: Number) -> Any:
    found = None if value is None else checked(name, value, parse)
    if type(found) not in (int, float, type(None)):
        raise InputError(f"{name} = {value}: must be in R_S or in M")
    return found


def _ending_of(path: Path, frame_format: str | None, quality: int | None) -> str | None:
    """That of a video, or None for a folder."""
    suffix = path.suffix.lower()
    to_folder = not suffix or (path.is_dir() and suffix not in video.ENDINGS)
    if not to_folder and suffix[1:] in FRAME_FORMATS.words:
        raise InputError(
            f"output = {path}: for frames, give a folder with no ending, and frame_format = "
            f"{suffix[1:]}"
        )
    ending = None if to_folder else ending_of(path, video.ENDINGS)
    if ending and frame_format:
        raise InputError(f"frame_format = {frame_format}: needs a folder as the output")
    if quality and ending in (None, ".gif"):
        warn("quality does nothing without an MP4, MOV or WebM as the output")
    return ending


def _frame_name(count: int, settings: Settings, frame_format: str | None) -> str:
    """The pattern of a folder's files. Floats and layers ask for OpenEXR."""
    usual = "exr" if settings.depth == 32 or settings.layers else "png"
    return numbered(count, checked("frame_format", frame_format or usual, FRAME_FORMATS))


def _opening_tags(scene: Scene, settings: Settings) -> Tags:
    of_gas = Plan(scene, on_this_machine(settings)).derived_of_gas()
    return tags_of(plan := Plan(scene, settings), with_derived(record_of(plan), of_gas))


def _check_video(film: FilmFrames, path: Path, ending: str, spec: video.VideoSpec) -> None:
    settings = film[0][1]
    for name in set(FILE_OPTIONS) - {"depth"}:
        if settings.given.get(name) not in (None, ALL_OPTIONS[name].default):
            raise InputError(f"{name}: a video has plain frames; give a folder for the others")
    video.check(ending, spec)
    check_memory(spec.width, spec.height, video.bytes_a_pixel(ending, settings.depth))
    for scene, _ in film.sampled():
        refuse_to_replace(path, *files_of(scene))


def _pictures(
    film: FilmFrames, ending: str, scheduler: Any, progress: Progress | None
) -> Generator[Array, None, None]:
    (first, settings), count, keys = film[0], film.count, []
    shape = settings.size(first), first.transparent_background
    for index in range(count):
        scene = film[index][0]
        with errors_at(f"frame {index}"):
            if (settings.size(scene), scene.transparent_background) != shape:
                raise InputError("its size or its alpha differs from the first frame's")
        keys.append(GasKey.of(scene))
    depth = 16 if video.is_deep(ending, settings.depth) else 8
    with cluster_at(scheduler) as cluster:
        bytes_each = 3 * depth * math.prod(settings.size(first))
        most = cluster.slots() if cluster else frames_at_once(first, settings, count, bytes_each)

        def render(at_once: int, index: int) -> Array:
            scene, own = film[index]
            frame = scene, own if own.depth == depth else own.replace(depth=depth)
            if cluster:
                return stacked([frame], ["rgba"], cluster, None)["rgba"][0, :]
            return Plan(*frame, runner=runner_for(None, at_once)).assemble(Plan.pixels)

        order = list(range(count))
        for run, at_once in [(order, most)] if cluster else rounds(keys, order, most):
            work = functools.partial(render, at_once)
            pictures = threaded_map(work, run, at_once, remote=bool(cluster))
            with contextlib.closing(pictures):  # which cancels the queued frames
                for done, pixels in enumerate(pictures, start=run[0] + 1):
                    yield pixels
                    if progress:
                        progress(done, count)
