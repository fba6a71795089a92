"""The coordinates and the variables of a GRMHD simulation of the HARM family. G = c = M = 1.

Vectors have rows of contravariant components. (t, r, θ, φ) are ingoing Kerr-Schild coordinates.
"""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.constants import ELECTRON_MASS, PROTON_MASS

# The eight primitive variables, in the order of iharm's files.
PRIMITIVES = ("RHO", "UU", "U1", "U2", "U3", "B1", "B2", "B3")
RHO, UU, U, B = 0, 1, slice(2, 5), slice(5, 8)
POLAR_CUT = 0.0174  # As in ipole, gas within this angle of a pole is left out.
COLDEST = 1e-3  # Θ


class PolarMap(NamedTuple):
    """θ as a function of X¹ = ln r and of X², which runs from 0 to 1.

    MKS crowds the cells towards the plane. FMKS blends it, near the hole, with a polynomial that
    widens the cells at the poles. An `hslope` of 1 makes the cells even.
    """

    hslope: float
    is_fmks: bool = False
    mks_smooth: float = 0.0
    poly_xt: float = 1.0
    poly_alpha: float = 2.0
    start: float = 0.0  # the X¹ at which the polynomial has all the weight

    def at(self, x1: Array, x2: Array) -> tuple[Array, Array, Array]:
        """θ, ∂θ/∂X¹ and ∂θ/∂X²."""
        mks = np.pi * x2 + (1 - self.hslope) / 2 * np.sin(2 * np.pi * x2)
        mks_slope = np.pi * (1 + (1 - self.hslope) * np.cos(2 * np.pi * x2))
        y, p = 2 * x2 - 1, self.poly_alpha
        norm, power = np.pi / 2 / (1 + self.poly_xt**-p / (p + 1)), abs(y / self.poly_xt) ** p
        difference = np.pi / 2 + norm * y * (1 + power / (p + 1)) - mks
        weight = self.is_fmks * np.exp(self.mks_smooth * (self.start - x1))
        slope = mks_slope + weight * (2 * norm * (1 + power) - mks_slope)
        return mks + weight * difference, -self.mks_smooth * weight * difference, slope


class Header(NamedTuple):
    """All that a snapshot's file says, but for its cells. Those lie evenly in X¹, X² and φ."""

    time: float
    spin: float
    shape: tuple[int, int, int]
    x1_range: tuple[float, float]
    phi_range: tuple[float, float]  # the gas repeats beyond it
    polar_map: PolarMap
    r_out: float
    # The adiabatic indices of the fluid, of its electrons and of its protons.
    gamma: float
    gamma_e: float = 4 / 3
    gamma_p: float = 5 / 3

    @property
    def widths(self) -> tuple[float, float, float]:
        """Of a cell, in X¹, X² and φ."""
        (n1, n2, n3), x1, phi = self.shape, self.x1_range, self.phi_range
        return (x1[1] - x1[0]) / n1, 1 / n2, (phi[1] - phi[0]) / n3

    def centres(self) -> tuple[Array, Array]:
        """X¹ and X² of the cells."""
        x1, x2 = (
            (np.arange(n) + 0.5) * w for n, w in zip(self.shape[:2], self.widths, strict=False)
        )
        return self.x1_range[0] + x1, x2


class KerrSchild:
    """The metric at some points, which `slopes` relate to a snapshot's X¹ and X².

    With z = 2r/Σ, the lapse is 1/√(1 + z), and space has
    dl² = (1 + z)(dr − a sin²θ dφ)² + Σ (dθ² + sin²θ dφ²).
    """

    def __init__(self, spin: float, r: Array, theta: Array, *slopes: Array) -> None:
        self.spin, self.r, self.sin, self._slopes = spin, r, np.sin(theta), slopes
        self.sigma = r * r + (spin * np.cos(theta)) ** 2
        self.z = 2 * r / self.sigma

    @property
    def volume_element(self) -> Array:
        """√−g, for X¹, X² and φ."""
        return np.asarray(self.sigma * self.sin * self.r * self._slopes[1])

    def from_grid(self, vector: Array) -> list[Array]:
        """The components along r, θ and φ, of those along X¹, X² and φ."""
        polar = self._slopes[0] * vector[0] + self._slopes[1] * vector[1]
        return [self.r * vector[0], polar, vector[2]]

    def orthonormal(self, vector: Array) -> Array:
        """A vector along X¹, X² and φ, in the axes of the normal observer."""
        radial, polar, azimuthal = self.from_grid(vector)
        radial = np.sqrt(1 + self.z) * (radial - self.spin * self.sin**2 * azimuthal)
        root = np.sqrt(self.sigma)
        return np.array([radial, root * polar, root * self.sin * azimuthal])

    def four_velocity(self, velocity: Array) -> list[Array]:
        """Of gas whose primitive velocity that is."""
        lorentz = np.sqrt(1 + (self.orthonormal(velocity) ** 2).sum(axis=0))
        (radial, *angular), root = self.from_grid(velocity), np.sqrt(1 + self.z)
        return [lorentz * root, radial - lorentz * self.z / root, *angular]

    def squared_field(self, u: Array, b: Array) -> Array:
        """b², in the gas's frame, from the `orthonormal` primitive velocity and field."""
        normal = (b * b).sum(axis=0) + (b * u).sum(axis=0) ** 2
        return np.asarray(normal / ((1 + self.z) * (1 + (u * u).sum(axis=0))))

    def in_carter_frame(self, vector: list[Array]) -> tuple[Array, Array]:
        """A 4-vector's time and space parts in that orthonormal frame, outside the horizon."""
        (t, radial, polar, azimuthal), a, r = vector, self.spin, self.r
        root, ratio = np.sqrt(self.sigma), np.sqrt((r * r - 2 * r + a * a) / self.sigma)
        time = ratio * (t + radial - a * self.sin**2 * azimuthal) - radial / ratio
        along = self.sin / root * ((r * r + a * a) * azimuthal - a * (t + radial))
        return time, np.array([radial / ratio, root * polar, along])


class Electrons(NamedTuple):
    """The R-β model of Mościbrodzka, Falcke and Shiokawa (2016), and the cut in σ = b²/ρ."""

    r_high: float
    r_low: float
    beta_crit: float
    sigma_cut: float

    def temperature(self, header: Header, rho: Array, energy: Array, b2: Array) -> Array:
        """Θ = kT/mc². The protons are R times as hot: `r_high` at high β, and `r_low` at low β."""
        over_beta = b2 * self.beta_crit / (2 * (header.gamma - 1) * energy)
        ratio = self.r_high + (self.r_low - self.r_high) / (1 + 1 / (over_beta * over_beta))
        heat_capacity = 1 / (header.gamma_e - 1) + ratio / (header.gamma_p - 1)
        # fmax also takes the 0/0 of an empty cell.
        return np.asarray(
            np.fmax(PROTON_MASS / ELECTRON_MASS * energy / rho / heat_capacity, COLDEST)
        )
