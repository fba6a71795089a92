"""The value of an option in each frame of a film, from its keyframes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpurt.batch.jobs import rounded_values
from gpurt.batch.random_options import ends_of
from gpurt.errors import InputError
from gpurt.formats.tables import elements_of
from gpurt.physics import Array
from gpurt.physics.observers import MAX_SPEED
from gpurt.scene.settings import ALL_OPTIONS
from gpurt.scene.units import ANGLE

_VECTORS = ("field", "camera_velocity")
_DISTANCES = ("camera_distance", "distance")


def interpolated(name: str, keys: Sequence[Any], count: int, ease: bool, loop: bool) -> list[Any]:
    """An option's value in each frame, from evenly spaced keyframes. A loop omits the last."""
    if isinstance(keys, str) or not hasattr(keys, "__len__") or len(keys) < 2:
        raise InputError(f"vary {name} = {keys!r}: must be a pair, from and to, or more keyframes")
    checked, knots = _checked(name, list(elements_of(keys))), np.arange(len(keys))
    times = np.linspace(0, len(keys) - 1, count, endpoint=not loop)
    if name == "field":
        return _turned(np.array(checked), knots, times, ease)
    return _as_values(name, between(np.array(checked, float), knots, times, ease), checked)


def along_path(name: str, keys: Sequence[Any], knots: Array, times: Array, ease: bool) -> list[Any]:
    """The same for keys at those seconds. Before the first and after the last, the option holds.

    A distance is interpolated by its logarithm, and an angle goes the short way round. An option
    that is not a number, and a seed, change at their keys.
    """
    runs = ALL_OPTIONS[name].is_number or name in (*_VECTORS, "center")
    if len(keys) == 1 or not runs or name.endswith("_seed"):
        return [keys[k] for k in (np.searchsorted(knots, times + 1e-9) - 1).clip(0)]
    checked, times = _checked(name, keys), times.clip(knots[0], knots[-1])
    values = np.array(checked, float)
    if name == "field":
        return _turned(values, knots, times, ease)
    if name in _DISTANCES and (values > 0).all():
        found = np.exp(between(np.log(values), knots, times, ease))
        return _as_values(name, found.clip(values.min(), values.max()), checked, digits=13)
    if ALL_OPTIONS[name].parse is ANGLE:  # a step of a whole turn or more is taken as it is written
        steps = np.diff(values, prepend=values[0])
        values -= 360 * np.cumsum(np.sign(steps) * ((abs(steps) > 180) & (abs(steps) < 360)))
    return _as_values(name, between(values, knots, times, ease), checked)


def between(values: Array, knots: Array, times: Array, ease: bool) -> Array:
    """Linear interpolation or, with `ease`, a cubic one that starts and ends at rest."""
    index = np.minimum(np.searchsorted(knots, times, "right"), len(knots) - 1) - 1
    if ease:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        # These slopes pass through a keyframe without stopping, and never overshoot one.
        slopes = PchipInterpolator(knots, values)(knots, 1)
        slopes[[0, -1]] = 0
        found = CubicHermiteSpline(knots, values, slopes)(times)
    else:
        fraction = (times - knots[index]) / np.diff(knots)[index]
        found = values[index] + (np.diff(values, axis=0)[index].T * fraction).T
    low, high = np.sort([values[index], values[index + 1]], axis=0)
    found = np.clip(found, low, high)  # or rounding might pass an option's limit
    found[times == knots[-1]] = values[-1]
    return np.asarray(found)


def _checked(name: str, keys: Sequence[Any]) -> list[Any]:
    if name not in _VECTORS:
        return ends_of(name, *keys)
    if None in (vectors := [ALL_OPTIONS[name].read(key) for key in keys]):
        raise InputError(f"{name}: each keyframe must be three numbers")
    return vectors


def _as_values(name: str, found: Array, keys: Sequence[Any], digits: int = 15) -> list[Any]:
    if name == "camera_velocity":  # whose parts are eased one by one
        found *= MAX_SPEED / np.linalg.norm(found, axis=1, keepdims=True).clip(MAX_SPEED)
    values = rounded_values(found, keys[0], digits)
    return list(map(round, values)) if getattr(ALL_OPTIONS[name].parse, "whole", False) else values


def _turned(vectors: Array, knots: Array, times: Array, ease: bool) -> list[Any]:
    """Directions, each of which turns into the next along a great circle (slerp)."""
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    position = between(np.arange(len(units), dtype=float), knots, times, ease)
    index = np.minimum(position.astype(int), len(units) - 2)
    start, end = units[index], units[index + 1]
    cosine = (start * end).sum(axis=1, keepdims=True)
    aside = end - cosine * start
    sine = np.linalg.norm(aside, axis=1, keepdims=True)
    if ((sine < 1e-9) & (cosine < 0)).any():
        raise InputError("field: cannot turn to its opposite; put a key between them, to say how")
    angle = np.arctan2(sine, cosine) * (position - index)[:, None]
    return list(
        (start * np.cos(angle) + aside / sine.clip(1e-300) * np.sin(angle)).round(14).tolist()
    )
