"""A hot spot, as it was when the light left it (kernels/light/spot.h)."""

import numpy as np

from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy.delay import delay_from, delay_parts
from gpurt.backends.numpy.kerr import KerrRays
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.shading import look_up
from gpurt.backends.params import Spot
from gpurt.physics import Array


def boost(spot: Spot, radius: Array, azimuth: Array, delay: Array) -> Array:
    """The factor on the profile."""
    chord = 2 * np.sin((azimuth - spot.azimuth + spot.rate * delay) / 2)
    square = (radius - spot.radius) ** 2 + chord**2 * radius * spot.radius
    return look_up(spot.boost, np.fmin(square * spot.falloff, np.inf))


def traced_boost(spot: Spot, photons: Photons, hits: Crossing) -> Array:
    """For hits of one order that have no azimuth yet."""
    factor = np.ones_like(hits.radius)
    if (near := abs(hits.radius - spot.radius) < spot.reach).any():
        camera, order = photons.geometry.camera, int(hits.order[0])
        again = KerrRays(photons := photons[near], with_azimuth=True, to_disk=True)
        for _ in range(camera.cos_i == 0, order + 1):
            again.cross(first=False)
        photons.number = np.arange(photons.number.size)
        delay = delay_from(delay_parts(photons, hits.order[near]))
        factor[near] = boost(spot, hits.radius[near], again.azimuth(order) * camera.sense, delay)
    return factor
