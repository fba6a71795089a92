"""Samples the functions of a `Gas` on a grid that is as fine as they need.

Each axis is refined by bisection: an interval is split where linear interpolation misses the value
in its middle. Errors are weighted by the amount of gas, so empty space gets few nodes.
"""

import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.scene.gas_grid import AMOUNTS, GasGrid, PowerLaws

Values: TypeAlias = Mapping[str, Array]  # by component, r, θ and φ
Sampler: TypeAlias = Callable[[Array, Array, Array], Values]

_LOG_R_STEP, _POLAR_NODES, _AZIMUTHS = 0.04, 97, 64  # of the first grid
_NEAR_HORIZON = 0.4  # R_S. The first radii are even in the logarithm of r minus this.
_TOLERANCE = 3e-4  # the mean relative error that an axis may leave
_UNRESOLVED = 0.02  # the same, at which to warn
_MAX_NODES, _MAX_NODES_AXISYMMETRIC, _MAX_ROUNDS = 3_000_000, 300_000, 10


def adaptive_grid(sample: Sampler, r_in: float, r_out: float, spectrum: PowerLaws) -> GasGrid:
    def on(*axes: Array) -> GasGrid:
        r, theta, phi = axes
        return GasGrid.checked(r, theta, phi, sample(r, theta, phi), spectrum)

    ends = r_in - _NEAR_HORIZON, r_out - _NEAR_HORIZON
    count = max(math.ceil(math.log(ends[1] / ends[0]) / _LOG_R_STEP), 32)
    r = np.concatenate([[r_in], _NEAR_HORIZON + np.geomspace(*ends, count + 1)[1:-1], [r_out]])
    phi = np.arange(_AZIMUTHS) * (2 * np.pi / _AZIMUTHS)
    grid = on(r, np.linspace(0, np.pi, _POLAR_NODES), phi)
    most = _MAX_NODES
    if all((array == array[..., :1]).all() for array in grid.values.values()):
        grid, most = on(grid.r, grid.theta, phi[:1]), _MAX_NODES_AXISYMMETRIC

    unfinished = dict.fromkeys(range(3 if grid.phi.size > 1 else 2), 0.0)  # axes, and their errors
    for _ in range(_MAX_ROUNDS):
        axes = [grid.r, grid.theta, grid.phi]
        room = (most / math.prod(map(len, axes))) ** (1 / len(unfinished)) - 1
        for k in list(unfinished):
            middles, errors = _errors(sample, grid, k)
            unfinished[k] = float(errors.sum())
            if unfinished[k] < _TOLERANCE:
                del unfinished[k]
                continue
            worst = np.argsort(-errors)[: max(int(room * errors.size), 0)]
            split = worst[errors[worst] > max(_TOLERANCE / errors.size / 2, errors.max() / 100)]
            axes[k] = np.sort(np.concatenate([axes[k], middles[split]]))
        if list(map(len, axes)) == [grid.r.size, grid.theta.size, grid.phi.size]:
            break
        grid = on(*axes)
    if (error := sum(unfinished.values())) > _UNRESOLVED:
        warn(
            f"the gas has finer detail than {most:,} nodes can hold, and is off by {error:.0%} on "
            "average; smooth it, narrow r_in and r_out, or give the axes r, theta and phi"
        )
    return grid


def _errors(sample: Sampler, grid: GasGrid, axis: int) -> tuple[Array, Array]:
    """The middle of each interval of an axis, and its part of the mean relative error."""
    axes = [grid.r, grid.theta, grid.phi]
    nodes = np.append(grid.phi, 2 * np.pi) if axis == 2 else axes[axis]
    middles = (nodes[1:] + nodes[:-1]) / 2
    widths = [np.gradient(np.log(grid.r)), np.gradient(grid.theta), _azimuthal_widths(grid.phi)]
    widths[axis], axes[axis] = np.diff(np.log(nodes) if axis == 0 else nodes), middles
    solid_angle = widths[1][:, None] * widths[2]

    sizes, misses = {}, {}
    for name, exact in sample(*axes).items():
        known, exact = grid.values[name], np.nan_to_num(exact, posinf=0, neginf=0)
        if known.shape[1 + axis] > 1:
            mean = (known + np.roll(known, -1, 1 + axis)) / 2
            known = mean.take(range(middles.size), 1 + axis)
        size = 1 / 3 if name == "velocity" else np.maximum(abs(exact), abs(known)).max(axis=0)
        sizes[name] = size
        misses[name] = np.minimum(abs(exact - known).max(axis=0) / (size + 1e-300), 1)
    if "angular_momentum" in misses:  # which acts as a speed, of about L / (E r)
        speed = np.minimum(3 * sizes["angular_momentum"] / axes[0][:, None, None], 1)
        misses["angular_momentum"] = misses["angular_momentum"] * speed

    errors = np.zeros(middles.size)
    amounts = sizes.keys() & AMOUNTS
    for name in amounts:
        weight = np.broadcast_to(sizes[name] * solid_angle, list(map(len, axes)))
        # Light may come mostly from the inner gas or from the outer, so shells count nearly alike.
        shells = weight.sum(axis=(1, 2))
        by_shell = (shells * axes[0] ** 2) ** 0.25 * widths[0] / (shells + 1e-300)
        weight = weight * by_shell[:, None, None]
        miss = sum(misses[other] for other in misses if other == name or other not in amounts)
        others = tuple(k for k in range(3) if k != axis)
        errors = np.maximum(errors, (weight * miss).sum(axis=others) / (weight.sum() + 1e-300))
    return middles, errors


def _azimuthal_widths(phi: Array) -> Array:
    return np.asarray(np.diff(phi, append=2 * np.pi))
