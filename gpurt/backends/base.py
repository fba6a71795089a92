"""The interface that every backend has."""

import abc
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from gpurt.backends.params import Frame, Geometry
from gpurt.physics import Array
from gpurt.physics.camera import RayState
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.tonemap import Display

R = TypeVar("R")

# Flat arrays: x and y in the picture, or the rays' own states.
RayStarts: TypeAlias = tuple[Array, Array] | RayState


class Backend(abc.ABC):
    """Any number of threads may call a backend at once. No result depends on how work is split."""

    name: str
    band_pixels: int  # the size of band that suits it
    min_band_pixels = 0  # a smaller band would leave some of its hardware idle
    min_rays = 1024  # the same for a batch of rays through hot gas
    streams = 0  # on GPUs: the number of workers that it can use, even on one core

    @abc.abstractmethod
    def describe(self) -> str:
        """The hardware and compiler, for people."""

    def prepare(self, frame: Frame) -> None:  # noqa: B027
        """Compile ahead whatever pictures of this kind need."""

    @abc.abstractmethod
    def trace(
        self, geometry: Geometry, rays: RayStarts, fields: Sequence[str], min_order: Array | int = 0
    ) -> HitRecord:
        """Those fields of each ray's first hit, at its min_order or a later one.

        For `delay`, the geometry must have an extrapolated step.
        """

    @abc.abstractmethod
    def escape_angles(self, geometry: Geometry, rays: RayStarts) -> Array:
        """The angle that each ray sweeps on its way to infinity; NaN if it is captured."""

    @abc.abstractmethod
    def shade_points(self, frame: Frame, x: Array, y: Array, min_order: Array | int = 0) -> Array:
        """A row of the rays' light for each of the emitter's channels, then their path ids."""

    @abc.abstractmethod
    def spectra(self, frame: Frame, x: Array, y: Array) -> Array:
        """A volume's light, by frequency, Stokes parameter and ray: I alone if unpolarised."""

    @abc.abstractmethod
    def depths(self, frame: Frame, x: Array, y: Array) -> Array:
        """Rows of each whole ray's optical depth and Faraday depth, in a volume.

        The frame must be unpolarised.
        """

    @abc.abstractmethod
    def classify(self, frame: Frame, rows: range) -> tuple[Array, Array]:
        """The disk's light at the pixels' centres by channel, and their refinement levels."""

    @abc.abstractmethod
    def light(self, frame: Frame, rows: range) -> Array:
        """Linear light as float32, by plane, row and column."""

    @abc.abstractmethod
    def tonemap(self, display: Display, light: Array) -> Array:
        """The pixels for some light, by row, column and channel."""

    def pixels(self, frame: Frame, display: Display, rows: range) -> Array:
        return self.tonemap(display, self.light(frame, rows))

    def run_batched(self, tasks: Sequence[Callable[[], R]]) -> list[R]:
        """Run tasks that each use this backend from one thread. A GPU merges their launches."""
        return [task() for task in tasks]
