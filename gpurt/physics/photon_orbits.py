"""What light can do in a `Metric`: its photon spheres, and the edge of its shadow.

Lengths are in M. Without spin, a ray turns back where the potential u² delta reaches 1/b².
"""

import math
from collections.abc import Callable

import numpy as np

from gpurt.physics import Array
from gpurt.physics.series import find_boundary

Function = Callable[[Array], Array]

_ZOOMS, _ZOOM_NODES = 7, 17  # of the search for a minimum, each of which narrows it 8 times


def peaks(rises: Function, u: Array, slope: Array) -> list[float]:
    """The u of each maximum of the potential, going inwards. `slope` is its slope at the rising u,
    and `rises` tells where that is positive.

    A maximum and a minimum that are about to merge may both lie between two of those u. So each
    place where the slope is least is searched more finely.
    """
    is_least = (slope[1:-1] < slope[:-2]) & (slope[1:-1] <= slope[2:]) & (abs(slope[1:-1]) < 1e-3)
    finer = [np.linspace(u[k], u[k + 2], 401) for k in np.flatnonzero(is_least)[:8]]
    u = np.unique(np.concatenate([u, *finer])) if finer else u
    rising = rises(u) if finer else slope > 0
    return [find_boundary(rises, *u[k : k + 2]) for k in np.flatnonzero(rising[:-1] & ~rising[1:])]


def spinning_shadow(
    delta: Function, spin: float, span: tuple[float, float], inclination: float, angle: Array
) -> Array:
    """The distance of the shadow's edge from the hole, at those polar angles in the picture.

    A ray turns back at u if K u² delta = P², with K = β² + (α + a sin i)² and
    P = 1 + a u² (a + α sin i). That is a quadratic in the distance, and the edge is its least root
    over the `span` of u in which the photon orbits lie.
    """
    tilt, cos = spin * math.sin(math.radians(inclination)), np.cos(angle)[:, None]
    low, high = (np.full((angle.size, 1), end) for end in span)
    for _ in range(_ZOOMS):
        u = low + (high - low) * np.linspace(0, 1, _ZOOM_NODES)
        potential, p, p_slope = u * u * delta(u), 1 + (spin * u) ** 2, tilt * u * u * cos
        constant, half_linear = p * p - potential * tilt**2, potential * tilt * cos - p * p_slope
        with np.errstate(all="ignore"):
            root = np.sqrt(half_linear**2 + (potential - p_slope**2) * constant)
            distance = constant / (half_linear + root)
        distance = np.where(distance > 0, distance, np.inf)
        best = distance.argmin(axis=1, keepdims=True)
        low, high = (
            np.take_along_axis(u, np.clip(best + side, 0, _ZOOM_NODES - 1), 1) for side in (-1, 1)
        )
    return np.asarray(distance.min(axis=1))
