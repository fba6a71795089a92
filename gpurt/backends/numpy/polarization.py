"""How light from a crossing is polarised at a distant camera (kernels/light/polarization.h).

Vectors have rows of t, r, θ and φ, in Carter's orthonormal frame.
"""

import numpy as np

from gpurt.backends.crossing import Crossing, Polarization
from gpurt.backends.numpy.rays import Rays
from gpurt.backends.numpy.redshift import circle, delta, fall
from gpurt.backends.numpy.shading import look_up
from gpurt.backends.params import Geometry, Polarizer
from gpurt.physics import Array

T, R, THETA, PHI = range(4)


def _dot(a: Array, b: Array) -> Array:
    product: Array = (a[R:] * b[R:]).sum(axis=0) - a[T] * b[T]
    return product


def _gas_velocity(geometry: Geometry, u: Array, root_delta: Array) -> Array:
    disk, a, zero = geometry.disk, geometry.spacetime.spin, np.zeros_like(u)
    if disk.is_static:
        return np.array([zero + 1, zero, zero, zero])
    kepler, norm = circle(geometry.spacetime, u)
    plunging = u * (disk.isco_momentum - a * disk.isco_energy)
    phi = np.where(u > disk.u_isco, plunging, (kepler / u - a * u) / norm)
    r = -fall(geometry, u) / root_delta
    return np.array([np.sqrt(1 + r * r + phi * phi), r, zero, phi])


def _field_in(geometry: Geometry, gas: Array, u: Array, root_delta: Array) -> Array:
    """It is boosted to the gas from the locally non-rotating frame."""
    (outwards, along, up), zero = geometry.disk.field, np.zeros_like(u)
    au = geometry.spacetime.spin * u
    speed = au * root_delta / (1 + au * au)
    gamma = 1 / np.sqrt(1 - speed * speed)
    frame = np.array([gamma, zero, zero, -gamma * speed])
    at_rest = np.array([frame[PHI] * along, zero + outwards, zero - up, gamma * along])
    field: Array = at_rest + (frame + gas) * (_dot(at_rest, gas) / (1 - _dot(frame, gas)))
    return field


def polarization(rays: Rays, hits: Crossing) -> Polarization:
    photons, geometry, u = rays.photons, rays.photons.geometry, rays.u
    camera, a, lag = geometry.camera, geometry.spacetime.spin, photons.lag
    root_delta = np.sqrt(np.maximum(delta(geometry.spacetime, u), 1e-12))
    from_above = camera.cos_i > 0 if camera.cos_i else photons.y < 0
    rising = np.sqrt(np.maximum(photons.carter, 0))
    rising = np.where((hits.order % 2 == 0) == from_above, -rising, rising)
    p = np.array([(1 - a * lag * u * u) / root_delta, rays.du / root_delta, rising * u, lag * u])

    gas = _gas_velocity(geometry, u, root_delta)
    field = _field_in(geometry, gas, u, root_delta)
    cos_pitch = _dot(p, field) * hits.redshift
    w = field + gas * cos_pitch
    walker_penrose = p[T] * w[R] - p[R] * w[T] + 1j * (p[THETA] * w[PHI] - p[PHI] * w[THETA])
    electric = walker_penrose / (u * (photons.y - 1j * (photons.x + a * camera.sin_i)))
    return Polarization(
        electric.imag, electric.real * camera.sense, cos_pitch, hits.emission_cosine
    )


def shares(polarizer: Polarizer, light: Polarization) -> Array:
    """What the pitch angle leaves of the light, by channel. With `stokes`, those are I, Q and U."""
    square = light.up**2 + light.left**2
    whole = look_up(polarizer.pitch, square) if polarizer.pitch.size else np.ones_like(square)
    if not polarizer.stokes:
        return np.array([whole] * 3)
    part = whole * look_up(polarizer.degree, 1 + light.emission_cosine) / (square + 1e-30)
    turned = np.where(square < 2, part * (light.up + 1j * light.left) ** 2, 0)
    return np.array([whole, turned.real, turned.imag])
