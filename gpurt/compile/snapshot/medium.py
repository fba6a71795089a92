"""A snapshot's medium, for one model of its electrons. The latest ones are kept in memory."""

import dataclasses
import functools
import gc
import math
import os
import threading
import weakref
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

import numpy as np

from gpurt.compile.snapshot.cells import Cells, fill_margins, interior, new_grid, read_cells
from gpurt.compile.snapshot.steps import cell_steps, meridional_map, steepest_changes
from gpurt.compile.volume_steps import slabs
from gpurt.physics import Array
from gpurt.physics.constants import ELECTRON_MASS, PROTON_MASS, C
from gpurt.physics.grmhd import Electrons, Header
from gpurt.physics.volume import (
    DENSITY,
    FIELD_STRENGTH,
    THETA_RANGE,
    EvenAxis,
    GasSummary,
    Medium,
    SnapshotGrid,
)
from gpurt.scene.disks.simulation import Simulation

T = TypeVar("T")

_KEPT_CELLS = 1 << 20  # of all the snapshots together; but the latest is kept whatever its size
_MAP_CELLS = 1 << 17  # take as much memory for their electrons as a map does


class _Latest(Generic[T]):
    """A cache that makes room before it makes a value, so that two large ones never coexist."""

    def __init__(self) -> None:
        self._values: dict[Hashable, tuple[int, T]] = {}

    def get(self, key: Hashable, size: int, make: Callable[[], T]) -> T:
        if key not in self._values:
            freed = 0
            while self._values and size + sum(n for n, _ in self._values.values()) > _KEPT_CELLS:
                freed += self._values.pop(next(iter(self._values)))[0]
            if freed > _KEPT_CELLS:
                gc.collect()  # a finished render may still refer to itself
            self._values[key] = size, make()
        self._values[key] = self._values.pop(key)
        return self._values[key][1]


_snapshots = _Latest[tuple[Cells, _Latest[Medium]]]()
_in_use = weakref.WeakValueDictionary[Hashable, Medium]()  # by a render, though no longer kept
# One thread makes every medium, or the heap of each would keep the memory of that work.
_maker = functools.cache(lambda process: ThreadPoolExecutor(1, thread_name_prefix="gpurt-snapshot"))
_starting = threading.Lock()


def snapshot_medium(model: Simulation) -> Medium:
    if medium := _in_use.get(model):
        return medium
    with _starting:
        maker = _maker(os.getpid())  # a forked child has none of its parent's threads
    return maker.submit(_in_units_of, model).result()


def _in_units_of(model: Simulation) -> Medium:
    """The units change none of the arrays, so those may be at hand."""
    snapshot, choices = model.disk, (model.electrons, (2 * model.r_in, 2 * model.r_out))
    size = math.prod(snapshot.header.shape) + _MAP_CELLS
    cells, media = _snapshots.get(snapshot, size, lambda: (read_cells(snapshot), _Latest()))
    medium = media.get(choices, size, lambda: _medium(snapshot.header, cells, *choices))
    rho = model.density_unit * cells.unit
    units = rho / (PROTON_MASS + ELECTRON_MASS), C * math.sqrt(4 * math.pi * rho)
    return _in_use.setdefault(model, dataclasses.replace(medium, units=units))


def _medium(header: Header, cells: Cells, model: Electrons, radii: tuple[float, float]) -> Medium:
    x1 = header.centres()[0]
    r, values, electrons = np.exp(x1), interior(cells.values), new_grid(header, 2)
    # The shells between the two radii, and the next on each side.
    shown = (np.append(r[1:], np.inf) > radii[0]) & (np.append(0, r[:-1]) < radii[1])
    # A shell's light goes as its radius, but falls to nothing at the horizon.
    weights = (np.append(r[1:], r[-1]) - 1 - math.sqrt(1 - header.spin**2)).clip(0) * shown
    peaks, brightest, hottest = np.empty(header.shape[:2]), np.empty((3, r.size)), [0.0]

    def measures() -> Iterator[Array]:
        """Fills the electrons' array. Yields the light, as n B Θ², and its fourth root."""
        for rows in slabs(values):
            rho, b = (values[rows, ..., k].copy() for k in (DENSITY, FIELD_STRENGTH))
            with np.errstate(all="ignore"):
                theta = np.minimum(
                    model.temperature(header, rho, cells.energy[rows], b * b), THETA_RANGE[1]
                )
                sigma = np.minimum(b * b / (rho + np.float32(1e-30)), 1e19)
            interior(electrons)[rows, ..., 0], interior(electrons)[rows, ..., 1] = theta, sigma
            theta *= (sigma <= model.sigma_cut) & (rho > 0)
            light = rho * b * theta * theta * weights[rows, None, None].astype(np.float32)
            peaks[rows] = light.max(axis=2)
            best = range(len(light)), light.reshape(len(light), -1).argmax(axis=1)
            brightest[:, rows] = [each.reshape(len(light), -1)[best] for each in (rho, theta, b)]
            hottest.append(float(theta.max(where=shown[rows, None, None], initial=0)))
            yield np.array([light, np.sqrt(np.sqrt(light))])

    of_light, of_root = steepest_changes(measures())
    peak = max(peaks.max(), 1e-37)
    changes = [of_light / peak, of_root / peak**0.25, cells.turning * (peaks / peak) ** 0.25]
    sizes = cell_steps(header, np.max(changes, axis=0))

    brightest[1] = np.maximum(brightest[1], THETA_RANGE[0])
    of_cells = cells.bad_count, cells.accretion_rate
    summary = GasSummary(
        *_scales(header, peaks), max(hottest), r[shown], brightest[:, shown], *of_cells
    )

    nodes, map_x1, map_theta = meridional_map(header, sizes, radii)
    first, last = header.phi_range
    grid = SnapshotGrid(
        fill_margins(electrons, header),
        nodes,
        EvenAxis.of(x1[0], x1[-1], x1.size),
        EvenAxis.of(0, 1, header.shape[2] + 1),
        map_x1,
        map_theta,
        over_period=1 / (last - first),
        sigma_cut=model.sigma_cut,
    )
    return Medium(cells.values, None, grid, first + header.widths[2] / 2, summary, (1, 1))


def _scales(header: Header, light: Array) -> tuple[float, float]:
    """A `GasSummary`'s thickness and detail, from the most light at each X¹ and X².

    Finer structure than that of this envelope is turbulence, which shows in every ray nearby.
    """
    x1, x2 = header.centres()
    theta, _, slope = header.polar_map.at(x1[:, None], x2)
    light = light / (light.max() or 1) + 1e-30
    by_x1, by_x2 = np.gradient(light, *header.widths[:2])
    thickness = math.sqrt(np.average((theta - np.pi / 2) ** 2, weights=light * slope))
    return thickness, float((light * slope).sum() / (np.hypot(by_x1 * slope, by_x2).sum() + 1e-30))
