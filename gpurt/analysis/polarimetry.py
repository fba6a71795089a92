"""The summary of a polarised picture: its net polarisation, β₂, and its EVPA ticks."""

import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Grid
from gpurt.compile.emitter import flux_channels
from gpurt.physics import Array
from gpurt.physics.polarization import mod_pi
from gpurt.physics.shader import STOKES
from gpurt.rendering.flux import unscaled_planes
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import FILE_OPTIONS

_TICKS = 36  # along the picture's longer side
_FAINTEST = 0.01  # of the brightest cell, below which there is no tick


class Polarimetry(NamedTuple):
    """With P = Q + iU, and sums over the picture. All are NaN if it holds no light."""

    net: float  # |ΣP| / ΣI
    evpa: float  # of ΣP, in radians from north through east, from 0 to π
    mean: float  # Σ|P| / ΣI
    beta2: complex  # ΣP exp(−2iφ) / ΣI, with φ the position angle about the hole


def polarimetry(grid: Grid, i: Array, q: Array, u: Array) -> Polarimetry:
    if not (total := float(i.sum())) > 0:
        return Polarimetry(math.nan, math.nan, math.nan, complex(math.nan, math.nan))
    east, mean, beta2 = grid.hole_column - np.arange(grid.width), 0.0, 0j
    for row, parts in enumerate(zip(q, u, strict=True)):
        p, offset = parts[0] + 1j * parts[1], grid.hole_row - row - 1j * east
        mean += np.abs(p).sum()
        beta2 += (p * offset**2 / np.maximum(np.abs(offset) ** 2, 1e-18)).sum()
    net = complex(q.sum(), u.sum()) / total
    evpa = float(mod_pi(np.asarray(np.angle(net) / 2)))
    return Polarimetry(abs(net), evpa, float(mean / total), complex(beta2 / total))


def ticks(plan: Plan, samples: int | None = None) -> Array:
    """A row of x1, y1, x2 and y2 for each, as fractions of the picture from its top left corner.

    Each lies along the electric vector of a cell's light. Its length goes as the root of |P|.
    """
    shrink = _TICKS / max(plan.width, plan.height)
    columns, rows = (max(round(side * shrink), 1) for side in (plan.width, plan.height))
    coarse = {"res": (columns, rows), "fov": plan.grid.pixel * plan.width, "samples": samples}
    small = plan.varied(**dict.fromkeys(FILE_OPTIONS), **coarse)
    channels = flux_channels(plan.scene)
    planes = unscaled_planes(small.for_data(channels).with_gas_of(plan), channels)
    i, q, u = (planes[name] for name in STOKES)
    row, column = np.nonzero((i > _FAINTEST * i.max()) & (np.hypot(q, u) > 1e-5 * i))
    p = (q + 1j * u)[row, column]
    half = 0.45 * np.sqrt(p / np.abs(p).max(initial=1e-30))  # up, and left
    ends = [
        (column + (1 - columns) / 2 - sign * half.imag, row + (1 - rows) / 2 - sign * half.real)
        for sign in (-1, 1)
    ]
    cells = np.array([columns, columns * plan.height / plan.width] * 2)
    return np.asarray(0.5 + np.concatenate(ends).T / cells)
