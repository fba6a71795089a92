"""The operations of a `Compositor` as kernel launches."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.backends.compositor import Compositor, Planes
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.band import Band
from gpurt.backends.kernel.planes import (
    Memory,
    floats_for,
    launch_filter,
    pitch_of,
    plane_view,
    planes_in,
)
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import PACK, Workspace
from gpurt.backends.params import Frame, View
from gpurt.physics import Array
from gpurt.physics.tonemap import SKY, Display

if TYPE_CHECKING:
    from gpurt.backends.kernel.quadtree import Quadtree
    from gpurt.backends.subdivision import Leaves, Subdivision
    from gpurt.physics.taps import Taps


class KernelCompositor(Compositor):
    """Its planes lie in the workspace's scratch buffers, which it takes and frees as a stack."""

    def __init__(self, space: Workspace) -> None:
        self._space, self.memory_owner = space, space.memory_owner
        self._taken = 0
        self._newest: Planes | None = None  # of the planes that `allocate` has put on the stack

    def _next_buffer(self) -> str:
        self._taken += 1
        return f"planes {self._taken}"

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        taken = self._taken
        yield
        self._taken = taken

    def synchronize(self) -> None:
        self._space.synchronize()

    def render(self, frame: Frame, rows: range, disk: Planes | None = None) -> Planes:
        band = Band(self._space, rows, frame.grid.width, frame.planes, self._next_buffer())
        band.render(frame, disk)
        return band.light

    def _quadtree(self, frame: Frame, rules: Subdivision, rows: range) -> Quadtree:
        from gpurt.backends.kernel.quadtree import Quadtree

        depth = len(frame.emitter.channels) + 1
        band = Band(self._space, rows, frame.grid.width, depth, self._next_buffer())
        return Quadtree(band, frame, rules)

    def subdivide(self, frame: Frame, rules: Subdivision, rows: range) -> Planes:
        return self._quadtree(frame, rules, rows).light()

    def leaves(self, frame: Frame, rules: Subdivision, rows: range) -> Leaves:
        return self._quadtree(frame, rules, rows).leaves()

    def allocate(self, depth: int, rows: range, width: int, lasting: bool = False) -> Planes:
        count = floats_for(depth, rows, width)
        if lasting:
            buffer = self._space.allocate(4 * (count + 2 * PACK))[: 4 * count].view(np.float32)
            return planes_in(self._space, buffer, depth, rows, width)
        buffer = self._space.buffer(self._next_buffer(), count)
        self._newest = planes_in(self._space, buffer, depth, rows, width)
        return self._newest

    def constant(self, light: Array) -> Planes:
        buffer, (depth, height, width) = self._space.constant(light), light.shape
        memory = Memory(buffer, self._space.address(buffer), 0, width, height * width)
        return Planes(memory, depth, range(height), width)

    def crop(self, planes: Planes, rows: range, columns: range | None = None) -> Planes:
        memory, columns = planes.values, columns or range(planes.width)
        first = memory.first + (rows.start - planes.rows.start) * memory.pitch + columns.start
        return Planes(memory._replace(first=first), planes.depth, rows, len(columns))

    def paste(self, target: Planes, source: Planes, turned: bool = False) -> None:
        launch_filter(self._space, "paste", None, target, source, is_turned=turned)

    def filter_across(self, source: Planes, taps: Taps) -> Planes:
        target = self.allocate(source.depth, source.rows, taps.size)
        return launch_filter(self._space, "filter_across", taps, target, source)

    def filter_down(self, source: Planes, taps: Taps, rows: range) -> Planes:
        target = self.allocate(source.depth, rows, source.width)
        return launch_filter(self._space, "filter_down", taps, target, source)

    def blend(
        self,
        source: Planes,
        other: Planes,
        source_weights: Sequence[float],
        other_weights: Sequence[float],
        view: View | None = None,
    ) -> Planes:
        unused = (0.0,) * (SKY.stop - source.depth)
        weights = (*source_weights, *unused), (*other_weights, *unused)
        target = other if other is self._newest else self._like(source)
        return launch_filter(self._space, "blend", view, target, source, other, weights)

    def highlights(self, source: Planes, threshold: float) -> Planes:
        target = self._like(source)
        return launch_filter(self._space, "highlights", None, target, source, threshold=threshold)

    def times_solid_angle(self, source: Planes, view: View) -> Planes:
        return launch_filter(self._space, "times_solid_angle", view, self._like(source), source)

    def read_sphere(self, sphere: Planes, view: View, rows: range) -> Planes:
        target = self.allocate(sphere.depth, rows, view.grid.width)
        return launch_filter(self._space, "read_sphere", view, target, sphere)

    def _like(self, planes: Planes) -> Planes:
        return self.allocate(planes.depth, planes.rows, planes.width)

    def download(self, planes: Planes) -> Array:
        memory, shape = planes.values, (planes.depth, len(planes.rows), planes.width)
        if memory.plane > (shape[1] + 3) * memory.pitch:  # a few rows of a larger picture
            self.paste(compact := self._like(planes), planes)
            memory = compact.values
        steps = memory.plane, memory.pitch, 1
        last = memory.first + sum(
            (size - 1) * step for size, step in zip(shape, steps, strict=True)
        )
        flat = self._space.download(memory.buffer[memory.first : last + 1])
        return np.ndarray(shape, np.float32, flat, strides=[4 * step for step in steps]).copy()

    def tonemap(self, display: Display, planes: Planes) -> Array:
        space, shape = self._space, (len(planes.rows), pitch_of(planes.width))
        count = shape[0] * shape[1]
        rgba = space.buffer("rgba", count * display.depth // 8, np.int32)
        rgb = space.buffer("rgb", count * 3 // 4, np.int32)
        buffers = plane_view(planes), space.address(rgba), space.address(rgb)
        fields = *buffers, shape[1], count, planes.rows.start
        args = space.packed(display, False), np.array(fields, layout.dtype_of("PixelPass", False))

        def result(kernel: str, lanes: int, buffer: Any) -> Array:
            space.launch(Variant("tonemap"), kernel, *args, range(lanes), 1)
            return space.download(buffer)

        if display.depth == 16:
            pairs = result("tonemap", count, rgba).view(np.uint16).reshape(2, *shape, 2)
            return np.concatenate(tuple(pairs), axis=-1)[:, : planes.width, : display.channels]
        if display.alpha:
            words = result("tonemap", count, rgba)
        else:
            space.launch(Variant("tonemap"), "tonemap", *args, range(count), 1)
            words = result("drop_alpha", rgb.size, rgb)
        return words.view(np.uint8).reshape(*shape, -1)[:, : planes.width].copy()
