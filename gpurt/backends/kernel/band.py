"""The order in which the kernels run on one band of a picture, and the buffers that they share.

light             the planes of linear light
path_id           of the ray through each pixel's centre
steady_light      that ray's light without the gas effects, which decides the refinement
refinement_level  from `classify`
column_counts     for `compact`: the pixels of each level and column, and then their prefix sum
pixel_list        from `compact`: the pixels that get more rays
ray_light         on a GPU, the light of single rays, until `sum_samples` adds it up
corners           the direction on the sky, and the swept angle, at each pixel's corner
cache             a hit buffer, or the sky's colours, which later times use again
rgba, rgb         the finished pixels
"""

import contextlib
from typing import Any

import numpy as np

from gpurt.backends.hit_cache import BandCache
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.cost import ray_cost
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import PACK, Workspace, padded
from gpurt.backends.params import Frame
from gpurt.physics import Array
from gpurt.physics.shader import MAX_CHANNELS
from gpurt.physics.tonemap import Display

_HEADER_FLOATS, _RECORD_FLOATS, _POLARIZATION_FLOATS = 3, 8, 2  # of kernels/emission/hit_buffer.h


class Band:
    def __init__(self, space: Workspace, rows: range, width: int, planes: int) -> None:
        self.space, self.rows, self.width = space, rows, width
        self.pitch = padded(width + 2)
        # The spare pack lets a kernel read one pixel beyond the margin.
        self.plane = (len(rows) + 2) * self.pitch + PACK
        self.inner = range(self.pitch, (len(rows) + 1) * self.pitch)
        self.args = np.zeros((), layout.dtype_of("Band", False))
        self._set(top=rows.start, rows=len(rows), pitch=self.pitch, plane=self.plane)
        # The kernels fill all the channels, however few the emitter names.
        light = self._attach("light", max(planes, MAX_CHANNELS) * self.plane)
        self.light = light[: planes * self.plane]
        self._cache: BandCache | None = None

    def render(self, frame: Frame) -> None:
        """Fill `light`."""
        # One render has several frames: the picture's, and the coarser ones of its blurs.
        sampling = frame.grid, frame.geometry.camera.projection, len(frame.offsets)
        key = self.space.memory_owner, sampling, self.rows
        with frame.cache.band(key) if frame.cache else contextlib.nullcontext() as self._cache:
            if frame.refinements:
                if frame.geometry.gas_effects:
                    self._attach("steady_light", self.plane)
                self.classify(frame)
                self._refine(frame)
            else:
                self._sample(frame, frame.offsets, self.inner)
            if frame.sky:
                if not self._attach_cache(3, len(self.inner)):
                    self._attach("corners", 4 * self.plane)
                    variant = Variant.of("escape", frame.geometry)
                    cost = ray_cost(variant, frame.geometry.spacetime)
                    self._launch(variant, "sky_corners", frame, range(self.inner.stop), cost)
                kernel, pixels = f"sky_{frame.sky.kind}", range(len(self.inner))
                self._launch(Variant("sky"), kernel, frame.sky, pixels, 100)
            if self._cache and not self._cache.is_filled:
                self.space.download(self.light[:1])  # synchronises, as other streams will read it

    def classify(self, frame: Frame) -> Any:
        """Sample the pixels' centres, margin included. Returns the buffer of refinement levels."""
        self._attach("path_id", self.plane)
        self._sample(frame, frame.offsets, range(self.plane - PACK))
        levels = self._attach("refinement_level", self.plane)
        self._launch(Variant.of("picture", frame.geometry), "classify", frame, self.inner)
        return levels

    def tonemap(self, display: Display) -> Array:
        """The pixels of `light`, on the host, by row, column and channel."""
        count, shape = len(self.inner), (len(self.rows), self.pitch)
        words = self._attach("rgba", count * display.depth // 8, np.int32)
        self._set(count=count)
        self._launch(Variant("tonemap"), "tonemap", display, range(count))
        if display.depth == 16:
            pairs = self.space.download(words).view(np.uint16).reshape(2, *shape, 2)
            return np.concatenate(tuple(pairs), axis=-1)[:, : self.width, : display.channels]
        if not display.alpha:
            words = self._attach("rgb", count * 3 // 4, np.int32)
            self._launch(Variant("tonemap"), "drop_alpha", display, range(words.size))
        pixels = self.space.download(words).view(np.uint8).reshape(*shape, -1)
        return pixels[:, : self.width].copy()

    def download(self, buffer: Any) -> Array:
        """A buffer's planes on the host, without their margins."""
        return self._without_margins(self.space.download(buffer)).copy()

    def upload_light(self, light: Array) -> None:
        staged = np.zeros(self.light.size, np.float32)
        self._without_margins(staged)[...] = light
        self.space.upload(self.light, staged)

    def _refine(self, frame: Frame) -> None:
        variant, columns = Variant.of("picture", frame.geometry), range(self.pitch)
        counts = self._attach("column_counts", 3 * self.pitch)
        self._launch(variant, "compact", frame, columns, len(self.rows))
        starts = np.zeros(counts.size + 1, np.float32)  # exact: a band has under 2**24 pixels
        np.cumsum(self.space.download(counts), out=starts[1:])
        if not starts[-1]:
            return
        self.space.upload(counts, starts[:-1])
        listed = self.space.address(self._attach("pixel_list", self.plane + 1, np.int32))
        self._launch(variant, "compact", frame, columns, len(self.rows))
        bounds = starts[:: self.pitch].astype(int).tolist()
        for offsets, start, end in zip(frame.refinements, bounds, bounds[1:], strict=False):
            if end > start:
                self._set(pixel_list=listed + 4 * start, count=end - start, path_id=0)
                self._sample(frame, offsets, range(end - start))

    def _sample(self, frame: Frame, offsets: Array, pixels: range) -> None:
        geometry, variant = frame.geometry, Variant.of("picture", frame.geometry)
        cost, stored = ray_cost(variant, geometry.spacetime), self.space.constant(offsets)
        self._set(offsets=self.space.address(stored), weight=1 / len(offsets), ray_stride=0)
        # A hit buffer holds single precision, and a frame must not depend on whether it has one.
        if geometry.gas_effects and not geometry.double:
            on_rings = bool(frame.refinements) and offsets is frame.refinements[-1]
            self._set(cache_slots=(slots := 3 if on_rings else 1 + geometry.disk.transparent))
            record = _RECORD_FLOATS + _POLARIZATION_FLOATS * geometry.polarized
            self._attach_cache(len(offsets) * (_HEADER_FLOATS + slots * record), pixels.stop)
        split = self.space.split_samples(variant, len(pixels), len(offsets), cost)
        if split.thread_per_ray:
            ray_plane = pixels.start + split.per_launch * len(pixels)
            self._attach("ray_light", (MAX_CHANNELS + 1) * ray_plane)
            self._set(first_pixel=pixels.start, ray_stride=len(pixels), ray_plane=ray_plane)
        for first in range(0, len(offsets), split.per_launch):
            samples = min(split.per_launch, len(offsets) - first)
            self._set(first_sample=first, last_sample=first + samples)
            if split.thread_per_ray:
                rays = range(pixels.start, pixels.start + samples * len(pixels))
                self._launch(variant, "sample", frame, rays, cost)
                self._launch(variant, "sum_samples", frame, pixels, samples)
            else:
                self._launch(variant, "sample", frame, pixels, samples * cost)

    def _attach_cache(self, floats: int, count: int) -> bool:
        """Give the next kernel that many floats for each index. Tells whether they are filled."""
        cache, stride = self._cache, padded(count)
        buffer = cache and cache.next_buffer(4 * floats * stride, self.space.allocate_cache)
        is_filled = bool(cache and cache.is_filled and buffer is not None)
        address = 0 if buffer is None else self.space.address(buffer)
        self._set(cache=address, cache_stride=stride, cache_is_filled=is_filled)
        return is_filled

    def _set(self, **fields: float) -> None:
        for name, value in fields.items():
            self.args[name] = value

    def _attach(self, name: str, count: int, dtype: Any = np.float32) -> Any:
        buffer = self.space.buffer(name, count, dtype)
        self.args[name] = self.space.address(buffer)
        return buffer

    def _launch(
        self, variant: Variant, kernel: str, params: object, span: range, cost: float = 1
    ) -> None:
        packed = self.space.packed(params, variant.double)
        self.space.launch(variant, kernel, packed, self.args, span, cost)

    def _without_margins(self, flat: Array) -> Array:
        whole = flat.reshape(-1, self.plane)[:, :-PACK]
        return whole.reshape(len(whole), -1, self.pitch)[:, 1:-1, 1 : self.width + 1]
