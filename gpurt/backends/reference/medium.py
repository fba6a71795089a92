"""The gas at a point of a ray, in its grid and in the photon's view (kernels/emission/medium.h)."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpurt.backends.reference.geodesics import DRAGGED, MU, NX, NY, Geodesics
from gpurt.physics import Array
from gpurt.physics.frames import boosted
from gpurt.physics.grmhd import POLAR_CUT, KerrSchild
from gpurt.physics.kerr import azimuth_shift
from gpurt.physics.volume import (
    DENSITY,
    FIELD,
    FIELD_STRENGTH,
    INDEX,
    MAP_STEPS,
    POLAR_INDEX,
    SOUTH,
    STEPS_PER_UNIT,
    TEMPERATURE,
    THETA_SLOPES,
    VELOCITY,
    Axes,
    Medium,
    SnapshotGrid,
    Volume,
)


class GasSample(NamedTuple):
    """One step's gas, in the units of the medium."""

    density: Array  # of plain gas, the emissivity
    temperature: Array  # of plain gas, the absorptivity
    frequency: Array  # in the gas's frame, over that at the camera: 1/g
    length: Array  # of the step in the gas's frame, in M
    field_along: Array  # the magnetic field's parts along the photon and across it
    field_across: Array
    evpa: Array  # at the camera, of light that is polarised across the field


def _polar_motion(rays: Geodesics) -> tuple[Array, Array, Array]:
    """sin θ, θ′, and L / sin θ."""
    x, y, mu = rays.state[NX : MU + 1]
    dx, dy, dmu = (rays.derivative(k) for k in (NX, NY, MU))
    sin = np.hypot(np.hypot(x, y), 1e-12)
    return sin, mu * (x * dx + y * dy) / sin - sin * dmu, (y * dx - x * dy) / sin


def _azimuth(rays: Geodesics, medium: Medium) -> Array:
    """In Boyer-Lindquist coordinates, from the grid's first node."""
    camera, (x, y) = rays.geometry.camera, rays.state[NX : NY + 1]
    phi = np.arctan2(y, x) + rays.state[DRAGGED] + camera.azimuth * camera.rotation_sign
    return np.asarray(phi - rays.azimuth_shift() - medium.first_azimuth)


def _polar_angle(rays: Geodesics) -> Array:
    return np.asarray(np.arctan2(_polar_motion(rays)[0], rays.state[MU]))


def _on_axes(rays: Geodesics, medium: Medium, axes: Axes, row: int) -> list[Array]:
    """That row of each axis's table, at the rays' places."""
    mu = rays.state[MU]
    cot = abs(mu) / _polar_motion(rays)[0]
    found = [
        axes.radial.lookup(1 / rays.u - rays.geometry.spacetime.r_plus, row),
        np.where(mu < 0, axes.polar.lookup(cot, SOUTH + row), axes.polar.lookup(cot, row)),
    ]
    if axes.azimuthal:
        found += [axes.azimuthal.lookup(1 + _azimuth(rays, medium) / (2 * np.pi) % 1, row)]
    return found


def _on_map(rays: Geodesics, grid: SnapshotGrid) -> Array:
    indices = grid.map_x1.index_of(-np.log(rays.u)), grid.map_theta.index_of(_polar_angle(rays))
    return _interpolated(grid.map, indices)


def steps_needed(rays: Geodesics, medium: Medium) -> Array:
    """In a unit of Mino time, for a `Volume.step` of 1."""
    spacetime, (sin, dtheta, l_over_sin) = rays.geometry.spacetime, _polar_motion(rays)
    outer = 1 - rays.u * spacetime.r_plus
    rates = [rays.du / (rays.u * outer), dtheta]
    rates += [rays.drag_rate(rays.u) - l_over_sin * sin / np.maximum(sin, 0.1) ** 2]
    if medium.snapshot:
        rates[2] -= spacetime.spin * rays.du / (outer * (1 - rays.u * spacetime.r_minus))
        steps = list(_on_map(rays, medium.snapshot)[MAP_STEPS])
    elif medium.axes:
        steps = _on_axes(rays, medium, medium.axes, STEPS_PER_UNIT)
    return np.asarray(np.linalg.norm(np.multiply(rates[: len(steps)], steps), axis=0))


