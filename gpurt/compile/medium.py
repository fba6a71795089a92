"""The grid of a scene's hot gas: its cells, and the tables of its axes."""

import functools
import math

import numpy as np

from gpurt.compile.riaf import riaf_grid
from gpurt.compile.volume_steps import AxisSteps, slabs, steps_needed
from gpurt.physics import Array
from gpurt.physics.constants import BOLTZMANN, ELECTRON_MASS, C
from gpurt.physics.frames import Zamo
from gpurt.physics.table import Table, read_only
from gpurt.physics.volume import (
    CELL_FLOATS,
    DENSITY,
    FAINTEST_VALUE,
    FIELD,
    INDEX,
    SOUTH,
    STEPS_PER_UNIT,
    TEMPERATURE,
    THETA_RANGE,
    VELOCITY,
    Axes,
    GasSummary,
    Medium,
)
from gpurt.scene.disks.hot_gas import HORIZON_GAP, HotGas, Riaf
from gpurt.scene.disks.simulation import Simulation
from gpurt.scene.gas_grid import GasGrid

KELVINS_A_THETA = ELECTRON_MASS * C**2 / BOLTZMANN

_SCALE_OF_A_STEP = 0.4  # a Gaussian's σ, over the size that its steps have for a `Volume.step` of 1


def medium_of(model: HotGas) -> Medium:
    if isinstance(model, Simulation):
        from gpurt.compile.snapshot.medium import snapshot_medium

        return snapshot_medium(model)
    return _gridded(model)


@functools.lru_cache(maxsize=4)
def _gridded(model: HotGas) -> Medium:
    spin, horizon = model.hole.spin, 2 * model.hole.horizon
    grid = riaf_grid(model) if isinstance(model, Riaf) else model.disk
    cells, units = _cells(grid, spin)
    gap = 2 * grid.r - horizon
    phi = np.append(grid.phi, grid.phi[0] + 2 * np.pi)
    axes = [np.log(np.maximum(gap, 2 * HORIZON_GAP)), grid.theta, phi][: 2 + (cells.shape[2] > 1)]
    # The nodes between r_in and r_out, and the next on each side.
    shown = (np.append(grid.r[1:], np.inf) > model.r_in) & (np.append(0, grid.r[:-1]) < model.r_out)
    steps = steps_needed(cells, grid.is_plasma, axes, grid.r * shown)
    least_gap = max(2 * model.r_in - horizon, 2 * HORIZON_GAP)
    radial = _radial_axis(gap, steps[0], least_gap, max(2 * model.r_out - horizon, least_gap))
    azimuthal = _azimuthal_axis(phi, steps[2]) if steps[2:] else None
    tables = Axes(radial, _polar_axis(grid.theta, steps[1]), azimuthal)
    summary = _summary(model, cells, tables, grid.is_plasma)
    return Medium(
        cells, tables, None, float(phi[0]), summary, units, grid.is_plasma, *grid.spectrum
    )


def _summary(model: HotGas, cells: Array, axes: Axes, is_plasma: bool) -> GasSummary:
    radial, polar, azimuthal = axes
    polar_steps = polar.values[STEPS_PER_UNIT::SOUTH]
    steps = [polar_steps[:, polar.arguments() > 0.3].max(), radial.values[STEPS_PER_UNIT].max()]
    steps += [azimuthal.values[STEPS_PER_UNIT].max()] if azimuthal else []
    scales = (_SCALE_OF_A_STEP / float(most) for most in (polar_steps.max(), max(steps)))
    hottest = cells[..., TEMPERATURE].max(where=cells[..., DENSITY] > 0, initial=0)

    horizon = 2 * model.hole.horizon
    gaps = np.maximum(2 * np.array([model.r_in, model.r_out]) - horizon, radial.low)
    ends = radial.lookup(gaps, INDEX)
    rows = np.arange(int(ends[0]), int(ends[1]) + 2)
    shells = cells[rows[0] : rows[-1] + 1].reshape(rows.size, -1, CELL_FLOATS)
    light = shells[..., DENSITY]
    if is_plasma:
        light = light * shells[..., TEMPERATURE] ** 2 * abs(shells[..., FIELD]).sum(axis=-1)
    values = shells[np.arange(rows.size), light.argmax(axis=1)].T.astype(float)
    brightest = np.array([*values[:2], np.linalg.norm(values[FIELD], axis=0)])
    radii = horizon + np.interp(rows, radial.values[INDEX], radial.arguments())
    return GasSummary(next(scales), next(scales), float(hottest), radii, brightest)


