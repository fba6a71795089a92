"""The value of an option in each frame of a film."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpurt.batch.jobs import rounded_values
from gpurt.batch.random_options import ends_of
from gpurt.errors import InputError
from gpurt.formats.tables import elements_of
from gpurt.scene.settings import ALL_OPTIONS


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
