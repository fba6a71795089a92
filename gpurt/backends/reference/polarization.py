"""The polarisation of a hit's light at a distant camera, by the Walker-Penrose constant.

As in kernels/emission/polarization.h, vectors have rows of t, r, θ and φ in Carter's frame.
"""

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.backends.reference.geodesics import Geodesics
from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord

T, R, THETA, PHI = range(4)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray((a[R:] * b[R:]).sum(axis=0) - a[T] * b[T])


def _gas_velocity(geometry: Geometry, u: Array, sqrt_delta: Array) -> Array:
    phi, inflow = geometry.disk.flow.motion(geometry.spacetime.hole, u)
    r = -inflow / sqrt_delta
    return np.array([np.sqrt(1 + r * r + phi * phi), r, np.zeros_like(u), phi])


def _comoving_field(geometry: Geometry, gas: Array, u: Array, sqrt_delta: Array) -> Array:
    """The magnetic field, boosted from the locally non-rotating (ZAMO) frame to the gas's."""
    (outwards, along, up), zero = geometry.disk.field, np.zeros_like(u)
    au = geometry.spacetime.spin * u
    speed = au * sqrt_delta / (1 + au * au)
    gamma = 1 / np.sqrt(1 - speed * speed)
    zamo = np.array([gamma, zero, zero, -gamma * speed])
    in_zamo = np.array([zamo[PHI] * along, zero + outwards, zero - up, gamma * along])
    return np.asarray(in_zamo + (zamo + gas) * (_dot(in_zamo, gas) / (1 - _dot(zamo, gas))))


def with_polarization(rays: Geodesics, hits: HitRecord) -> HitRecord:
    geometry, u, l_minus_ae = rays.geometry, rays.u, rays.l_minus_ae
    camera, a = geometry.camera, geometry.spacetime.spin
    sqrt_delta = np.sqrt(np.maximum(geometry.spacetime.hole.delta(u), 1e-12))
    p_t, p_r = (1 - a * l_minus_ae * u * u) / sqrt_delta, rays.du / sqrt_delta
    p_theta = -np.sqrt(np.maximum(rays.carter, 0)) * rays.side * (-1) ** hits.order
    p = np.array([p_t, p_r, p_theta * u, l_minus_ae * u])

    gas = _gas_velocity(geometry, u, sqrt_delta)
    field = _comoving_field(geometry, gas, u, sqrt_delta)
    cos_pitch = _dot(p, field) * hits.redshift / geometry.spacetime.hole.conformal_factor(u)
    f = field + gas * cos_pitch
    walker_penrose = p[T] * f[R] - p[R] * f[T] + 1j * (p[THETA] * f[PHI] - p[PHI] * f[THETA])
    e = walker_penrose / (u * (rays.beta - 1j * (rays.alpha + a * camera.sin_i)))
    return hits._replace(e_up=e.imag, e_left=e.real * camera.rotation_sign, cos_pitch=cos_pitch)
