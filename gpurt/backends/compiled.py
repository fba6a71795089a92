"""A backend in terms of kernels, as the cpu and cuda ones are."""

import abc
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from gpurt.backends import layout
from gpurt.backends.band import Band
from gpurt.backends.base import Backend
from gpurt.backends.cost import ray_cost
from gpurt.backends.crossing import Crossing, Polarization
from gpurt.backends.params import DISK, Display, Frame, Geometry, Grid
from gpurt.backends.source import Variant
from gpurt.backends.workspace import Workspace, padded
from gpurt.errors import BackendError
from gpurt.physics import Array

_QUANTITIES = len(Crossing._fields)


def _on_rays(
    space: Workspace,
    kernel: str,
    first: Array,
    geometry: Geometry | None,
    points: Sequence[Array],
    outputs: int,
    min_order: int = 0,
) -> Array:
    """Launch a kernel whose second argument is Rays, and return its rows of results.

    `points` are x, y and perhaps the orders.
    """
    count, dtype = points[0].size, geometry.dtype if geometry else np.float32
    stride = padded(count)
    staged = np.empty((len(points), stride), dtype)
    for line, values in zip(staged, points, strict=True):
        line[:count], line[count:] = values, values[:1]
    inputs = space.buffer("points", 3 * stride, dtype)
    results = space.buffer("results", outputs * stride, dtype)
    space.upload(inputs[: staged.size], staged.ravel())
    start, row = space.address(inputs), staged.strides[0]
    addresses = start, start + row, start + 2 * row, space.address(results)
    rays = np.array((*addresses, stride, min_order), layout.dtype_of("Rays", False))
    cost = ray_cost(geometry, kernel) if geometry else 1
    space.launch(Variant.of(kernel, geometry), kernel, first, rays, range(count), cost)
    return space.download(results).reshape(outputs, stride)[:, :count].copy()


Work: TypeAlias = Callable[[Workspace, slice], Array]


class CompiledBackend(Backend):
    @abc.abstractmethod
    def run(self, work: Work, count: int, axis: int) -> Array:
        """Do `work` on `count` items, whole or in slices whose results join along `axis`."""

    @staticmethod
    def probe(space: Workspace) -> int:
        """Build and launch a kernel as real work does. Returns the number of lanes."""
        x, packed = np.arange(5.0), space.packed("Grid", Grid(7, 1, 1, 0, 0, 1, 0))
        product, lanes = _on_rays(space, "probe", packed, None, (x, x), 2)
        if (product != 7 * x).any():
            raise BackendError("a test kernel gave a wrong result")
        return int(lanes[0])

    def first_hits(self, geometry: Geometry, x: Array, y: Array, min_order: int = 0) -> Crossing:
        return Crossing(*self._trace("first_hits", _QUANTITIES, geometry, (x, y), min_order))

    def crossings(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Crossing:
        return Crossing(*self._trace("crossings", _QUANTITIES, geometry, (x, y, orders)))

    def delay_parts(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Array:
        return self._trace("delays", 3, geometry, (x, y, orders))

    def polarizations(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Polarization:
        return Polarization(*self._trace("polarizations", 4, geometry, (x, y, orders)))

    def escape_angles(self, geometry: Geometry, x: Array, y: Array) -> Array:
        angles: Array = self._trace("escape_angles", 1, geometry, (x, y))[0]
        return angles

    def shade_points(self, frame: Frame, x: Array, y: Array) -> Array:
        return self._trace("shade_points", 4, frame, (x, y))

    def _trace(
        self,
        kernel: str,
        outputs: int,
        source: Geometry | Frame,
        points: Sequence[Array],
        min_order: int = 0,
    ) -> Array:
        geometry = source.geometry if isinstance(source, Frame) else source

        def work(space: Workspace, part: slice) -> Array:
            packed = space.packed(type(source).__name__, source, geometry.double)
            some = [values[part] for values in points]
            return _on_rays(space, kernel, packed, geometry, some, outputs, min_order)

        return self.run(work, points[0].size, axis=1)

    def centres(self, frame: Frame, rows: range) -> tuple[Array, Array]:
        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, rows[part], frame.grid.width, frame.planes)
            tiers = band.picture_part(space.download(band.classify(frame))).copy()
            return np.concatenate([band.picture_part(space.download(band.light))[DISK], tiers])

        found = self.run(work, len(rows), axis=1)
        return found[DISK], found[-1]

    def light(self, frame: Frame, rows: range) -> Array:
        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, rows[part], frame.grid.width, frame.planes)
            band.illuminate(frame)
            return band.picture_part(space.download(band.light)).copy()

        return self.run(work, len(rows), axis=1)

    def develop(self, display: Display, light: Array) -> Array:
        planes, rows, width = light.shape

        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, range(rows)[part], width, planes)
            staged = np.zeros(planes * band.plane, np.float32)
            band.picture_part(staged)[...] = light[:, part]
            space.upload(band.light, staged)
            return band.develop(display)

        return self.run(work, rows, axis=0)

    def pixels(self, frame: Frame, display: Display, rows: range) -> Array:
        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, rows[part], frame.grid.width, frame.planes)
            band.illuminate(frame)
            return band.develop(display)

        return self.run(work, len(rows), axis=0)
