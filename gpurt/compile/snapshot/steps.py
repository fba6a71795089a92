"""The steps that a ray needs in a snapshot's gas, and the map that holds them.

A torus has fine structure only in places, such as its surface. So the steps depend on both r and
θ. They come from the steepest change between neighbouring cells at any φ.
"""

import math
from collections.abc import Iterable

import numpy as np

from gpurt.compile.volume_steps import LONGEST, STEP_SLOPE
from gpurt.physics import Array
from gpurt.physics.grmhd import Header
from gpurt.physics.table import read_only
from gpurt.physics.volume import CELL_FLOATS, MAP_STEPS, POLAR_INDEX, THETA_SLOPES, EvenAxis

_ROW_SPACING = 0.04  # of the map, in X¹, at most
_COLUMNS = (256, 4096)
_STEP_AT_UNIT_GRADIENT = 0.4  # for a `Volume.step` of 1
_LONGEST_AT_HORIZON = 4.0  # in ln(r − r₊)
_DIM = 0.1  # in 1 − r₊/r. Nearer the horizon, the redshift leaves little of the gas's light.


def steepest_changes(slabs: Iterable[Array]) -> Array:
    """By measure, axis, X¹ and X², for successive slabs that are by measure, X¹, X² and φ."""
    found, last = [], None
    for slab in slabs:
        before = (slab[:, :1] if last is None else last), slab[:, :, :1], slab[..., -1:]
        changes = (np.diff(slab, axis=1 + k, prepend=edge) for k, edge in enumerate(before))
        found.append(np.stack([np.abs(each, out=each).max(axis=-1) for each in changes], axis=1))
        last = slab[:, -1:]
    steepest = np.concatenate(found, axis=2)
    # A change counts for the cells at both its ends.
    steepest[:, 0, :-1] = np.maximum(steepest[:, 0, :-1], steepest[:, 0, 1:])
    steepest[:, 1, :, :-1] = np.maximum(steepest[:, 1, :, :-1], steepest[:, 1, :, 1:])
    return steepest


def cell_steps(header: Header, changes: Array) -> Array:
    """The sizes of steps in ln r, θ and φ, by X¹ and X², for those changes along each axis."""
    x1, x2 = header.centres()
    theta, _, slope = header.polar_map.at(x1[:, None], x2)
    widths = np.broadcast_arrays(header.widths[0], slope * header.widths[1], header.widths[2])
    # The midpoint rule errs as the square of the step. For a given number of steps, this power of
    # the gradient makes the sum of those errors least.
    sizes = _STEP_AT_UNIT_GRADIENT * (widths / (changes + 1e-30)) ** (2 / 3)
    sizes = np.minimum(sizes, np.reshape(LONGEST, (3, 1, 1)))
    return _graded(_graded(sizes, theta).swapaxes(1, 2), x1).swapaxes(1, 2)


def _graded(sizes: Array, places: Array) -> Array:
    """Steps shrink on the way to fine structure along the last axis, so that none leaps over it."""
    ramp = STEP_SLOPE * places
    from_below = np.minimum.accumulate(sizes - ramp, axis=-1) + ramp
    from_above = np.minimum.accumulate((sizes + ramp)[..., ::-1], axis=-1)[..., ::-1] - ramp
    return np.asarray(np.minimum(from_below, from_above))


def meridional_map(
    header: Header, sizes: Array, radii: tuple[float, float]
) -> tuple[Array, EvenAxis, EvenAxis]:
    """A `SnapshotGrid`'s map between two radii in M, and its axes. `sizes` are the `cell_steps`."""
    (low, high), (n1, n2, _) = np.log(radii).tolist(), header.shape
    x1 = np.linspace(low, high, math.ceil((high - low) / min(header.widths[0], _ROW_SPACING)) + 1)
    x2 = np.linspace(0, 1, 1025)
    least_slope = header.polar_map.at(x1[[0, -1], None], x2)[2].min()
    # A column is at most as wide as two cells.
    columns = int(np.clip(np.pi / (2 * least_slope * header.widths[1]), *_COLUMNS)) + 1
    theta = np.linspace(0, np.pi, columns)

    nodes = np.zeros((x1.size, columns, CELL_FLOATS), np.float32)
    rows = np.clip(((x1 - header.x1_range[0]) / header.widths[0]).astype(int), 0, n1 - 1)
    outer = np.maximum(1 - (1 + math.sqrt(1 - header.spin**2)) * np.exp(-x1), 0)  # 1 − r₊/r
    for k, row in enumerate(rows):
        angles, *slopes = header.polar_map.at(x1[k], x2)
        own = np.interp(theta, angles, x2)
        nodes[k, :, POLAR_INDEX] = own * n2 + 0.5
        nodes[k, :, THETA_SLOPES].T[:] = [np.interp(own, x2, slope) for slope in slopes]
        nodes[k, :, MAP_STEPS].T[:] = [
            np.interp(own * n2 - 0.5, range(n2), 1 / s) for s in sizes[:, row]
        ]
    radial, _, azimuthal = np.moveaxis(nodes[..., MAP_STEPS], -1, 0)
    radial[:] = np.maximum(radial * outer[:, None], 1 / _LONGEST_AT_HORIZON)
    azimuthal *= np.minimum(outer[:, None] / _DIM, 1)  # Kerr-Schild's φ has a pole at the horizon
    return read_only(nodes), EvenAxis.of(low, high, x1.size), EvenAxis.of(0, np.pi, columns)
