"""A backend in terms of kernel launches, which the cpu and cuda backends both are."""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from gpurt.backends.base import Backend, RayStarts
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.band import Band
from gpurt.backends.kernel.cost import ray_cost
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import Workspace, padded
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.errors import BackendError
from gpurt.physics import Array, travel_time
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.tonemap import Display

Work: TypeAlias = Callable[[Workspace, slice], Array]

# STOKES and STATE of kernels/emission/transfer.h, for unpolarised and for polarised light.
_TRANSFER_ROWS = {False: (1, 2), True: (4, 12)}


@functools.cache
def _field_rows(outputs: tuple[str, ...]) -> tuple[int, ...]:
    names = (field.name for field in layout.structs()["FieldRows"])
    return tuple(outputs.index(name) if name in outputs else -1 for name in names)


def _launch_on_rays(
    variant: Variant,
    kernel: str,
    params: Geometry | Frame | Grid,
    cost: float,
    rays: Sequence[Array],
    min_order: Array | int,
    outputs: Sequence[str],
    space: Workspace,
    part: slice,
) -> Array:
    """Launch a kernel that takes a RayBatch on some of the rays. Returns a row for each output."""
    inputs = [values[part] for values in rays]
    count, dtype = inputs[0].size, np.float64 if variant.double else np.float32
    if has_orders := isinstance(min_order, np.ndarray) or min_order > 0:
        inputs.append(np.broadcast_to(min_order, rays[0].shape)[part])
    staged = np.empty((len(inputs), stride := padded(count)), dtype)
    for row, values in zip(staged, inputs, strict=True):
        row[:count], row[count:] = values, values[:1]
    start = space.buffer("rays", staged.size, dtype)
    results = space.buffer("results", len(outputs) * stride, dtype)
    space.upload(start, staged.ravel())
    address = space.address(start)
    orders = address + len(rays) * staged.strides[0] if has_orders else 0
    sizes = stride, len(rays) > 2, len(outputs)
    fields = address, orders, space.address(results), _field_rows(tuple(outputs)), *sizes
    batch = np.array(fields, layout.dtype_of("RayBatch", False))
    space.launch(variant, kernel, space.packed(params, variant.double), batch, range(count), cost)
    return space.download(results).reshape(len(outputs), stride)[:, :count].copy()


class KernelBackend(Backend):
    @abc.abstractmethod
    def run(self, work: Work, count: int, axis: int) -> Array:
        """Do `work` on `count` items, whole or in slices whose results join along `axis`."""

    @staticmethod
    def probe(space: Workspace) -> int:
        """Build and launch a kernel as real work does. Returns the number of lanes."""
        x, grid, outputs = np.arange(5.0), Grid(7, 1, 1), ("product", "lanes")
        product, lanes = _launch_on_rays(
            Variant("probe"), "probe", grid, 1, (x, x), 0, outputs, space, slice(None)
        )
        if (product != 7 * x).any():
            raise BackendError("a test kernel gave a wrong result")
        return int(lanes[0])

    def _on_rays(
        self,
        file: str,
        kernel: str,
        params: Geometry | Frame,
        rays: RayStarts,
        min_order: Array | int,
        outputs: Sequence[str],
        cost_factor: float = 1,
    ) -> Array:
        geometry = params.geometry if isinstance(params, Frame) else params
        variant = Variant.of(file, geometry, outputs)
        launch = variant, kernel, params, ray_cost(variant, geometry.spacetime) * cost_factor
        work = functools.partial(_launch_on_rays, *launch, rays, min_order, outputs)
        return self.run(work, rays[0].size, axis=1)

    def trace(
        self, geometry: Geometry, rays: RayStarts, fields: Sequence[str], min_order: Array | int = 0
    ) -> HitRecord:
        # The kernels know the tortoise coordinate only to single precision, so they leave the
        # delay in parts.
        parts = travel_time.DELAY_PARTS * ("delay" in fields)
        rows = self._on_rays("trace", "trace", geometry, rays, min_order, (*fields, *parts))
        if parts:
            delay = travel_time.delay(geometry.spacetime.hole, *rows[len(fields) :])
            rows[fields.index("delay")] = delay
        return HitRecord(**dict(zip(fields, rows, strict=False)))

    def escape_angles(self, geometry: Geometry, rays: RayStarts) -> Array:
        return self._on_rays("escape", "escape_angles", geometry, rays, 0, ["angle"]).ravel()

    def shade_points(self, frame: Frame, x: Array, y: Array, min_order: Array | int = 0) -> Array:
        outputs = *frame.emitter.channels, "path_id"
        return self._on_rays("points", "shade_points", frame, (x, y), min_order, outputs)

    def spectra(self, frame: Frame, x: Array, y: Array) -> Array:
        return self.spectra_and_samples(frame, x, y)[0]

    def spectra_and_samples(self, frame: Frame, x: Array, y: Array) -> tuple[Array, Array]:
        """With the number of samples that each ray took, for the benchmark."""
        count = frame.emitter.volume.frequency_count if frame.emitter.volume else 0
        stokes, state = _TRANSFER_ROWS[frame.geometry.polarized]
        outputs = ["state"] * (count * state) + ["samples"]
        rows = self._on_rays("volume", "spectra", frame, (x, y), 0, outputs, count)
        return rows[:-1].reshape(count, state, x.size)[:, :stokes], rows[-1]

    def depths(self, frame: Frame, x: Array, y: Array) -> Array:
        return self._on_rays("volume", "depths", frame, (x, y), 0, ["optical", "faraday"])

    def classify(self, frame: Frame, rows: range) -> tuple[Array, Array]:
        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, rows[part], frame.grid.width, frame.planes)
            levels = band.download(band.classify(frame))
            return np.concatenate([band.download(band.light), levels])

        found = self.run(work, len(rows), axis=1)
        return found[: len(frame.emitter.channels)], found[-1]

    def light(self, frame: Frame, rows: range) -> Array:
        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, rows[part], frame.grid.width, frame.planes)
            band.render(frame)
            return band.download(band.light)

        return self.run(work, len(rows), axis=1)

    def tonemap(self, display: Display, light: Array) -> Array:
        planes, rows, width = light.shape

        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, range(rows)[part], width, planes)
            band.upload_light(light[:, part])
            return band.tonemap(display)

        return self.run(work, rows, axis=0)

    def pixels(self, frame: Frame, display: Display, rows: range) -> Array:
        def work(space: Workspace, part: slice) -> Array:
            band = Band(space, rows[part], frame.grid.width, frame.planes)
            band.render(frame)
            return band.tonemap(display)

        return self.run(work, len(rows), axis=0)
