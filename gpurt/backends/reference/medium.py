"""The gas at a point of a ray, in its grid and in the photon's view (kernels/emission/medium.h)."""

import itertools
from typing import NamedTuple

import numpy as np

from gpurt.backends.reference.geodesics import DRAGGED, MU, NX, NY, Geodesics
from gpurt.physics import Array
from gpurt.physics.frames import boosted
from gpurt.physics.volume import (
    DENSITY,
    FIELD,
    INDEX,
    SOUTH,
    STEPS_PER_UNIT,
    TEMPERATURE,
    VELOCITY,
    Medium,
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


def _on_axes(rays: Geodesics, medium: Medium, row: int) -> list[Array]:
    """That row of each axis's table, at the rays' places."""
    camera, (x, y, mu) = rays.geometry.camera, rays.state[NX : MU + 1]
    cot = abs(mu) / _polar_motion(rays)[0]
    found = [
        medium.radial.lookup(1 / rays.u - rays.geometry.spacetime.r_plus, row),
        np.where(mu < 0, medium.polar.lookup(cot, SOUTH + row), medium.polar.lookup(cot, row)),
    ]
    if medium.azimuthal:
        phi = np.arctan2(y, x) + rays.state[DRAGGED] + camera.azimuth * camera.rotation_sign
        found += [medium.azimuthal.lookup(1 + (phi - medium.first_azimuth) / (2 * np.pi) % 1, row)]
    return found


def steps_needed(rays: Geodesics, medium: Medium) -> Array:
    """In a unit of Mino time, for a `Volume.step` of 1."""
    sin, dtheta, l_over_sin = _polar_motion(rays)
    rates = [rays.du / (rays.u * (1 - rays.u * rays.geometry.spacetime.r_plus)), dtheta]
    rates += [rays.drag_rate(rays.u) - l_over_sin * sin / np.maximum(sin, 0.1) ** 2]
    steps = _on_axes(rays, medium, STEPS_PER_UNIT)
    return np.asarray(np.linalg.norm(np.multiply(rates[: len(steps)], steps), axis=0))


def _interpolated(rays: Geodesics, medium: Medium) -> Array:
    below, fractions = np.divmod(np.array(_on_axes(rays, medium, INDEX), float), 1)
    cells = medium.cells if medium.azimuthal else medium.cells[:, :, 0]
    values = np.zeros((cells.shape[-1], rays.u.size))
    for corner in itertools.product((0, 1), repeat=len(below)):
        above = np.array(corner)[:, None]
        weight = np.where(above, fractions, 1 - fractions).prod(axis=0)
        values += weight * cells[tuple(below.astype(int) + above)].T
    return values


def gas_at(rays: Geodesics, medium: Medium, mino_time: Array) -> GasSample:
    """For steps of that length, in whose middles the rays are. Vectors are in Carter's frame."""
    camera, a = rays.geometry.camera, rays.geometry.spacetime.spin
    values = _interpolated(rays, medium)
    r, cos, (sin, dtheta, l_over_sin) = 1 / rays.u, rays.state[MU], _polar_motion(rays)
    sigma, sqrt_delta = r * r + (a * cos) ** 2, np.sqrt(r * r - 2 * r + a * a)
    p_t = (rays.energy * r * r - a * rays.l_minus_ae) / sqrt_delta / np.sqrt(sigma)
    p = np.array([rays.du * r * r / sqrt_delta, -dtheta, l_over_sin - a * rays.energy * sin])
    p /= np.sqrt(sigma)

    frequency, momentum = boosted(p_t, p, values[VELOCITY])
    direction, field = momentum / np.linalg.norm(momentum, axis=0), values[FIELD]
    along = (field * direction).sum(axis=0)
    across = field - along * direction

    # The Walker-Penrose constant carries the field's direction to the camera.
    f_t, f = boosted(0 * along, across, -values[VELOCITY])
    constant = (p_t * f[0] - p[0] * f_t + 1j * (p[1] * f[2] - p[2] * f[1])) * (r - 1j * a * cos)
    e = constant * (rays.beta + 1j * (rays.alpha + a * camera.sin_i))
    evpa = np.arctan2(e.real * camera.rotation_sign, e.imag)
    state = values[DENSITY], values[TEMPERATURE], frequency, sigma * mino_time * frequency
    return GasSample(*state, along, np.linalg.norm(across, axis=0), evpa)
