"""A snapshot's cells: read into their place, checked, and scaled. No second copy is ever made."""

import contextlib
import math
import mmap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpurt.compile.snapshot.steps import steepest_changes
from gpurt.compile.volume_steps import slabs
from gpurt.errors import SnapshotError
from gpurt.physics import Array
from gpurt.physics.grmhd import RHO, UU, B, Header, KerrSchild, U
from gpurt.physics.table import read_only
from gpurt.physics.volume import CELL_FLOATS, FAINTEST_VALUE, FIELD_STRENGTH
from gpurt.scene.snapshots import Snapshot

_LARGEST = 1e9  # of a scaled value, whose fourth power must fit a float
_STRAY = 1e6  # times the third greatest of the shells' densities


class Cells(NamedTuple):
    """The density and the internal energy are over `unit`, and the field is over its root."""

    values: Array  # as `SnapshotGrid` describes them
    energy: Array  # by X¹, X² and φ
    unit: float
    turning: Array  # the steepest changes of the velocity and of the field's direction
    bad_count: int  # of the cells that were made empty
    accretion_rate: float  # in the file's units


def _zeros(*shape: int) -> Array:
    """Mapped from the system, as a thread's heap would not give the memory back. So it is aligned
    too, and no cell straddles two cache lines. There is room for a wide load at its end."""
    memory = mmap.mmap(-1, 4 * (math.prod(shape) + CELL_FLOATS), access=mmap.ACCESS_COPY)
    if hasattr(mmap, "MADV_HUGEPAGE"):  # since rays jump about in it
        with contextlib.suppress(OSError):
            memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, np.float32, math.prod(shape)).reshape(shape)


def new_grid(header: Header, floats: int) -> Array:
    """With room for the nodes that `fill_margins` sets."""
    n1, n2, n3 = header.shape
    return _zeros(n1, n2 + 2, n3 + 1, floats)


def interior(grid: Array) -> Array:
    return grid[:, 1:-1, :-1]


def fill_margins(grid: Array, header: Header) -> Array:
    """Beyond a pole lies the cell half a turn away, and after the last φ comes the first."""
    half_turn = round(
        math.pi / header.widths[2], 3
    )  # in cells, of which there may be an odd number
    for rows in slabs(grid):
        for margin, edge in ((0, 1), (-1, -2)):
            ring = grid[rows, edge, :-1]
            turned = [np.roll(ring, shift(half_turn), axis=1) for shift in (math.floor, math.ceil)]
            grid[rows, margin, :-1] = (turned[0] + turned[1]) / 2
        grid[rows, :, -1] = grid[rows, :, 0]
    return read_only(grid)


def read_cells(snapshot: Snapshot) -> Cells:
    header = snapshot.header
    grid, energy = new_grid(header, CELL_FLOATS), _zeros(*header.shape)
    snapshot.read_into(cells := interior(grid))
    unit = _density_unit(cells)
    bad_counts: list[int] = []

    def scaled() -> Iterator[Array]:
        for rows in slabs(cells):
            values = np.moveaxis(cells[rows], -1, 0).copy()
            bad_counts.append(_scale(values, unit))
            energy[rows] = values[UU]
            metric = _metric(header, rows)
            velocity, field = metric.orthonormal(values[U]), metric.orthonormal(values[B])
            values[FIELD_STRENGTH] = np.sqrt(metric.squared_field(velocity, field))
            cells[rows] = np.moveaxis(values, 0, -1)
            velocity /= np.sqrt(1 + (velocity * velocity).sum(axis=0))
            field /= np.sqrt((field * field).sum(axis=0) + np.float32(1e-36))
            yield np.concatenate([velocity, field])

    if unit < 1e-30:
        raise SnapshotError(f"{snapshot}: no cell has a density above 0")
    turning = steepest_changes(scaled()).max(axis=0)
    if sum(bad_counts) == energy.size:
        raise SnapshotError(f"{snapshot}: every cell has a value that is negative or not a number")
    rate = _accretion_rate(header, cells) * unit
    return Cells(fill_margins(grid, header), energy, unit, turning, sum(bad_counts), rate)


def _density_unit(cells: Array) -> float:
    """The greatest density, unless a stray cell has one beside which all others would be lost."""
    peaks = sorted(float(rho.max(where=np.isfinite(rho), initial=0)) for rho in cells[..., RHO])
    third = peaks[-3:][0]
    return third if 0 < _STRAY * third < peaks[-1] else peaks[-1]


def _scale(values: Array, unit: float) -> int:
    """Scales rows of the primitive variables, and empties the bad cells. Returns their count."""
    with np.errstate(all="ignore"):
        values[: UU + 1] *= np.float32(1 / unit)
        values[B] *= np.float32(unit**-0.5)
        sizes = abs(values)
        is_good = (sizes.max(axis=0) < _LARGEST) & (values[RHO] >= 0) & (values[UU] >= 0)
    if not is_good.all():
        values[:, ~is_good] = 0
    values[sizes < FAINTEST_VALUE] = 0
    return int(is_good.size - np.count_nonzero(is_good))


def _metric(header: Header, rows: slice) -> KerrSchild:
    x1, x2 = header.centres()
    x1, x2 = x1[rows, None, None], x2[:, None]
    place = (part.astype(np.float32) for part in (np.exp(x1), *header.polar_map.at(x1, x2)))
    return KerrSchild(header.spin, *place)


def _accretion_rate(header: Header, cells: Array) -> float:
    """−∮ ρ u¹ √−g dX² dφ, over the first shell of cells outside the horizon."""
    x1, horizon = header.centres()[0], 1 + math.sqrt(1 - header.spin**2)
    row = min(int(np.searchsorted(x1, math.log(horizon))), x1.size - 1)
    metric, values = _metric(header, slice(row, row + 1)), np.moveaxis(cells[row : row + 1], -1, 0)
    flux = values[RHO] * metric.four_velocity(values[U])[1] / metric.r * metric.volume_element
    return -2 * math.pi * float(flux.mean(dtype=float))
