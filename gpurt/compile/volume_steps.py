"""The steps that a ray needs to resolve the structure of hot gas, along each axis of its grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.volume import CELL_FLOATS, DENSITY, FIELD, TEMPERATURE, VELOCITY

_SLAB_NODES = 1 << 15  # are worked on at a time, so that they stay in the processor's cache

# These are for a `Volume.step` of 1, which is about eight times the usual one.
_CHANGE_PER_STEP = 2.0  # of any of the `_measures`
STEP_SLOPE = 2.5  # the growth of a step with the distance from fine structure
LONGEST = (1.4, 8.0, 8.0)  # in ln(r − r₊), θ and φ
_SHORTEST = 5e-4
_LEAST_WIDTHS = 4  # of its interval, inside which the gas is linear


class AxisSteps(NamedTuple):
    nodes: Array  # in ln(r − r₊), θ or φ
    sizes: Array  # of a step in each interval
    is_periodic: bool

    def per_unit(self, x: Array) -> Array:
        """Steps shrink on the way to fine structure, so that none leaps over it."""
        low, high, sizes = self.nodes[:-1], self.nodes[1:], self.sizes
        if self.is_periodic:
            low, high = (np.ravel(ends + 2 * np.pi * np.c_[-1:2]) for ends in (low, high))
            sizes = np.tile(sizes, 3)
        own = np.searchsorted(high[:-1], x)
        below = np.minimum.accumulate(np.append(np.inf, sizes - STEP_SLOPE * high))[own]
        above = np.minimum.accumulate(np.append(sizes + STEP_SLOPE * low, np.inf)[::-1])[-2 - own]
        graded = np.minimum(below + STEP_SLOPE * x, above - STEP_SLOPE * x)
        return np.asarray(1 / np.clip(graded, _SHORTEST, sizes[own]))


def slabs(cells: Array, overlap: int = 0) -> Iterator[slice]:
    """Ranges of radii."""
    rows = max(_SLAB_NODES * CELL_FLOATS // cells[0].size, 1)
    return (slice(top, top + rows + overlap) for top in range(0, len(cells) - overlap, rows))


def steps_needed(cells: Array, is_plasma: bool, axes: list[Array], radii: Array) -> list[AxisSteps]:
    """For each axis, from the steepest change across each of its intervals anywhere in the gas.

    `radii` are 0 at the nodes that no ray reads.
    """

    def light_of(rows: slice) -> Array:
        light = _light(np.moveaxis(cells[rows], -1, 0), is_plasma)
        return np.asarray(light * radii[rows, None, None].astype(np.float32))

    peaks = np.max([light_of(rows).max(axis=(1, 2, 3)) for rows in slabs(cells)], axis=0)
    changes = [np.zeros(axis.size - 1) for axis in axes]
    for rows in slabs(cells, overlap=1):
        light = light_of(rows) / np.maximum(peaks, 1e-37)[:, None, None, None]
        measures, weights = _measures(cells[rows], light)
        for k, change in enumerate(changes):
            steepest = abs(np.diff(measures, axis=1 + k))
            steepest[-6:] *= np.minimum(np.delete(weights, 0, k), np.delete(weights, -1, k))
            part = change[rows.start : rows.stop - 1] if k == 0 else change
            np.maximum(part, steepest.max(axis=0).max(axis=tuple({0, 1, 2} - {k})), out=part)
    changes[0] *= (radii[1:] > 0) & (radii[:-1] > 0)
    return [
        AxisSteps(axis, _sizes(axis, changes[k], LONGEST[k]), is_periodic=k == 2)
        for k, axis in enumerate(axes)
    ]


def _light(values: Array, is_plasma: bool) -> Array:
    """Rows of rough measures of what the gas emits and absorbs. A plasma's is n B Θ²."""
    if not is_plasma:
        return values[:2]
    return np.asarray(values[DENSITY] * _length(values[FIELD]) * values[TEMPERATURE] ** 2)[None]


def _measures(cells: Array, light: Array) -> tuple[Array, Array]:
    """What must change little in a step, and the weight of its last six rows.

    The rows are the light over its peak; its fourth root, so that faint gas counts too; the
    velocity; and the field's direction.
    """
    values, roots = np.moveaxis(cells, -1, 0), np.sqrt(np.sqrt(light))
    measures = np.empty((2 * len(light) + 6, *light.shape[1:]), np.float32)
    direction = values[FIELD] / (_length(values[FIELD]) + np.float32(1e-30))
    np.concatenate([light, roots, values[VELOCITY], direction], out=measures)
    return measures, roots.max(axis=0)


def _length(vector: Array) -> Array:
    return np.asarray(np.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2))


def _sizes(nodes: Array, changes: Array, longest: float) -> Array:
    widths = np.diff(nodes)
    sizes = widths * np.maximum(_CHANGE_PER_STEP / (changes + 1e-30), _LEAST_WIDTHS)
    return np.asarray(np.where(widths > 0, np.clip(sizes, _SHORTEST, longest), longest))
