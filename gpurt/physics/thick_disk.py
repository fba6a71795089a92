"""The gas of a disk with a thickness (kernels/emission/thick_gas.h).

With z = cot θ / thickness, the flat disk's optical depth is spread over a Gaussian in z, which a
window ends at MAX_HEIGHT. Turbulence of value n also multiplies the Gaussian's width by
exp(height_sigma (n − ½)), which raises plumes, and ln T by heating − cooling z², which turns their
tops to smoke. The model is chosen for its looks, and is no solution for a disk's structure.
"""

from typing import Any, NamedTuple

import numpy as np

from gpurt.physics import Array

MAX_HEIGHT = 4.5


class ThickDisk(NamedTuple):
    thickness: float
    peak_density: float  # the fraction of the optical depth in a unit of cot θ, in the plane
    height_sigma: float
    heating: float
    cooling: float
    billowing: float  # from 0, for eddies that are as on a flat disk, to 1, for round ones
    # The steps that a unit of cot θ, of ln r and of the azimuth needs, for a nominal step of 1.
    vertical_steps: float
    radial_steps: float
    azimuthal_steps: float

    def density(self, height: Array, noise: Array | None = None) -> Array:
        """The fraction of the optical depth in a unit of cot θ, at that value of it."""
        widened = 1 if noise is None else np.exp(self.height_sigma * (noise - 0.5))
        return np.asarray(self.peak_density * profile(height / self.thickness, widened) / widened)

    def log_temperature(self, height: Array) -> Array:
        return np.asarray(self.heating - self.cooling * (height / self.thickness) ** 2)


def profile(z: Array, width: Any = 1) -> Array:
    window = np.maximum(1 - (z / MAX_HEIGHT) ** 4, 0) ** 2
    return np.asarray(window * np.exp(-0.5 * (z / width) ** 2))
