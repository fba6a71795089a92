"""Models of a thin disk, as functions of radius. Masses are solar, and rates per year."""

import math

import numpy as np

from gpurt.physics import Array
from gpurt.physics.constants import (
    PROTON_MASS,
    SOLAR_MASS,
    STEFAN_BOLTZMANN,
    THOMSON,
    YEAR,
    C,
    G,
    schwarzschild_radius,
)
from gpurt.physics.orbits import horizon_and_isco

# Intensity over an isotropic emitter's at emission cosines 0, 0.05, ..., 1, for an atmosphere that
# scatters on electrons (Chandrasekhar, Radiative Transfer, table XXIV).
_LIMB_DARKENING = (
    0.414408, 0.474815, 0.523967, 0.570012, 0.614389, 0.657710, 0.700298,
    0.742348, 0.783989, 0.825308, 0.866369, 0.907219, 0.947893, 0.988419,
    1.028820, 1.069112, 1.109311, 1.149428, 1.189473, 1.229455, 1.269380,
)  # fmt: skip
# The degree of polarisation at the same cosines, from the same table.
_SCATTERING_DEGREE = (
    0.11713, 0.08979, 0.07448, 0.06311, 0.05410, 0.04667, 0.04041,
    0.03502, 0.03033, 0.02619, 0.02252, 0.01923, 0.01627, 0.01358,
    0.011123, 0.008880, 0.006818, 0.004919, 0.003155, 0.001522, 0.0,
)  # fmt: skip
_LAOR = 2.06


def eddington_rate(mass: float) -> float:
    """L_Edd / (0.1 c²), for ionised hydrogen."""
    return 4 * math.pi * G * mass * PROTON_MASS / (0.1 * C * THOMSON) * YEAR


def shakura_sunyaev(r: Array, isco: float, mass: float, mdot: float, alpha: float) -> Array:
    """The mid-plane temperature in K, with the exponents that the paper misprints put right."""
    mdot_16 = mdot * SOLAR_MASS / YEAR / 1e16
    r_10 = r * schwarzschild_radius(mass) / 1e10
    f4 = np.maximum(1 - np.sqrt(isco / r), 0)
    temperature: Array = 1.4e4 * alpha**-0.2 * mdot_16**0.3 * mass**0.25 * r_10**-0.75 * f4**0.3
    return temperature


def page_thorne_flux(r: Array, spin: float) -> Array:
    """The flux from one face, in units of Ṁc² / (GM/c²)²: Page and Thorne's closed form."""
    x0 = math.sqrt(2 * horizon_and_isco(spin)[1])
    x = np.maximum(np.sqrt(2 * r), x0)
    beyond, square = x - x0, x * x
    integral = beyond - 1.5 * spin * np.log1p(beyond / x0)
    for k in range(3):
        # Over the roots of x³ - 3x + 2a. That cubic turns the usual weight, which is 0/0 without
        # spin, into a polynomial.
        root = 2 * math.cos((math.acos(-spin) + 2 * math.pi * k) / 3)
        integral -= root * (root**2 - 1) / 4 * np.log1p(beyond / (x0 - root))
    cubic = x * (square - 3) + 2 * spin
    flux: Array = 3 / (8 * np.pi) * np.maximum(integral, 0) / (square * square * cubic)
    return flux


def effective_temperature(flux: Array, mass: float, mdot: float) -> Array:
    """The temperature in K for a flux in the units of `page_thorne_flux`."""
    unit = mdot * SOLAR_MASS / YEAR * C**2 / (schwarzschild_radius(mass) / 2) ** 2
    return np.sqrt(np.sqrt(flux * (unit / STEFAN_BOLTZMANN)))


def limb_darkening(cosine: Array) -> Array:
    return np.interp(cosine, np.linspace(0, 1, len(_LIMB_DARKENING)), _LIMB_DARKENING)


def laor_darkening(cosine: Array) -> Array:
    """Laor's (1991) 1 + 2.06 μ, scaled so that the disk gives out as much as without it."""
    return (1 + _LAOR * cosine) / (1 + 2 * _LAOR / 3)


LIMB_LAWS = {"chandrasekhar": limb_darkening, "laor": laor_darkening}


def scattering_degree(cosine: Array) -> Array:
    cosines = np.linspace(0, 1, len(_SCATTERING_DEGREE))
    return np.interp(cosine, cosines, _SCATTERING_DEGREE)


def depth_taper(r: Array, r_in: float, r_out: float) -> Array:
    """The factor by which a disk's optical depth falls towards its edges."""
    outer = np.clip((r_out - r) / (0.75 * (r_out - r_in)), 0, 1)
    inner = np.clip((r - r_in) / (0.25 * min(r_in, r_out - r_in)), 0, 1)
    return np.asarray(outer**3 * inner**2)
