"""The one record of rays at the disk's plane (kernels/light/crossing.h)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array


class Crossing(NamedTuple):
    """Shading, layers, `trace` and spectra all start from this. A miss has order -1, and NaN."""

    order: Array  # how many crossings came before it
    radius: Array  # in R_S
    azimuth: Array
    redshift: Array  # received over emitted frequency
    emission_cosine: Array  # of the angle to the disk's normal, as the gas sees it

    def each(self, change: Callable[[Array], Array]) -> "Crossing":
        return Crossing(*map(change, self))

    def where(self, chosen: Array) -> "Crossing":
        return self.each(lambda values: values[chosen])


class Polarization(NamedTuple):
    """Of the light from some crossings (kernels/light/polarization.h). A miss has NaN."""

    up: Array  # the electric vector in the picture, as long as the sine of the pitch angle
    left: Array
    cos_pitch: Array
    emission_cosine: Array

    @property
    def evpa(self) -> Array:
        """From up through left, from 0 to π."""
        return half_turns(np.arctan2(self.left, self.up))

    @property
    def pitch_angle(self) -> Array:
        angle: Array = np.arctan2(np.hypot(self.up, self.left), self.cos_pitch)
        return angle


def half_turns(angle: Array) -> Array:
    """Modulo π. Twice, since a tiny negative angle would round to π itself."""
    within: Array = angle % np.pi % np.pi
    return within
