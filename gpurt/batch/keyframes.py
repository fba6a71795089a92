"""The value of an option in each frame of a film."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpurt.batch.jobs import MAX_FRAMES, rounded_values
from gpurt.batch.random_options import ends_of
from gpurt.errors import InputError
from gpurt.formats.tables import elements_of
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.options import checked
from gpurt.scene.settings import ALL_OPTIONS, configure
from gpurt.scene.sources import Source, source_of
from gpurt.scene.units import Number

_USUAL_FRAMES = 120


def values_by_frame(
    given: Mapping[str, Any],
    vary: Mapping[str, Sequence[Any]],
    frames: int | None,
    ease: bool,
    loop: bool,
) -> dict[str, list[Any]]:
    """Of the options in `vary`, and of a series' time. `given` has the film's other options."""
    if frames is not None:
        frames = checked("frames", frames, Number(1, MAX_FRAMES, whole=True))
    times = _times_of_series(given, vary, is_even=not (frames or ease or loop))
    if not (vary or times):
        raise InputError("vary: needs at least one option, as in inclination=10:85")
    count = frames or len(times) or _USUAL_FRAMES
    varied = {name: interpolated(name, keys, count, ease, loop) for name, keys in vary.items()}
    if times:
        varied["time"] = [times[round(k)] for k in np.linspace(0, len(times) - 1, count)]
    return varied


def _times_of_series(
    given: Mapping[str, Any], vary: Mapping[str, Sequence[Any]], is_even: bool
) -> list[float]:
    """Those of the snapshots that the film runs through, unless its time is fixed or keyframed."""
    if not is_series(series := given.get("disk", "")):
        return []
    if "time" not in vary:
        source = source_of(given, "time")
        return list(series.times) if not source or (source is Source.RECORD and not vary) else []
    ends = {name: interpolated(name, keys, 2, False, False) for name, keys in vary.items()}
    if not is_even or len(vary["time"]) > 2:
        return []
    scenes = (configure(given, {name: ends[name][k] for name in ends})[0] for k in (0, 1))
    return list(series.between(*(scene.time for scene in scenes)))


def interpolated(name: str, keys: Sequence[Any], count: int, ease: bool, loop: bool) -> list[Any]:
    """An option's value in each frame, from evenly spaced keyframes. A loop omits the last."""
    if isinstance(keys, str) or not hasattr(keys, "__len__") or len(keys) < 2:
        raise InputError(f"vary {name} = {keys!r}: must be a pair, from and to, or more keyframes")
    ends = ends_of(name, *elements_of(keys))
    key_values = np.array(ends, float)
    steps = np.diff(key_values, axis=0)
    times = np.linspace(0, len(steps), count, endpoint=not loop)
    index = np.minimum(times.astype(int), len(steps) - 1)
    if ease:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        # These slopes pass through a keyframe without stopping, and never overshoot one.
        knots = np.arange(len(key_values))
        slopes = PchipInterpolator(knots, key_values)(knots, 1)
        slopes[[0, -1]] = 0
        values = CubicHermiteSpline(knots, key_values, slopes)(times)
    else:
        values = key_values[index] + (steps[index].T * (times - index)).T
    low, high = np.sort([key_values[index], key_values[index + 1]], axis=0)
    values = np.clip(values, low, high)  # or rounding might pass an option's limit
    values[times == len(steps)] = key_values[-1]
    found = rounded_values(values, ends[0])
    return list(map(round, found)) if getattr(ALL_OPTIONS[name].parse, "whole", False) else found