def _cells(grid: GasGrid, spin: float) -> tuple[Array, tuple[float, float]]:
    """A `Medium`'s cells, and its units."""
    names = ("density", "temperature") if grid.is_plasma else ("emissivity", "absorptivity")
    first, second = (grid.values.get(name, np.zeros((1, 1, 1, 1))) for name in names)
    field = grid.values.get("field", np.zeros((3, 1, 1, 1)))
    velocity = grid.velocity(spin)
    units = float(first.max()), float(abs(field).max() if grid.is_plasma else second.max())
    count = max(array.shape[3] for array in (first, second, field, velocity))
    cells = np.empty((grid.r.size, grid.theta.size, count + (count > 1), CELL_FLOATS), np.float32)
    for rows in slabs(cells):
        part = cells[rows, :, :count]
        shape = (3, *part.shape[:3])
        one, two, b, v = (
            a[:, rows] if a.shape[1] > 1 else a for a in (first, second, field, velocity)
        )
        zamo = Zamo(spin, 2 * grid.r[rows, None, None], grid.theta[:, None])
        b = b / (units[1] or 1)
        v, direction = zamo.in_carter_frame(np.broadcast_to(v, shape), np.broadcast_to(b, shape))
        direction *= np.sqrt((b * b).sum(axis=0) / ((direction**2).sum(axis=0) + 1e-300))
        part[..., DENSITY] = one[0] / units[0]
        if grid.is_plasma:
            part[..., TEMPERATURE] = np.clip(two[0] / KELVINS_A_THETA, *THETA_RANGE)
        else:
            part[..., TEMPERATURE] = two[0] / (units[1] or 1)
        part[..., VELOCITY], part[..., FIELD] = np.moveaxis(v, 0, -1), np.moveaxis(direction, 0, -1)
        part[abs(part) < FAINTEST_VALUE] = 0
    cells[:, :, count:] = cells[:, :, :1]
    return read_only(cells), units


def _index(at: Array, nodes: Array) -> Array:
    """It stays below the last node's, so that a cell always has a neighbour above it."""
    last = (nodes.size - 1) * (1 - 5e-7)
    return np.asarray(np.minimum(np.interp(at, nodes, np.arange(nodes.size)), last))


def _empty_table(low: float, high: float, finest: float) -> Table:
    """Its nodes are closer than the grid's, whose least relative spacing is `finest`."""
    first, bits = math.floor(math.log2(low)), min(max(math.ceil(-math.log2(finest)) + 1, 6), 14)
    return Table(
        np.empty(0), 2.0**first, 2.0 ** max(math.ceil(math.log2(high)), first + 1), 23 - bits
    )


def _radial_axis(gap: Array, steps: AxisSteps, least: float, most: float) -> Table:
    table = _empty_table(least, most, (np.diff(gap) / np.maximum(gap[1:], least)).min())
    at = table.arguments()
    return table.with_values(np.array([_index(at, gap), steps.per_unit(np.log(at))]))


def _polar_axis(theta: Array, steps: AxisSteps) -> Table:
    widths, middles = np.diff(theta), (theta[1:] + theta[:-1]) / 2
    near_plane = np.maximum(widths, abs(middles - np.pi / 2)).min()
    finest = (widths / np.maximum(abs(np.sin(2 * middles)) / 2, widths)).min()
    table = _empty_table(near_plane / 2**15, 64 / min(widths[0], widths[-1]), finest)
    north = np.arctan2(1, table.arguments())
    rows = [[_index(at, theta), steps.per_unit(at)] for at in (north, np.pi - north)]
    return table.with_values(np.concatenate(rows))


def _azimuthal_axis(phi: Array, steps: AxisSteps) -> Table:
    table = _empty_table(1, 2, np.diff(phi).min() / (2 * np.pi) / 8)
    at = phi[0] + (table.arguments() - 1) * 2 * np.pi
    return table.with_values(np.array([_index(at, phi), steps.per_unit(at)]))
