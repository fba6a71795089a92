"""Linear polarisation: from the electric vector of a hit's light to its Stokes parameters."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.table import Table


class Polarization(NamedTuple):
    """The polarisation of the light from some hits, at a distant camera."""

    e_up: Array  # the electric vector in the picture; its length is the sine of the pitch angle
    e_left: Array
    cos_pitch: Array  # of the angle between the photon and the magnetic field, in the gas's frame
    emission_cosine: Array

    @property
    def evpa(self) -> Array:
        """The electric vector's position angle, from up through left, from 0 to π."""
        return mod_pi(np.arctan2(self.e_left, self.e_up))

    @property
    def pitch_angle(self) -> Array:
        return np.asarray(np.arctan2(np.hypot(self.e_up, self.e_left), self.cos_pitch))


class PolarizedEmission(NamedTuple):
    pitch_factor: Table | None  # the factor on the intensity, against sin² of the pitch angle
    degree: Table  # the degree of polarisation, against 1 + the emission cosine

    def stokes_factors(self, light: Polarization) -> Array:
        """Rows of the factors that give I, Q and U from the unpolarised intensity."""
        sin2 = light.e_up**2 + light.e_left**2
        i = self.pitch_factor.lookup(sin2) if self.pitch_factor else np.ones_like(sin2)
        polarized = i * self.degree.lookup(1 + light.emission_cosine) / (sin2 + 1e-30)
        p = np.where(sin2 < 2, polarized * (light.e_up + 1j * light.e_left) ** 2, 0)
        return np.where(np.isnan(sin2), 0, [i, p.real, p.imag])


def rotated_stokes(q: Array, u: Array, degrees: float) -> tuple[Array, Array]:
    """Q and U after the picture is turned counter-clockwise: Q + iU turns by twice the angle."""
    turn = cmath.rect(1, 2 * math.radians(degrees))
    return q * turn.real - u * turn.imag, u * turn.real + q * turn.imag


def mod_pi(angle: Array) -> Array:
    """The remainder is taken twice, since a tiny negative angle would round to π itself."""
    return np.asarray(angle % np.pi % np.pi)
