"""Synchrotron light of thermal electrons: the coefficients of transfer in the gas's frame, in cgs.

These are the fits that ipole uses. `theta` is kT/mc², and the pitch angle lies between the photon
and the magnetic field. Stokes Q is positive across the field. kernels/emission/synchrotron.h has
the same fits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, kve

from gpurt.physics import Array
from gpurt.physics.constants import ELECTRON_CHARGE, ELECTRON_MASS, PLANCK, C

CYCLOTRON = ELECTRON_CHARGE / (2 * math.pi * ELECTRON_MASS * C)  # Hz a gauss
# The constant factors of the emissivities, and that of the Faraday terms.
LEUNG = math.sqrt(2) * math.pi * ELECTRON_CHARGE**2 / (3 * C)
DEXTER = 2.5651 * ELECTRON_CHARGE**2 / (2 * math.sqrt(3) * C)
FARADAY = ELECTRON_CHARGE**2 / (ELECTRON_MASS * C)


class Plasma(NamedTuple):
    """The gas at some points, and the light's frequency there."""

    frequency: Array
    density: Array
    theta: Array
    field_along: Array  # B cos(pitch)
    field_across: Array  # B sin(pitch)

    @property
    def harmonic(self) -> Array:
        """z = ν / (ν_B Θ² sin(pitch)), on which every fit depends."""
        return np.asarray(self.frequency / (CYCLOTRON * self.field_across * self.theta**2 + 1e-30))

    def unpolarized_emissivity(self) -> Array:
        """Leung, Gammie and Noble (2011)."""
        root = np.cbrt(4.5 * self.harmonic)
        shape = (1 + 2 ** (11 / 12) / root) ** 2 * np.exp(minus_log_k2(self.theta) - root)
        return np.asarray(LEUNG * self.density * self.frequency * shape)

    def polarized_emissivity(self) -> tuple[Array, Array, Array]:
        """Dexter (2016): j_I, and j_Q and j_V as fractions of it."""
        w = 1 / np.cbrt(self.harmonic / 1.5)
        i, q = 1 + 1.92 * w + 0.9977 * w**2, 1 + 0.93193 * w + 0.499873 * w**2
        v = 1.81384 * w**3 + 3.42319 * w**2 + 0.0292545 * w**1.5 + 2.03773 * w
        v *= 4 * self.field_along / (3 * 2.5651 * self.theta * (self.field_across + 1e-30))
        whole = np.maximum(i, np.hypot(q, v) / 0.99)  # so no light is over 99% polarised
        factor = DEXTER * self.density * self.frequency / self.theta**2
        return factor * i * np.exp(-1.8899 / w), q / whole, v / whole

    def planck(self) -> Array:
        """The source function. By Kirchhoff's law, an absorptivity is its emissivity over this."""
        x = PLANCK * self.frequency / (ELECTRON_MASS * C**2 * self.theta)
        return np.asarray(2 * PLANCK * self.frequency**3 / C**2 / np.expm1(np.minimum(x, 300)))

    def rotation(self) -> Array:
        """ρ_V, from Shcherbakov (2008)."""
        cold = 2 * FARADAY * self.density * CYCLOTRON * self.field_along / self.frequency**2
        return np.asarray(cold * hot_rotation(self.theta) * rotation_fit(self.harmonic))

    def conversion(self) -> Array:
        """ρ_Q, from Dexter (2016)."""
        cold = FARADAY * self.density * (CYCLOTRON * self.field_across) ** 2 / self.frequency**3
        return np.asarray(cold * hot_conversion(self.theta) * conversion_fit(self.harmonic))


def minus_log_k2(theta: Array) -> Array:
    """−ln K₂(1/Θ). As in ipole, K₂ is kept above 1e-40."""
    return np.asarray(np.minimum(1 / theta - np.log(kve(2, 1 / theta)), 40 * math.log(10)))


def hot_rotation(theta: Array) -> Array:
    return np.asarray(kve(0, 1 / theta) / kve(2, 1 / theta))


def hot_conversion(theta: Array) -> Array:
    return np.asarray(kve(1, 1 / theta) / kve(2, 1 / theta) + 6 * theta)


def rotation_fit(harmonic: Array) -> Array:
    return np.asarray(1 - 0.11 * np.log1p(0.035 * _shcherbakov_x(harmonic)))


def conversion_fit(harmonic: Array) -> Array:
    x = _shcherbakov_x(harmonic)
    tail, limit = 0.011 * np.exp(-x / 47.2), 2 ** (-1 / 3) * 3 ** (-23 / 6) * 1e4 * np.pi
    fit = 2.011 * np.exp(-(x**1.035) / 4.7) - np.cos(x / 2) * np.exp(-(x**1.2) / 2.73) - tail
    return np.asarray(fit + expit(20 * np.log(x / 120)) * (tail - limit * x ** (-8 / 3)))


def _shcherbakov_x(harmonic: Array) -> Array:
    return np.asarray(np.sqrt(1000 * math.sqrt(2) / harmonic))
