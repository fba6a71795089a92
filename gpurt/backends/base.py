"""The interface that every backend has."""

import abc
from collections.abc import Callable, Sequence
from typing import TypeVar

from gpurt.backends.crossing import Crossing, Polarization
from gpurt.backends.params import Display, Frame, Geometry
from gpurt.physics import Array

R = TypeVar("R")


class Backend(abc.ABC):
    """Any number of threads may call a backend at once. No result depends on how work is split."""

    name: str
    band_pixels: int  # the size of band that suits it
    min_band_pixels = 0  # a smaller band would leave some of its hardware idle
    spare_threads = 0  # how many workers it can use even on one core

    @abc.abstractmethod
    def describe(self) -> str:
        """The hardware and compiler, for people."""

    def prepare(self, frame: Frame) -> None:  # noqa: B027
        """Get ready to render pictures of this kind."""

    @abc.abstractmethod
    def first_hits(self, geometry: Geometry, x: Array, y: Array, min_order: int = 0) -> Crossing:
        """Where each ray first meets the disk, at that order or a later one."""

    @abc.abstractmethod
    def crossings(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Crossing:
        """Each ray's first hit at its own order or a later one, with no azimuth.

        A miss has a radius of infinity if the ray escapes, and else of 0.
        """

    @abc.abstractmethod
    def delay_parts(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Array:
        """The rows of kernels/delays.cpp. The geometry must be one that leaps."""

    @abc.abstractmethod
    def polarizations(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Polarization:
        """Of the light from each ray's hit of its own order."""

    @abc.abstractmethod
    def shade_points(self, frame: Frame, x: Array, y: Array) -> Array:
        """Rows of the red, green and blue that each ray brings, and of its signature."""

    @abc.abstractmethod
    def centres(self, frame: Frame, rows: range) -> tuple[Array, Array]:
        """The disk's light at the pixels' centres, and their tiers as `classify` gives them."""

    @abc.abstractmethod
    def escape_angles(self, geometry: Geometry, x: Array, y: Array) -> Array:
        """The angle that each ray sweeps on its way to infinity; NaN if it is captured."""

    @abc.abstractmethod
    def light(self, frame: Frame, rows: range) -> Array:
        """Linear light as float32, by plane, row and column."""

    @abc.abstractmethod
    def develop(self, display: Display, light: Array) -> Array:
        """The pixels for some light, by row, column and channel."""

    def pixels(self, frame: Frame, display: Display, rows: range) -> Array:
        return self.develop(display, self.light(frame, rows))

    def run_batched(self, tasks: Sequence[Callable[[], R]]) -> list[R]:
        """Run tasks that each use this backend from their own thread alone, as suits it best."""
        return [task() for task in tasks]
