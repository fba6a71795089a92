"""The grid of a scene's hot gas: its cells, its axes, and the steps that its structure needs."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from gpurt.physics import Array, riaf
from gpurt.physics.constants import BOLTZMANN, ELECTRON_MASS, PROTON_MASS, C
from gpurt.physics.frames import Zamo
from gpurt.physics.kerr import Kerr
from gpurt.physics.table import Table, read_only
from gpurt.physics.volume import CELL_FLOATS, DENSITY, FIELD, TEMPERATURE, VELOCITY, Medium
from gpurt.scene.disks.hot_gas import HORIZON_GAP, HotGas, Riaf
from gpurt.scene.gas_grid import GasGrid, Spectrum

KELVINS_A_THETA = ELECTRON_MASS * C**2 / BOLTZMANN
THETA_RANGE = (2.0**-14, 2.0**15)

_FAINTEST = 1e-15  # of a unit. Less is 0, as its square would be too small for a float.
_SLAB_NODES = 1 << 18  # are converted at a time, which bounds the memory

# These are for a `Volume.step` of 1. A step should change the gas by no more than the first.
_CHANGE_PER_STEP = 2.0
_STEP_SLOPE = 2.5  # the growth of a step with the distance from fine structure
_LONGEST_RADIAL, _LONGEST_ANGULAR, _SHORTEST = 1.4, 8.0, 5e-4


@functools.lru_cache(maxsize=4)
def medium_of(model: HotGas) -> Medium:
    spin, horizon = model.hole.spin, 2 * model.hole.horizon
    grid = _riaf_grid(model) if isinstance(model, Riaf) else model.disk
    cells, units = _cells(grid, spin)
    gap = 2 * grid.r - horizon
    phi = np.append(grid.phi, grid.phi[0] + 2 * np.pi)
    axes = [np.log(np.maximum(gap, 2 * HORIZON_GAP)), grid.theta, phi][: 2 + (cells.shape[2] > 1)]
    shown = (grid.r >= model.r_in) & (grid.r <= model.r_out)
    steps = _steps_per_unit(cells, grid, axes, shown | np.roll(shown, 1) | np.roll(shown, -1))
    least_gap = max(2 * model.r_in - horizon, 2 * HORIZON_GAP)
    radial = _radial_axis(gap, steps[0], least_gap, max(2 * model.r_out - horizon, least_gap))
    azimuthal = _azimuthal_axis(phi, steps[2]) if steps[2:] else None
    polar = _polar_axis(grid.theta, steps[1])
    tables = radial, polar, azimuthal
    return Medium(cells, *tables, float(phi[0]), grid.is_plasma, units, *grid.spectrum)


def _riaf_grid(model: Riaf) -> GasGrid:
    """Nodes so close that linear interpolation changes the flux by under 0.1%."""
    horizon, h = model.hole.horizon, model.thickness
    gaps = max(model.r_in - horizon, HORIZON_GAP), max(model.r_out - horizon, 2 * HORIZON_GAP)
    log_step = 0.03 / max(1, abs(model.density_index) / 1.5, abs(model.temperature_index))
    count = max(math.ceil(math.log(gaps[1] / gaps[0]) / log_step), 8)
    r = horizon + np.geomspace(*gaps, count)
    # The nodes are even in a sum of the latitude and of the height in scale heights, up to nine.
    latitudes = np.arctan(h * np.sinh(np.linspace(0, 20, 2000)))
    position = latitudes / 0.06 + 3 * np.arcsinh(np.minimum(np.tan(latitudes) / h, 9) / 3) / 0.09
    north = np.interp(np.linspace(0, position[-1], math.ceil(position[-1])), position, latitudes)
    north[-1] = np.pi / 2
    theta = np.pi / 2 + np.concatenate([-north[::-1], north[1:]])

    in_m, angle = 2 * r[:, None, None], theta[:, None]
    sin, cos = np.maximum(np.sin(angle), 1e-8), np.cos(angle)
    density = model.density * in_m**-model.density_index * np.exp(-0.5 * (cos / sin / h) ** 2)
    strength = np.sqrt(8 * np.pi * density * PROTON_MASS * C**2 / (6 * in_m * model.plasma_beta))
    outwards, along, up = np.array(model.field) / math.hypot(*model.field)
    direction = [outwards * sin + up * cos, outwards * cos - up * sin, along + 0 * sin]
    values = {
        "density": density[None],
        "temperature": model.electron_temperature * in_m[None] ** -model.temperature_index,
        "field": np.array(direction)[:, None] * strength,
        "velocity": riaf.velocity(
            Kerr(model.hole.spin), in_m, angle, model.keplerian, model.infall
        ),
    }
    return GasGrid(r, theta, np.zeros(1), values, Spectrum())


def _cells(grid: GasGrid, spin: float) -> tuple[Array, tuple[float, float]]:
    """A `Medium`'s cells, and its units."""
    names = ("density", "temperature") if grid.is_plasma else ("emissivity", "absorptivity")
    first, second = (grid.values.get(name, np.zeros((1, 1, 1, 1))) for name in names)
    field = grid.values.get("field", np.zeros((3, 1, 1, 1)))
    velocity = grid.velocity(spin)
    units = float(first.max()), float(abs(field).max() if grid.is_plasma else second.max())
    count = max(array.shape[3] for array in (first, second, field, velocity))
    cells = np.empty((grid.r.size, grid.theta.size, count + (count > 1), CELL_FLOATS), np.float32)
    for rows in _slabs(cells):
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
        part[abs(part) < _FAINTEST] = 0
    cells[:, :, count:] = cells[:, :, :1]
    return read_only(cells), units


