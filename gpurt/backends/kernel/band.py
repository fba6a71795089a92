"""The order in which the kernels run on one band of a picture, and the buffers that they share.

light             the planes of linear light
path_id           of the ray through each pixel's centre
steady_light      that ray's light without the gas effects, which decides the refinement
refinement_level  from `classify`
column_counts     for `compact`: the pixels of each level and column, and then their prefix sums
pixel_list        from `compact`: the pixels that get more rays
ray_light         on a GPU, the light of single rays, until `sum_samples` adds it up
corners           the direction on the sky, and the swept angle, at each pixel's corner
later_corners     the same as the shutter closes, if the sky moves
sky_nodes         the same on a coarse grid, from which most corners are interpolated
star_lists        the stars that may reach each square of that grid
cache             a hit buffer, or the sky's colours, which later times use again
"""

import contextlib

import numpy as np

from gpurt.backends.compositor import Planes
from gpurt.backends.hit_cache import BandCache
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.cost import ray_cost
from gpurt.backends.kernel.planes import Memory, floats_for, launch_filter, pitch_of, planes_in
from gpurt.backends.kernel.prefix_sum import prefix_sums
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import PACK, Workspace, padded
from gpurt.backends.params import Frame, Geometry, Sky
from gpurt.physics import Array
from gpurt.physics.shader import MAX_CHANNELS

_HEADER_FLOATS, _RECORD_FLOATS, _POLARIZATION_FLOATS = 3, 8, 2  # of kernels/emission/hit_buffer.h
_CORNER_PLANES, _STAR_LIST_PLANES = 4, 2 * 11  # the last as in kernels/sky/star_lists.h
_WIDE_PICTURE = 2500  # pixels, above which the sky's nodes lie 16 apart, and not 8


def hit_buffer_floats(geometry: Geometry, slots: int) -> int:
    """For each ray."""
    return _HEADER_FLOATS + slots * (_RECORD_FLOATS + _POLARIZATION_FLOATS * geometry.polarized)


