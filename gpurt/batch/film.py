"""Films: a scene whose numbers change from frame to frame."""

import contextlib
import functools
import math
from collections.abc import Callable, Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gpurt.batch.keyframes import values_by_frame
from gpurt.batch.runner import run_batch
from gpurt.compile.camera import camera_of
from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import hottest_seen
from gpurt.compile.geometry import geometry_of
from gpurt.errors import GpurtError, InputError, SnapshotError, errors_at, warn
from gpurt.formats import video
from gpurt.formats.files import PathLike, ending_of, is_pattern, refuse_to_replace, replacing
from gpurt.formats.tables import elements_of
from gpurt.formats.tags import Tags
from gpurt.output.files import check_memory, cluster_at, output_of, record_of, tags_of
from gpurt.output.stacks import Configured, stacked
from gpurt.physics import Array
from gpurt.rendering.executors.snapshot_order import GasKey, rounds
from gpurt.rendering.executors.threads import Progress, frames_at_once, threaded_map
from gpurt.rendering.plan import Plan, runner_for
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import is_series, is_snapshot, require_scale
from gpurt.scene.files import files_of
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.groups.look import field_of_view
from gpurt.scene.groups.motion import PERIOD, spot_rate
from gpurt.scene.idle_options import IdleOptions
from gpurt.scene.options import checked
from gpurt.scene.record import with_derived
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS, Settings, configure
from gpurt.scene.sources import Options, Source, merge, source_of
from gpurt.scene.units import KELVINS, STOPS, Number

_SAMPLED = 200  # frames, to find an exposure and a field that suit them all
_SAMPLED_SNAPSHOTS = 16  # the same where each may have to be read


