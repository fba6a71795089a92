"""The interface that every backend has."""

import abc
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.backends.params import Frame, Geometry
from gpurt.physics import Array
from gpurt.physics.camera import RayState
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.tonemap import Display

R = TypeVar("R")

# Flat arrays: x and y in the picture, or the rays' own states.
RayStarts: TypeAlias = tuple[Array, Array] | RayState
Composition: TypeAlias = Callable[[Compositor, range], Array]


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

    def prepare(self, frame: Frame, is_filtered: bool) -> None:  # noqa: B027
        """Compile ahead whatever pictures of this kind need."""

    @abc.abstractmethod
    def trace(
        self, geometry: Geometry, rays: RayStarts, fields: Sequence[str], min_order: Array | int = 0
    ) -> HitRecord:
        """Those fields of each ray's first hit, at its min_order or a later one.

        For `delay`, the geometry must have an extrapolated step.
        """

    @abc.abstractmethod
    def escape(self, geometry: Geometry, rays: RayStarts) -> Array:
        """Rows of the angle that each ray sweeps on its way to infinity, and of its final
        direction: towards the camera's azimuth, to its right, and along the axis. A last row is 1
        if it has passed a throat. All are NaN if it is captured."""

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

    def shade_series(self, frames: Sequence[Frame], x: Array, y: Array) -> Array:
        """The rays' light by frame, channel and ray, for frames that differ only in time."""
        return np.array([self.shade_points(frame, x, y)[:-1] for frame in frames])

    @abc.abstractmethod
    def compose(
        self, work: Composition, rows: range, axis: int, device: int | None = None
    ) -> Array:
        """Do `work` on the rows, whole or in parts whose results join along `axis`.

        Calls that give the same `device` run on the same one of any several GPUs.
        """

    def light(self, source: Frame | BandLight, rows: range, device: int | None = None) -> Array:
        """Linear light as float32, by plane, row and column."""
        return self.compose(lambda c, rows: c.download(_made(source, c, rows)), rows, 1, device)

    def pixels(
        self, source: Frame | BandLight, display: Display, rows: range, device: int | None = None
    ) -> Array:
        """By row, column and channel."""

        def work(compositor: Compositor, rows: range) -> Array:
            return compositor.tonemap(display, _made(source, compositor, rows))

        return self.compose(work, rows, 0, device)

    def run_batched(self, tasks: Sequence[Callable[[], R]]) -> list[R]:
        """Run tasks that each use this backend from one thread. A GPU merges their launches."""
        return [task() for task in tasks]


def _made(source: Frame | BandLight, compositor: Compositor, rows: range) -> Planes:
    return (
        compositor.render(source, rows) if isinstance(source, Frame) else source(compositor, rows)
    )
