"""The camera, and the states in which its rays start (kernels/camera/camera.h).

Lengths are in M and u is that of hole.py, but x and y in the picture are in R_S. Rays run
backwards from the camera, in Mino time.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array


class Projection(enum.IntEnum):
    DISTANT = 0  # parallel rays, from infinity
    PINHOLE = 1
    EQUIRECTANGULAR = 2
    FISHEYE = 3


class RayState(NamedTuple):
    """All that decides some rays, besides the polar angle i from which they start."""

    alpha: Array  # −L / sin i. Far away, alpha and beta are Bardeen's impact parameters.
    beta: Array  # p_θ
    energy: Array
    u: Array
    du: Array


class Camera(NamedTuple):
    sin_i: float
    cos_i: float  # exactly 0 in the disk's plane
    rotation_sign: float = 1.0  # -1 for a clockwise disk, which is traced as its mirror image
    azimuth: float = 0.0  # rays are traced from azimuth 0, and this is added to that of their hits
    projection: int = Projection.DISTANT
    u: float = 0.0
    max_angle: float = 0.0  # at which a fisheye's circle, or a panorama's latitude, ends
    tetrad: tuple[float, ...] = (1.0, *[0.0] * 15)  # as physics/observers.py has it, row by row
    time_offset: tuple[float, ...] = (0, 0)  # the camera's term in a delay: looking in, and out
    towards_hole: tuple[float, ...] = (0, 0, 1)  # the right, up and ahead of that direction
    # Of the light from far away that passes the shadow's edge: the mean, and about the most of any.
    blueshift: float = 1.0
    max_blueshift: float = 1.0
    doppler_terms: tuple[float, ...] = (0, 0)  # of `doppler_factor`, in the energy and in alpha
    # Whether its rays are traced in ingoing Kerr coordinates, which are regular at the horizon.
    is_ingoing: bool = False
    radians_per_rs: float = 0.0  # of a near camera's picture: 1 over its distance

    @property
    def first_order(self) -> int:
        """The order of the first image. A camera in the disk's plane is itself crossing 0."""
        return int(self.cos_i == 0)

    @property
    def moves(self) -> bool:
        return any(self.doppler_terms)

    def doppler_factor(self, rays: RayState) -> Array:
        """The factor by which the camera's motion has scaled these rays' constants, and their
        angles in the picture. It is their energy for the observer at rest: in a fall, times the
        lapse, so that it is defined at the horizon too."""
        if not self.moves:
            return np.ones_like(rays.energy)
        return abs(self.doppler_terms[0] * rays.energy + self.doppler_terms[1] * rays.alpha)

    def directions(self, x: Array, y: Array) -> tuple[Array, Array]:
        """A near camera's unit vectors (right, up, ahead), and which of them are in view."""
        right, up = x * self.radians_per_rs, y * self.radians_per_rs
        off_axis = np.hypot(right, up)
        if self.projection == Projection.PINHOLE:
            return np.array([right, up, np.ones_like(up)]) / np.hypot(off_axis, 1), off_axis >= 0
        if self.projection == Projection.FISHEYE:
            scale = np.sinc(off_axis / np.pi)
            unit = np.array([right * scale, up * scale, np.cos(off_axis)])
            return unit, off_axis <= self.max_angle
        unit = np.array([np.cos(up) * np.sin(right), np.sin(up), np.cos(up) * np.cos(right)])
        return unit, np.abs(up) <= self.max_angle

    def rays_along(self, directions: Array) -> RayState:
        """The rays along a near camera's unit vectors, with an energy of 1 in its frame."""
        legs = np.reshape(self.tetrad, (4, 4))
        energy, alpha, beta, du = legs[:, :1] + np.einsum("ij,jn->in", legs[:, 1:], directions)
        return RayState(alpha, beta, energy, np.full_like(du, self.u), du)

    def rays(self, x: Array, y: Array) -> tuple[RayState, Array]:
        """The rays through those points of the picture, and which of them are in view."""
        if self.projection == Projection.DISTANT:
            one = np.ones_like(x)
            return RayState(2 * self.rotation_sign * x, 2 * y, one, 0 * one, one), one > 0
        directions, in_view = self.directions(x, y)
        return self.rays_along(directions), in_view

    def solid_angle(self, x: Array, y: Array) -> Array | float:
        """The solid angle of a pixel at (x, y), over that of one on the camera's axis."""
        if self.projection == Projection.DISTANT:
            return 1.0
        if self.projection == Projection.EQUIRECTANGULAR:
            return np.asarray(np.cos(np.minimum(abs(y) * self.radians_per_rs, np.pi))).clip(0)
        off_axis = np.hypot(x, y) * self.radians_per_rs
        if self.projection == Projection.FISHEYE:
            return np.asarray(np.sinc(off_axis / np.pi)).clip(0)
        return np.asarray((1 + off_axis**2) ** -1.5)


def longitude_latitude(right: float, up: float, ahead: float) -> tuple[float, float]:
    """Where a direction lies in a panorama."""
    return math.atan2(right, ahead), math.atan2(up, math.hypot(right, ahead))
