"""A bundle of rays, and how the camera starts them (kernels/spacetimes/camera.h)."""

import abc
import copy
from typing import Self

import numpy as np

from gpurt.backends.params import Camera, Geometry, Projection
from gpurt.physics import Array


class Bundle:
    """Every array has the rays along its last axis, so that indexing picks rays out."""

    def __getitem__(self, chosen: Array) -> Self:
        index = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        picked = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(picked, name, value.take(index, axis=-1))
            elif isinstance(value, Bundle):
                setattr(picked, name, value[index])
        return picked


class Photons(Bundle):
    """Photons as they reach the camera, with an energy of 1 there."""

    def __init__(self, geometry: Geometry, x: Array, y: Array) -> None:
        self.geometry = geometry
        camera = geometry.camera
        x, y = x.astype(geometry.dtype), y.astype(geometry.dtype)
        self.number = np.arange(x.size)
        self.in_view: Array = np.ones(x.size, bool)
        self.zoom: Array | float = 1.0  # the angle that a bit of the picture takes in
        if camera.projection == Projection.DISTANT:
            self.x, self.y = x * (2 * camera.sense), y * 2
            self.energy, self.start_du = np.ones_like(x), np.ones_like(x)
            return
        look, self.in_view = look_of(camera, x * (2 * camera.u), y * (2 * camera.u))
        if camera.projection == Projection.PINHOLE:
            self.zoom = look[2] ** 1.5
        right, up, inward = np.einsum(
            "ij,jn->in", np.reshape(camera.turn, (3, 3)).astype(x.dtype), look
        )
        self.x, self.y = right * (camera.x_scale * camera.sense), up * camera.y_scale
        self.energy = camera.lapse + camera.drag * self.momentum
        self.start_du = inward * camera.du_scale

    @property
    def momentum(self) -> Array:
        """About the axis."""
        return self.x * -self.geometry.camera.sin_i

    @property
    def lag(self) -> Array:
        """L - aE, which most formulas with spin hold."""
        return self.momentum - self.geometry.spacetime.spin * self.energy

    @property
    def carter(self) -> Array:
        ae = self.geometry.spacetime.spin * self.energy
        carter: Array = self.y**2 + (self.x**2 - ae**2) * self.geometry.camera.cos_i**2
        return carter

    def can_reach(self) -> Array:
        """Whether the radial potential lets each photon be at the disk's outer edge at all."""
        a, disk, lag = self.geometry.spacetime.spin, self.geometry.disk, self.lag
        square = disk.u_out**2
        radial = self.energy - lag * (a * square)
        can: Array = radial**2 >= (lag**2 + self.carter) * (disk.delta_out * square)
        return can


def look_of(camera: Camera, across: Array, up: Array) -> tuple[Array, Array]:
    """Unit vectors (right, up, ahead), and which of them the picture includes."""
    off_axis = np.hypot(across, up)
    if camera.projection == Projection.PINHOLE:
        return np.array([across, up, np.ones_like(up)]) / np.hypot(off_axis, 1), off_axis >= 0
    if camera.projection == Projection.FISHEYE:
        scale = np.sin(off_axis) / np.maximum(off_axis, 1e-30)
        return np.array([across * scale, up * scale, np.cos(off_axis)]), off_axis <= camera.rim
    level = np.cos(up)
    look = np.array([level * np.sin(across), np.sin(up), level * np.cos(across)])
    return look, np.abs(up) <= camera.rim


class Rays(Bundle, abc.ABC):
    """Photons on their way back from the camera, in some spacetime."""

    photons: Photons
    state: Array  # all that changes along the way, a row for each quantity; row 0 goes as u

    @property
    @abc.abstractmethod
    def u(self) -> Array:
        """1 / r, in 1/M."""

    @property
    @abc.abstractmethod
    def du(self) -> Array:
        """Its derivative in Mino time."""

    @abc.abstractmethod
    def cross(self, first: bool) -> tuple[Array, Array]:
        """Go to the next crossing of the disk's plane. Returns who got there, and who escaped."""

    @abc.abstractmethod
    def bound_to_fall(self) -> Array:
        """Who will never turn back, if moving inwards."""

    @abc.abstractmethod
    def azimuth(self, order: int) -> Array: ...

    @abc.abstractmethod
    def stepped(self, share: Array | float) -> Array:
        """The state after that share of a step."""

    @abc.abstractmethod
    def captured(self, state: Array) -> Array: ...

    @abc.abstractmethod
    def steps_to_infinity(self) -> Array:
        """By a straight line."""

    @abc.abstractmethod
    def swept(self) -> Array: ...

    @abc.abstractmethod
    def direction(self) -> Array:
        """The unit vector from the hole to the ray."""
