"""The exposure of a film: held for its brightest frame, and adapted if the camera moves."""

import math
from collections.abc import Sequence

import numpy as np

from gpurt.compile.camera import camera_of
from gpurt.compile.emission import emission_of
from gpurt.compile.geometry import geometry_of
from gpurt.compile.white_point import hottest_seen
from gpurt.errors import SnapshotError, collecting_warnings
from gpurt.output.stacks import Configured
from gpurt.physics import Array
from gpurt.physics.colour import LUMINANCE
from gpurt.rendering.executors.threads import threaded_map, workers_for
from gpurt.rendering.plan import Plan, in_this_thread
from gpurt.scene import Scene
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.settings import FILE_OPTIONS, Settings, configure, on_this_machine
from gpurt.scene.sources import Source, source_of
from gpurt.scene.units import KELVINS

_PREVIEW_WIDTH = 96
_ADAPTATION = 0.7  # the fraction of a change in brightness, in stops, that exposure makes up for
_MOST_STOPS = 3
_SMOOTHING = 0.4  # seconds: the σ of a Gaussian. It is at most a twelfth of the film.


def white_of(frames: Sequence[Configured]) -> float:
    """The temperature to set exposure for, over each frame's `exposure_scale`; 0 if each frame is
    to have its own."""
    white = max(_hottest_kelvins(*each) / exposure_scale(each[0]) for each in frames)
    return 0.0 if is_volume(frames[0][0]) and not KELVINS.low <= white <= KELVINS.high else white


def _hottest_kelvins(scene: Scene, settings: Settings) -> float:
    if is_volume(scene):
        try:
            return Plan(scene, on_this_machine(settings)).white_kelvins()
        except SnapshotError:  # which its own frame will report
            return 0.0
    return hottest_seen(scene, geometry_of(scene, "single", None)) * emission_of(scene).seen_peak


def exposure_scale(scene: Scene) -> float:
    """The factors on the temperature that exposure follows from frame to frame.

    A near camera's blueshift grows without bound at the horizon. A preset's peak follows the spin.
    """
    of_preset = source_of(scene.given, "peak_temperature") is Source.PRESET
    of_preset &= not is_volume(scene)
    return (emission_of(scene).peak if of_preset else 1) * camera_of(scene).blueshift


def adapted_stops(
    frames: Sequence[Configured], indices: Sequence[int], count: int, fps: float, loop: bool
) -> Array:
    """What to add to the exposure of each of `count` frames, from previews of those at `indices`.

    As an eye does, it makes up for most of any change in the brightness of what is in view.
    """
    with collecting_warnings():  # which the film's own frames will give
        levels = np.log2(list(threaded_map(_brightness, frames, workers_for(frames[0][1]))))
    usual = max(levels[0], float(np.median(levels)))
    stops = np.clip(_ADAPTATION * (usual - levels), -_MOST_STOPS, _MOST_STOPS)
    sigma = max(min(_SMOOTHING * fps, count / 12), 0.6 * float(np.diff(indices).max(initial=1)))
    total, weights = np.zeros((2, count))
    for index, own in zip(indices, stops, strict=True):
        away = abs(np.arange(count) - index)
        weight = np.exp(-0.5 * ((np.minimum(away, count - away) if loop else away) / sigma) ** 2)
        total, weights = total + own * weight, weights + weight
    return np.asarray(total / weights).round(3)


def _brightness(frame: Configured) -> float:
    """The mean luminance of a preview, weighted by itself. That is the level of the bright parts,
    however little of the picture they fill."""
    (scene, settings), (width, height) = frame, frame[1].size(frame[0])
    size = _PREVIEW_WIDTH, min(max(round(_PREVIEW_WIDTH * height / width), 1), 4 * _PREVIEW_WIDTH)
    preview = {"res": size, "samples": 2, "depth": 32, "bloom": 0, "motion_blur": None}
    plain = configure(scene, on_this_machine(settings).given, dict.fromkeys(FILE_OPTIONS), preview)
    try:
        light = Plan(*plain, runner=in_this_thread).assemble(Plan.pixels)
    except SnapshotError:
        return 1.0
    luminance = light[..., :3].astype(float) @ LUMINANCE
    return max(float((luminance**2).sum() / (luminance.sum() or math.inf)), 1e-9)
