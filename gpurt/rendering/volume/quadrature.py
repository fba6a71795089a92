"""Nodes and weights that sum hot gas's light over a distant observer's sky. Lengths are in R_S.

The nodes are a Fibonacci lattice in two variables. One is logarithmic in the distance from the
critical curve, on both sides. So the photon rings, the main image and a wide halo get about as many
nodes each. The other is an angle, whose nodes crowd towards the line of a thin flow seen edge-on.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Geometry, Grid
from gpurt.physics import Array, orbits
from gpurt.rendering.sampling import patterns

_RING = 0.03  # the relative distance from the critical curve within which the nodes are even


class Nodes(NamedTuple):
    x: Array
    y: Array
    area: Array


@functools.lru_cache(maxsize=8)
def nodes(geometry: Geometry, window: Grid | None, thickness: float, count: int) -> Nodes:
    """Over the window's pixels, or the whole sky. `thickness` is the gas's least angular scale."""
    camera = geometry.camera
    radial, around = patterns.fibonacci(count).T.astype(float)
    if window and window.margin <= 0:
        x, y = window.point(radial * window.width, around * window.height)
        return Nodes(x, y, np.full(count, window.width * window.height * window.pixel**2 / count))

    squash = math.sqrt(min(max(abs(camera.cos_i), thickness), 1))
    direction = np.cos(2 * np.pi * around) + 1j * squash * np.sin(2 * np.pi * around)
    angle_weight = 2 * np.pi * squash / abs(direction) ** 2
    direction /= abs(direction)
    curve = _critical_curve(geometry.spacetime.spin, math.atan2(camera.sin_i, camera.cos_i))
    critical = np.interp(np.angle(direction) % (2 * np.pi), *curve)
    direction.real *= camera.rotation_sign

    farthest = np.full(count, geometry.disk.r_out + geometry.max_bending)
    if window:
        farthest = np.minimum(farthest, _distance_to_edge(window, direction))
    first, last = math.asinh(-1 / _RING), np.arcsinh((farthest / critical - 1) / _RING)
    t = first + (radial + 0.5) * (last - first)
    b = critical * (1 + _RING * np.sinh(t))
    area = b * critical * _RING * np.cosh(t) * (last - first) * angle_weight / count
    return Nodes(b * direction.real, b * direction.imag, area)


@functools.lru_cache(maxsize=16)
def _critical_curve(spin: float, inclination: float) -> tuple[Array, Array]:
    """Some position angles, and the curve's distance from the hole at each."""
    radii = np.hypot(*orbits.critical_curve(spin, math.degrees(inclination), 49, halvings=13))
    return np.linspace(0, 2 * np.pi, radii.size), radii


def _distance_to_edge(window: Grid, direction: Array) -> Array:
    start = np.array(window.position(0, 0))[:, None]
    rate = np.array(window.position(direction.real, direction.imag)) - start
    half = np.array([[window.width], [window.height]]) / 2
    return np.asarray(((half - start * np.sign(rate)) / np.maximum(abs(rate), 1e-300)).min(axis=0))
