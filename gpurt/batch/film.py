"""Films: a scene whose numbers change from frame to frame."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from gpurt.batch.jobs import MAX_FRAMES, spaced
from gpurt.errors import InputError
from gpurt.formats import video
from gpurt.formats.files import PathLike, ending_of, refuse_to_replace, replacing
from gpurt.output.files import check_memory, record_of, tags_of
from gpurt.physics import Array
from gpurt.pipeline.emission import emission_of, hottest_seen
from gpurt.pipeline.geometry import geometry_of
from gpurt.pipeline.parallel import Progress, threaded_map
from gpurt.pipeline.plan import Plan, frame_runner, frames_at_once
from gpurt.scene import Scene
from gpurt.scene.files import files_of
from gpurt.scene.groups.look import field_of_view
from gpurt.scene.options import checked, merge
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS, Settings, configure
from gpurt.scene.units import STOPS, Number

_SURVEYED = 200  # frames, to find an exposure and a field that suit them all


def animate(
    scene: Scene | None,
    path: PathLike,
    *,
    vary: Mapping[str, Sequence[Any]],
    frames: int = 120,
    fps: float = 30,
    progress: Progress | None = None,
    **options: Any,
) -> Path:
    """Write an MP4, WebM or GIF in which options run evenly: `vary={"inclination": (10, 85)}`.

    Unless they are given or varied, exposure is held at that of the brightest frame and the field
    of view at that of the widest. `options` are as for `render`.
    """
    path, fps = Path(path), checked("fps", fps, Number(0.01, 240))
    count = checked("frames", frames, Number(1, MAX_FRAMES, whole=True))
    ending = ending_of(path, video.ENDINGS)
    series = _series(vary, count)

    def frame(index: int, held: Mapping[str, Any]) -> tuple[Scene, Settings]:
        try:
            return configure(scene, merge(options, held, {k: v[index] for k, v in series.items()}))
        except InputError as error:
            raise InputError(f"frame {index}: {error}") from None

    first, settings = frame(0, {})
    width, height = settings.size(first)
    refuse_to_replace(path, *files_of(first))
    video.check(ending, width, height, fps)
    check_memory(width, height, video.BYTES_A_PIXEL[ending])
    for name in (*FILE_OPTIONS, "transparent_background"):
        if settings.given.get(name, first.given.get(name)) not in (None, ALL_OPTIONS[name].default):
            raise InputError(f"{name}: a film has plain 8-bit frames; gpurt batch makes the others")
    surveyed = sorted({*range(0, count, -(-count // _SURVEYED)), count - 1})
    held = _held_still([frame(index, {})[0] for index in surveyed], width / height)
    if "exposure" not in series:  # a held exposure_temperature turns off the allowance for a beam
        few = (Plan(*frame(index, {})) for index in surveyed[:: len(surveyed) // 8 + 1])
        held["exposure"] = min(first.exposure + min(plan.beam_stops() for plan in few), STOPS.high)
    for index in range(count):
        frame(index, held)
    at_once = frames_at_once(first, settings, count, 24 * width * height)

    def render(index: int) -> Array:
        return Plan(*frame(index, held), runner=frame_runner(at_once)).assemble(Plan.pixels)

    def pictures() -> Iterator[Array]:
        for done, pixels in enumerate(threaded_map(render, range(count), at_once), start=1):
            yield pixels
            if progress:
                progress(done, count)

    opening = Plan(*frame(0, held))
    tags = tags_of(opening, record_of(opening))
    with replacing(path) as file:
        video.write(file, ending, (count, height, width), fps, tags, pictures())
    return path


def _series(vary: Mapping[str, Sequence[Any]], count: int) -> dict[str, list[Any]]:
    if not vary:
        raise InputError("vary: needs at least one option, as in inclination=10:85")
    series = {}
    for name, ends in vary.items():
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise InputError(f"vary {name} = {ends!r}: must be a pair, from and to")
        series[name] = spaced(name, ends[0], ends[1], count)
        if getattr(ALL_OPTIONS[name].parse, "whole", False):
            series[name] = list(map(round, series[name]))
    return series


def _held_still(scenes: list[Scene], aspect: float) -> dict[str, Any]:
    first, held = scenes[0], {}
    if first.exposure_temperature is None:
        held["exposure_temperature"] = max(
            1,
            *(
                hottest_seen(s, geometry_of(s, "single", None)) * emission_of(s).peak
                for s in scenes
            ),
        )
    if "fov" in first.given or first.view_angle:
        return held
    if first.camera_distance is None:
        held["fov"] = max(field_of_view(scene, aspect) for scene in scenes)
    elif first.projection == "pinhole":  # one lens for the whole flight: that of its far end
        farthest = max(scene.camera_distance or 0 for scene in scenes)
        widest = max(field_of_view(s, aspect) for s in scenes if s.camera_distance == farthest)
        held["view_angle"] = 2 * math.degrees(math.atan(widest / (2 * farthest)))
    return held