def _interpolated(cells: Array, indices: Sequence[Array]) -> Array:
    """Rows of the cells' values, at fractional indices."""
    below, fractions = np.divmod(np.array(indices, float), 1)
    values = np.zeros((cells.shape[-1], below.shape[1]))
    for corner in itertools.product((0, 1), repeat=len(below)):
        above = np.array(corner)[:, None]
        weight = np.where(above, fractions, 1 - fractions).prod(axis=0)
        values += weight * cells[tuple(below.astype(int) + above)].T
    return values


def _in_snapshot(rays: Geodesics, medium: Medium, grid: SnapshotGrid) -> Array:
    """The gas at the rays' places, with the values of a cell of `Axes`."""
    spin, r, theta = rays.geometry.spacetime.spin, 1 / rays.u, _polar_angle(rays)
    on_map, phi = _on_map(rays, grid), _azimuth(rays, medium) + azimuth_shift(spin, r)
    periods = np.nan_to_num(phi * grid.over_period) % 1
    indices = grid.x1.index_of(np.log(r)), on_map[POLAR_INDEX], grid.phi.index_of(periods)
    values = _interpolated(medium.cells, indices)
    temperature, sigma = _interpolated(grid.electrons, indices)

    metric = KerrSchild(spin, r, theta, *on_map[THETA_SLOPES])
    time, space = metric.in_carter_frame(metric.four_velocity(values[VELOCITY]))
    primitive_field = metric.in_carter_frame([0 * r, *metric.from_grid(values[FIELD])])
    field = boosted(*primitive_field, space / time)[1]
    field *= values[FIELD_STRENGTH] / (np.linalg.norm(field, axis=0) + 1e-300)
    counts = (sigma <= grid.sigma_cut) & (abs(theta - np.pi / 2) < np.pi / 2 - POLAR_CUT)
    return np.array([values[DENSITY] * counts, temperature, *space / time, *field])


def _in_grid(rays: Geodesics, medium: Medium) -> Array:
    if medium.snapshot:
        return _in_snapshot(rays, medium, medium.snapshot)
    assert medium.axes
    cells = medium.cells if medium.has_azimuth else medium.cells[:, :, 0]
    return _interpolated(cells, _on_axes(rays, medium, medium.axes, INDEX))


def gas_at(rays: Geodesics, volume: Volume, mino_time: Array) -> GasSample:
    """For steps of that length, in whose middles the rays are. Vectors are in Carter's frame."""
    camera, a = rays.geometry.camera, rays.geometry.spacetime.spin
    values = _in_grid(rays, volume.medium)
    r, cos, (sin, dtheta, l_over_sin) = 1 / rays.u, rays.state[MU], _polar_motion(rays)
    sigma, sqrt_delta = r * r + (a * cos) ** 2, np.sqrt(r * r - 2 * r + a * a)
    p_t = (rays.energy * r * r - a * rays.l_minus_ae) / sqrt_delta / np.sqrt(sigma)
    p = np.array([rays.du * r * r / sqrt_delta, -dtheta, l_over_sin - a * rays.energy * sin])
    p /= np.sqrt(sigma)

    at_rest = np.array([0 * r, 0 * r, -a * sqrt_delta * sin / (r * r + a * a)])  # the ZAMO's
    velocity = values[VELOCITY] + volume.doppler_removed * (at_rest - values[VELOCITY])
    frequency, momentum = boosted(p_t, p, velocity)
    direction, field = momentum / np.linalg.norm(momentum, axis=0), values[FIELD]
    along = (field * direction).sum(axis=0)
    across = field - along * direction

    # The Walker-Penrose constant carries the field's direction to the camera.
    f_t, f = boosted(0 * along, across, -velocity)
    constant = (p_t * f[0] - p[0] * f_t + 1j * (p[1] * f[2] - p[2] * f[1])) * (r - 1j * a * cos)
    e = constant * (rays.beta + 1j * (rays.alpha + a * camera.sin_i))
    evpa = np.arctan2(e.real * camera.rotation_sign, e.imag)
    state = values[DENSITY], values[TEMPERATURE], frequency, sigma * mino_time * frequency
    return GasSample(*state, along, np.linalg.norm(across, axis=0), evpa)