def animate(
    scene: Scene | None,
    path: PathLike,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    frames: int | None = None,
    fps: float = 30,
    ease: bool = False,
    loop: bool = False,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Path:
    """Write an MP4, WebM or GIF in which options run evenly: `vary={"inclination": (10, 85)}`.

    More than two values are keyframes. `ease` starts and ends gently, and `loop` leaves out the
    last frame, which would repeat the first, and makes the turbulence repeat. A `path`
    with no ending is a folder of PNG frames, which resumes. Unless they are given or varied,
    the field of view is held at that of the widest frame, and exposure at that of the brightest,
    but for a near camera's own blueshift. `options` and `scheduler` are as for `render`.

    There are 120 `frames` by default. A series of snapshots needs no `vary`, and has a frame for
    each. They share one mass unit, at which any `total_flux` is their mean.
    """
    path, fps = Path(path), checked("fps", fps, Number(0.01, 240))
    to_folder = not path.suffix or (path.is_dir() and path.suffix.lower() not in video.ENDINGS)
    ending = None if to_folder else ending_of(path, video.ENDINGS)
    given = merge(scene if isinstance(scene, Mapping) else getattr(scene, "given", {}), options)
    if is_pattern(given.get("disk")):  # which is matched once, and not for each frame
        given["disk"] = options["disk"] = Scene.disk.read(given["disk"])
    varied = values_by_frame(given, vary := vary or {}, frames, ease, loop)
    count = len(next(iter(varied.values())))
    fixed = Options({})
    white = 0.0  # the temperature that exposure is set for, over each frame's `_exposure_scale`

    def frame(index: int) -> Configured:
        with errors_at(f"frame {index}"):
            own = configure(scene, options, fixed, {k: v[index] for k, v in varied.items()})
        if not white:
            return own
        kelvins = min(max(white * _exposure_scale(own[0]), KELVINS.low), KELVINS.high)
        exposure = Options({"exposure_temperature": kelvins}, Source.RECORD)
        return configure(own[0], own[1].given, exposure)

    first, settings = frame(0)
    width, height = settings.size(first)
    if ending:
        _check_video(first, settings, path, ending, fps)
    require_scale(first)
    stride = -(-count // (_SAMPLED_SNAPSHOTS if is_snapshot(first.disk) else _SAMPLED))
    indices = sorted({*range(0, count, stride), count - 1})
    sampled = [frame(index) for index in indices]
    idle = IdleOptions()
    for each in sampled:
        output = Output.PICTURE if ending else output_of(settings, Path("frame.png"))
        idle.add(*each, output, {*options, *varied})
    idle.warn()

    held = _fixed_field([each for each, _ in sampled], width / height)
    if is_series(first.given.get("disk")) and "time" in varied and first.total_flux:
        times = [frame(index)[0].time for index in range(count)]
        held["mass_unit"] = _common_mass_unit(first, settings, times, varied)
        fixed = Options(held, Source.RECORD)
        sampled = [frame(index) for index in indices]
    if loop and "time" in vary:
        times = list(elements_of(vary["time"]))
        start, end = (configure(first, {"time": times[at]})[0].time for at in (0, -1))
        held |= _loop_options(first, abs(end - start), any(s.turbulence for s, _ in sampled))
    if "exposure" not in varied:  # a fixed exposure_temperature turns off the allowance for a beam
        few = (Plan(*each) for each in sampled[:: len(sampled) // 8 + 1])
        if stops := min(plan.beam_stops() for plan in few):
            held["exposure"] = min(first.exposure + stops, STOPS.high)
    fixed = Options(held, Source.RECORD)
    if first.exposure_temperature is None:
        white = max(_hottest_kelvins(*each) / _exposure_scale(each[0]) for each in sampled)
        if is_volume(first) and not KELVINS.low <= white <= KELVINS.high:
            white = 0.0  # each frame then has its own

    if not ending:
        job = (Options({**a.given, **b.given}, Source.RECORD) for a, b in map(frame, range(count)))
        failed = run_batch(job, path, scheduler=scheduler, progress=progress).failed
        for name, reason in failed.items():
            raise GpurtError(f"{len(failed)} of {count} frames failed; {name}: {reason}")
        return path

    keys = [GasKey.of(frame(index)[0]) for index in range(count)]
    tags = _opening_tags(*frame(0))
    with (
        contextlib.closing(_pictures(frame, keys, scheduler, progress)) as pictures,
        replacing(path) as file,
    ):
        video.write(file, ending, (count, height, width), fps, tags, pictures)
    return path


def _common_mass_unit(
    first: Scene, settings: Settings, times: list[float], varied: Mapping[str, Any]
) -> float:
    from gpurt.analysis.series import common_mass_unit

    if "total_flux" in varied:
        raise InputError("vary total_flux: a series has one mass unit for all; vary mass_unit")
    return common_mass_unit(first, _on_this_machine(settings), times)


def _on_this_machine(settings: Settings) -> Settings:
    """The client of a cluster need not have the workers' hardware."""
    return settings.replace(backend=None, devices=None)


def _opening_tags(scene: Scene, settings: Settings) -> Tags:
    of_gas = Plan(scene, _on_this_machine(settings)).derived_of_gas()
    return tags_of(plan := Plan(scene, settings), with_derived(record_of(plan), of_gas))


def _check_video(first: Scene, settings: Settings, path: Path, ending: str, fps: float) -> None:
    refuse_to_replace(path, *files_of(first))
    video.check(ending, *settings.size(first), fps)
    check_memory(*settings.size(first), video.BYTES_A_PIXEL[ending])
    for name in (*FILE_OPTIONS, "transparent_background"):
        if settings.given.get(name, first.given.get(name)) not in (None, ALL_OPTIONS[name].default):
            raise InputError(f"{name}: a film has plain 8-bit frames; give a folder for the others")


def _pictures(
    frame: Callable[[int], Configured],
    keys: list[GasKey],
    scheduler: Any,
    progress: Progress | None,
) -> Generator[Array, None, None]:
    with cluster_at(scheduler) as cluster:
        (first, settings), count = frame(0), len(keys)
        bytes_each = 24 * math.prod(settings.size(first))
        most = cluster.slots() if cluster else frames_at_once(first, settings, count, bytes_each)

        def render(at_once: int, index: int) -> Array:
            if cluster:
                return stacked([frame(index)], ["rgb"], cluster, None)["rgb"][0, :]
            return Plan(*frame(index), runner=runner_for(None, at_once)).assemble(Plan.pixels)

        order = list(range(count))
        for run, at_once in [(order, most)] if cluster else rounds(keys, order, most):
            work = functools.partial(render, at_once)
            pictures = threaded_map(work, run, at_once, remote=bool(cluster))
            with contextlib.closing(pictures):  # which cancels the queued frames
                for done, pixels in enumerate(pictures, start=run[0] + 1):
                    yield pixels
                    if progress:
                        progress(done, count)


def _hottest_kelvins(scene: Scene, settings: Settings) -> float:
    if is_volume(scene):
        try:
            return Plan(scene, _on_this_machine(settings)).white_kelvins()
        except SnapshotError:  # which its own frame will report
            return 0.0
    return hottest_seen(scene, geometry_of(scene, "single", None)) * emission_of(scene).seen_peak


def _exposure_scale(scene: Scene) -> float:
    """The factors on the temperature that exposure follows from frame to frame.

    A near camera's blueshift grows without bound at the horizon. A preset's peak follows the spin.
    """
    of_preset = source_of(scene.given, "peak_temperature") is Source.PRESET
    of_preset &= not is_volume(scene)
    return (emission_of(scene).peak if of_preset else 1) * camera_of(scene).blueshift


def _fixed_field(scenes: list[Scene], aspect: float) -> dict[str, Any]:
    """A field of view that suits all these frames, unless one is given."""
    first, fixed = scenes[0], dict[str, Any]()
    if "fov" in first.given or first.view_angle:
        return fixed
    if first.camera_distance is None:
        fixed["fov"] = max(field_of_view(scene, aspect) for scene in scenes)
    elif first.projection == "pinhole":  # one lens for the whole flight: that of its far end
        farthest = max(scene.camera_distance or 0 for scene in scenes)
        widest = max(field_of_view(s, aspect) for s in scenes if s.camera_distance == farthest)
        fixed["view_angle"] = 2 * math.degrees(math.atan(widest / (2 * farthest)))
    return fixed


def _loop_options(scene: Scene, span: float, turbulent: bool) -> dict[str, Any]:
    """The options that make the turbulence repeat after that time. A given period is kept."""
    rate = abs(spot_rate(scene)) if scene.spot else 0
    periods = {"the spot's orbit": math.tau / rate if rate else None}
    periods["turbulence_period"] = scene.turbulence_period if turbulent else None
    for name, period in periods.items():
        if period and abs(math.remainder(span, period)) > 2e-3 * min(period, span):
            warn(f"the loop will jump: {name} takes {period:.6g} R_S/c, and the film {span:.6g}")
    if turbulent and not scene.turbulence_period and PERIOD.low <= span <= PERIOD.high:
        return {"turbulence_period": span}
    return {}
