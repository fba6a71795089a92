"""A hot spot, as it was when the light left it (kernels/light/spot.h)."""

import numpy as np

from gpurt.backends.numpy.shading import look_up
from gpurt.backends.params import Spot
from gpurt.physics import Array


def boost(spot: Spot, radius: Array, azimuth: Array, delay: Array) -> Array:
    """The factor on the profile."""
    chord = 2 * np.sin((azimuth - spot.azimuth + spot.rate * delay) / 2)
    square = (radius - spot.radius) ** 2 + chord**2 * radius * spot.radius
    return look_up(spot.boost, np.fmin(square * spot.falloff, np.inf))