class Band:
    """Its `light` has that many planes, in the workspace's buffer of that name."""

    def __init__(
        self, space: Workspace, rows: range, width: int, planes: int, name: str = "light"
    ) -> None:
        self.space, self.rows, self.width = space, rows, width
        self.pitch = pitch_of(width)
        # The spare pack lets a kernel read one pixel beyond the margin.
        self.plane = (len(rows) + 2) * self.pitch + PACK
        self.inner = range(self.pitch, (len(rows) + 1) * self.pitch)
        self.args = np.zeros((), layout.dtype_of("Band", False))
        # The kernels fill all the channels, however few the emitter names.
        buffer = space.buffer(name, max(planes, MAX_CHANNELS) * self.plane)
        memory = Memory(buffer, space.address(buffer), self.pitch + 1, self.pitch, self.plane)
        self.light = Planes(memory, planes, rows, width)
        self._set(top=rows.start, rows=len(rows), width=width, pitch=self.pitch, plane=self.plane)
        self._set(light=memory.address)
        self._cache: BandCache | None = None

    def render(self, frame: Frame, disk: Planes | None = None) -> None:
        """Fill `light`. A `disk` is as for `Compositor.render`."""
        # One render has several frames: the picture's, and the coarser ones of its blurs.
        sampling = frame.grid, frame.geometry.camera.projection, len(frame.offsets)
        key = self.space.memory_owner, sampling, self.rows
        with frame.cache.band(key) if frame.cache else contextlib.nullcontext() as self._cache:
            if disk:
                target = self.light._replace(depth=disk.depth)
                launch_filter(self.space, "paste", None, target, disk)
            elif frame.refinements:
                if frame.geometry.gas_effects:
                    self._attach("steady_light", self.plane)
                self.classify(frame)
                self._refine(frame)
            else:
                self._sample(frame, frame.offsets, self.inner, self._is_mirrored(frame))
            if frame.sky:
                self._add_sky(frame, frame.sky_in_view)
            if self._cache and not self._cache.is_filled:
                self.space.synchronize()  # as other streams will read it

    def classify(self, frame: Frame) -> None:
        """Sample the pixels' centres, margin included, and find their refinement levels."""
        self._attach("path_id", self.plane)
        self._sample(frame, frame.offsets, range(self.plane - PACK), self._is_mirrored(frame))
        self._attach("refinement_level", self.plane)
        self._launch(Variant.of("picture", frame.geometry), "classify", frame, self.inner)

    def _refine(self, frame: Frame) -> None:
        space, variant = self.space, Variant.of("picture", frame.geometry)
        counts, columns = self._attach("column_counts", 3 * self.pitch + 3), self.pitch
        self._launch(variant, "compact", frame, range(columns), len(self.rows))
        # The last column is padding, so it has room for a row's total.
        prefix_sums(space, counts, counts + 4 * 3 * columns, 3, columns - 1)
        totals = space.download(
            space.buffer("column_counts", 3 * columns + 3, np.int32)[-3:]
        ).tolist()
        if not any(totals):
            return
        listed = self._attach("pixel_list", self.plane + 1)
        self._launch(variant, "compact", frame, range(columns), len(self.rows))
        for level, (offsets, count) in enumerate(zip(frame.refinements, totals, strict=False), 1):
            if count:
                self._set(pixel_list=listed, count=count, path_id=0)
                self._sample(frame, offsets, range(count), level > 1 and self._is_mirrored(frame))
                listed += 4 * count

    def _add_sky(self, frame: Frame, sky: Sky) -> None:
        variant = Variant.of_sky(frame)
        if not self._attach_cache(3, len(self.inner)):
            if frame.later:
                self._find_corners(frame.later, "later_corners")
            squares = self._find_corners(frame, "corners")
            if sky.faint and not frame.later:
                self._attach("star_lists", _STAR_LIST_PLANES * int(self.args["node_plane"]))
                self._launch(variant, "find_stars", sky, squares, 100)
        self._launch(variant, f"sky_{sky.kind}", sky, range(len(self.inner)), 100)

    def _find_corners(self, frame: Frame, name: str) -> range:
        """Trace the nodes, interpolate, and trace the corners where that is not enough. They go to
        the buffer of that name. Returns the indices of the squares of nodes."""
        from gpurt.physics import taps

        space, grid, variant = self.space, frame.grid, Variant.of("escape", frame.geometry)
        cost, spacing = (
            ray_cost(variant, frame.geometry.spacetime),
            8 << (grid.width > _WIDE_PICTURE),
        )
        across, down = taps.quintic(grid.width + 1, spacing), taps.quintic(grid.height + 1, spacing)
        rows = range(self.rows.start, self.rows.stop + 1)
        node_rows, node_columns = down.inputs(rows), across.inputs(range(across.size)).stop

        def scratch(name: str, depth: int, width: int) -> Planes:
            buffer = space.buffer(name, floats_for(depth, node_rows, width))
            return planes_in(space, buffer, _CORNER_PLANES, node_rows, width)

        nodes = scratch("sky_nodes", _CORNER_PLANES + 1, node_columns)
        _, address, _, pitch, plane = nodes.values
        self._set(sky_nodes=address, node_top=node_rows.start, node_pitch=pitch, node_plane=plane)
        self._set(node_shift=spacing.bit_length() - 1)
        self._launch(variant, "sky_nodes", frame, range(len(node_rows) * pitch), cost)
        squares = range(2 * pitch + 2, (len(node_rows) - 3) * pitch)
        self._launch(variant, "find_rough_nodes", frame, squares, 10)

        wide = scratch("sky_rows", _CORNER_PLANES, across.size)
        self._set(corners=(corners := self._attach(name, _CORNER_PLANES * self.plane)))
        memory = Memory(None, corners, 0, self.pitch, self.plane)
        launch_filter(space, "filter_across", across, wide, nodes)
        launch_filter(
            space, "filter_down", down, Planes(memory, wide.depth, rows, wide.width), wide
        )
        self._launch(variant, "sky_corners", frame, range(self.inner.stop), cost)
        return squares

    def _is_mirrored(self, frame: Frame) -> bool:
        """Whether the rays on the right take the mirror images of the paths on the left, and the
        kernels can use that: see CAN_MIRROR in kernels/entry/picture.cpp."""
        grid, variant = frame.grid, Variant.of("picture", frame.geometry)
        is_plain = not (variant.kerr or variant.gas_effects or variant.polarized)
        is_centred = not (frame.geometry.camera.u or grid.center_x or grid.sin_roll)
        return self.space.is_host and is_plain and is_centred and grid.width >= 4 * PACK

    def _sample(self, frame: Frame, offsets: Array, pixels: range, is_mirrored: bool) -> None:
        self._set(is_mirrored=is_mirrored)
        geometry, variant = frame.geometry, Variant.of("picture", frame.geometry)
        cost, stored = ray_cost(variant, geometry.spacetime), self.space.constant(offsets)
        self._set(offsets=self.space.address(stored), weight=1 / len(offsets), ray_stride=0)
        # A hit buffer holds single precision, and a frame must not depend on whether it has one.
        if variant.keeps_hits and not geometry.double:
            on_rings = bool(frame.refinements) and offsets is frame.refinements[-1]
            self._set(cache_slots=(slots := 3 if on_rings else 1 + geometry.disk.transparent))
            self._attach_cache(len(offsets) * hit_buffer_floats(geometry, slots), pixels.stop)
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

    def _attach(self, name: str, count: int) -> int:
        """Give the kernels a buffer of so many floats or ints. Returns its address."""
        self.args[name] = address = self.space.reserve(name, 4 * count)
        return address

    def _launch(
        self, variant: Variant, kernel: str, params: object, span: range, cost: float = 1
    ) -> None:
        packed = self.space.packed(params, variant.double)
        self.space.launch(variant, kernel, packed, self.args, span, cost)
