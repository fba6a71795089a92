"""A backend in terms of kernel launches, which the cpu and cuda backends both are."""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from gpurt.backends.base import Backend, Composition, RayStarts
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.band import hit_buffer_floats
from gpurt.backends.kernel.compositor import KernelCompositor
from gpurt.backends.kernel.cost import ray_cost
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import Workspace, padded
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.errors import BackendError
from gpurt.physics import Array, travel_time
from gpurt.physics.hit_record import HitRecord

Work: TypeAlias = Callable[[Workspace, slice], Array]

# STOKES and STATE of kernels/emission/transfer.h, for unpolarised and for polarised light.
_TRANSFER_ROWS = {False: (1, 2), True: (4, 12)}
_SLOTS = 3  # of a hit buffer. A ray with more hits is traced again.


@functools.cache
def _field_rows(outputs: tuple[str, ...]) -> tuple[int, ...]:
    names = (field.name for field in layout.structs()["FieldRows"])
    return tuple(outputs.index(name) if name in outputs else -1 for name in names)


def _batch_of(
    space: Workspace,
    variant: Variant,
    rays: Sequence[Array],
    min_order: Array | int,
    part: slice,
    result_rows: int,
    launches: int = 1,
) -> tuple[Array, Any]:
    """Upload some of the rays. Returns their RayBatch, and a buffer for the launches' results."""
    inputs = [values[part] for values in rays]
    count, dtype = inputs[0].size, np.float64 if variant.double else np.float32
    if has_orders := isinstance(min_order, np.ndarray) or min_order > 0:
        inputs.append(np.broadcast_to(min_order, rays[0].shape)[part])
    staged = np.empty((len(inputs), stride := padded(count)), dtype)
    for row, values in zip(staged, inputs, strict=True):
        row[:count], row[count:] = values, values[:1]
    start = space.buffer("rays", staged.size, dtype)
    results = space.buffer("results", launches * result_rows * stride, dtype)
    space.upload(start, staged.ravel())
    batch = np.zeros((), layout.dtype_of("RayBatch", False))
    batch["start"], batch["results"] = (address := space.address(start)), space.address(results)
    batch["min_order"] = address + len(rays) * staged.strides[0] if has_orders else 0
    batch["stride"], batch["has_states"], batch["result_rows"] = stride, len(rays) > 2, result_rows
    return batch, results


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
    batch, results = _batch_of(space, variant, rays, min_order, part, len(outputs))
    batch["rows"], count = _field_rows(tuple(outputs)), rays[0][part].size
    space.launch(variant, kernel, space.packed(params, variant.double), batch, range(count), cost)
    return space.download(results).reshape(len(outputs), padded(count))[:, :count].copy()


class KernelBackend(Backend):
    @abc.abstractmethod
    def run(self, work: Work, count: int, axis: int, device: int | None = None) -> Array:
        """Do `work` on `count` items, whole or in slices whose results join along `axis`.

        `device` is as for `compose`.
        """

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

    def escape(self, geometry: Geometry, rays: RayStarts) -> Array:
        rows = ["angle", "x", "y", "z", "is_beyond_throat"]
        return self._on_rays("escape", "escape_rays", geometry, rays, 0, rows)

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

    def shade_series(self, frames: Sequence[Frame], x: Array, y: Array) -> Array:
        """The first frame fills a hit buffer, from which the others are shaded. It holds
        single precision, which is enough for a record that was traced in double."""
        geometry, channels = frames[0].geometry, len(frames[0].emitter.channels)
        variant = Variant.of("points", geometry)
        cost = ray_cost(variant, geometry.spacetime)

        def work(space: Workspace, part: slice) -> Array:
            batch, results = _batch_of(space, variant, (x, y), 0, part, channels + 1, len(frames))
            count, stride = x[part].size, int(batch["stride"])
            if variant.keeps_hits:
                hits = space.buffer("hits", hit_buffer_floats(geometry, _SLOTS) * stride)
                batch["cache"], batch["cache_slots"] = space.address(hits), _SLOTS
            for frame in frames:
                params = space.packed(frame, variant.double)
                space.launch(variant, "shade_points", params, batch, range(count), cost)
                batch["results"] = int(batch["results"]) + results.nbytes // len(frames)
                batch["cache_is_filled"] = True
            light = space.download(results).reshape(len(frames), -1, stride)
            return light[:, :channels, :count].copy()

        return self.run(work, x.size, axis=2)

    def compose(
        self, work: Composition, rows: range, axis: int, device: int | None = None
    ) -> Array:
        return self.run(
            lambda space, part: work(KernelCompositor(space), rows[part]), len(rows), axis, device
        )