def _slabs(cells: Array, overlap: int = 0) -> Iterator[slice]:
    rows = max(_SLAB_NODES * CELL_FLOATS // cells[0].size, 1)
    return (slice(top, top + rows + overlap) for top in range(0, len(cells) - overlap, rows))


def _steps_per_unit(cells: Array, grid: GasGrid, axes: list[Array], shown: Array) -> list[Array]:
    """For each interval of each axis, from the steepest change across it anywhere in the gas.

    What changes is a rough measure of the light; its fourth root, so that faint gas counts too; and
    the velocity and the field's direction, weighted by that root.
    """

    def amounts(rows: slice) -> Array:
        values = np.moveaxis(cells[rows], -1, 0)
        found = values[:2]
        if grid.is_plasma:  # whose emissivity goes as about n B Θ²
            strength = np.sqrt((values[FIELD] ** 2).sum(axis=0))
            found = (values[DENSITY] * strength * values[TEMPERATURE] ** 2)[None]
        return np.asarray(found * (grid.r * shown).astype("f4")[rows, None, None])

    peaks = np.max([amounts(rows).max(axis=(1, 2, 3)) for rows in _slabs(cells)], axis=0)
    changes = [np.zeros(axis.size - 1) for axis in axes]
    for rows in _slabs(cells, overlap=1):
        light = amounts(rows) / np.maximum(peaks, 1e-37)[:, None, None, None]
        roots, values = np.sqrt(np.sqrt(light)), np.moveaxis(cells[rows], -1, 0)
        unit_field = values[FIELD] / (np.sqrt((values[FIELD] ** 2).sum(axis=0)) + 1e-30)
        vectors, weight = np.concatenate([values[VELOCITY], unit_field]), roots.max(axis=0)
        for k, change in enumerate(changes):
            lower, upper = (
                (..., slice(-1), *[slice(None)] * (2 - k)),
                (..., slice(1, None), *[slice(None)] * (2 - k)),
            )
            steepest = abs(vectors[upper] - vectors[lower]).max(axis=0)
            steepest *= np.minimum(weight[upper], weight[lower])
            for measure in (light, roots):
                steepest = np.maximum(steepest, abs(measure[upper] - measure[lower]).max(axis=0))
            part = change[rows.start : rows.stop - 1] if k == 0 else change
            np.maximum(part, steepest.max(axis=tuple({0, 1, 2} - {k})), out=part)
    changes[0] *= shown[1:] & shown[:-1]
    longest = _LONGEST_RADIAL, _LONGEST_ANGULAR, _LONGEST_ANGULAR
    return [
        1 / _graded(axis, change, longest[k], is_periodic=k == 2)
        for k, (axis, change) in enumerate(zip(axes, changes, strict=True))
    ]


def _graded(nodes: Array, changes: Array, longest: float, is_periodic: bool) -> Array:
    """Step sizes that shrink on the way to fine structure, so that no step leaps over it."""
    widths, middles = np.diff(nodes), (nodes[1:] + nodes[:-1]) / 2
    sizes = np.clip(_CHANGE_PER_STEP * widths / (changes + 1e-30), _SHORTEST, longest)
    if is_periodic:
        sizes = np.tile(sizes, 3)
        widths, middles = np.tile(widths, 3), (middles + 2 * np.pi * np.c_[-1:2]).ravel()
    low, high = _STEP_SLOPE * (middles - widths / 2), _STEP_SLOPE * (middles + widths / 2)
    graded = sizes.copy()
    graded[1:] = np.minimum(graded[1:], np.minimum.accumulate(sizes - high)[:-1] + low[1:])
    from_above = np.minimum.accumulate((sizes + low)[::-1])[::-1]
    graded[:-1] = np.minimum(graded[:-1], from_above[1:] - high[:-1])
    return np.split(graded, 3)[1] if is_periodic else graded


def _axis_rows(at: Array, nodes: Array, steps: Array) -> list[Array]:
    """The index stays below the last node's, so that a cell always has a neighbour above it."""
    index = np.minimum(np.interp(at, nodes, np.arange(nodes.size)), (nodes.size - 1) * (1 - 5e-7))
    return [index, steps[index.astype(int)]]


def _empty_table(low: float, high: float, finest: float) -> Table:
    """Its nodes are closer than the grid's, whose least relative spacing is `finest`."""
    first, bits = math.floor(math.log2(low)), min(max(math.ceil(-math.log2(finest)) + 1, 6), 14)
    return Table(
        np.empty(0), 2.0**first, 2.0 ** max(math.ceil(math.log2(high)), first + 1), 23 - bits
    )


def _radial_axis(gap: Array, steps: Array, least: float, most: float) -> Table:
    table = _empty_table(least, most, (np.diff(gap) / np.maximum(gap[1:], least)).min())
    return table.with_values(np.array(_axis_rows(table.arguments(), gap, steps)))


def _polar_axis(theta: Array, steps: Array) -> Table:
    widths, middles = np.diff(theta), (theta[1:] + theta[:-1]) / 2
    near_plane = np.maximum(widths, abs(middles - np.pi / 2)).min()
    finest = (widths / np.maximum(abs(np.sin(2 * middles)) / 2, widths)).min()
    table = _empty_table(near_plane / 256, 64 / min(widths[0], widths[-1]), finest)
    north = np.arctan2(1, table.arguments())
    rows = _axis_rows(north, theta, steps) + _axis_rows(np.pi - north, theta, steps)
    return table.with_values(np.array(rows))


def _azimuthal_axis(phi: Array, steps: Array) -> Table:
    table = _empty_table(1, 2, np.diff(phi).min() / (2 * np.pi) / 8)
    at = phi[0] + (table.arguments() - 1) * 2 * np.pi
    return table.with_values(np.array(_axis_rows(at, phi, steps)))
