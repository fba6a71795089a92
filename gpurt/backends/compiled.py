"""The order in which the kernels run. The cpu and cuda backends differ only in their Workspace."""

import abc
import contextlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from gpurt.backends import layout
from gpurt.backends.base import Backend
from gpurt.backends.crossing import Crossing, Polarization
from gpurt.backends.params import DISK, Display, Frame, Geometry, Grid
from gpurt.backends.reels import Take
from gpurt.backends.source import Variant
from gpurt.errors import BackendError
from gpurt.physics import Array

_QUANTITIES = len(Crossing._fields)
_TAPE_HEADER, _TAPE_SLOT = 3, 8  # as in kernels/light/tape.h
PACK = 64  # every array that a kernel runs over is padded to a multiple of the widest pack


def padded(count: int) -> int:
    return -(-count // PACK) * PACK


class Workspace(abc.ABC):
    """Memory on one device and a way to launch kernels there, for one thread at a time."""

    home: object = None  # the same for workspaces that share their memory

    def __init__(self) -> None:
        self._buffers: dict[str, Any] = {}
        self._packed: dict[str, tuple[object, Array, list[Any]]] = {}

    @abc.abstractmethod
    def allocate(self, size: int) -> Any:
        """An array of that many zero bytes."""

    def allocate_tape(self, size: int) -> Any:
        """The same, for memory that is kept a while and then let go."""
        return self.allocate(size)

    @abc.abstractmethod
    def constant(self, array: Array) -> Any:
        """The device's copy of an array that never changes."""

    @abc.abstractmethod
    def address(self, array: Any) -> int: ...

    @abc.abstractmethod
    def upload(self, target: Any, array: Array) -> None: ...

    @abc.abstractmethod
    def download(self, array: Any) -> Array:
        """The host's view of a flat array. It lasts until this workspace is next used."""

    @abc.abstractmethod
    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        """Run a kernel over `span`. `cost` is about the number of RK4 steps for each index."""

    def samples_at_once(self, cost: float) -> int:
        return 1 << 30

    def buffer(self, name: str, count: int, dtype: Any = np.float32) -> Any:
        """Scratch memory, which is kept from band to band."""
        size = (count + 2 * PACK) * np.dtype(dtype).itemsize
        if name not in self._buffers or self._buffers[name].size < size:
            self._buffers.pop(name, None)
            self._buffers[name] = self.allocate(size)
        return self._buffers[name][:size].view(dtype)[:count]

    def release(self) -> None:
        self._buffers.clear()

    def packed(self, struct: str, source: object, double: bool = False) -> Array:
        """The struct for an immutable object. The last of each kind is kept, with its arrays."""
        if struct not in self._packed or self._packed[struct][0] is not source:
            held = []

            def locate(array: Array) -> int:
                # NumPy 1 widens some results that NumPy 2 does not, and a kernel would read noise.
                if array.dtype == np.float64:
                    raise TypeError(f"a {struct} holds float32, not float64")
                held.append(self.constant(array))
                return self.address(held[-1])

            self._packed[struct] = (source, layout.pack(struct, source, double, locate), held)
        return self._packed[struct][1]


class Band:
    """One band's buffers on a workspace, and the kernels that fill them."""

    def __init__(self, space: Workspace, rows: range, width: int, planes: int) -> None:
        self.space, self.rows, self.width, self.planes = space, len(rows), width, planes
        self.pitch = padded(width + 2)
        # The spare pack lets a kernel read one pixel beyond the margin.
        self.plane = (self.rows + 2) * self.pitch + PACK
        self.inner = range(self.pitch, (self.rows + 1) * self.pitch)
        self.light = space.buffer("light", planes * self.plane)
        self.args = np.zeros((), layout.dtype_of("Band", False))
        self.set(top=rows.start, rows=self.rows, pitch=self.pitch, plane=self.plane)
        self.set(light=space.address(self.light))
        self._span, self._take = rows, cast(Take | None, None)

    def set(self, **fields: float) -> None:
        for name, value in fields.items():
            self.args[name] = value

    def attach(self, name: str, count: int, dtype: Any = np.float32) -> Any:
        buffer = self.space.buffer(name, count, dtype)
        self.set(**{name: self.space.address(buffer)})
        return buffer

    def run(self, kernel: str, frame: Frame, span: range, cost: float = 1) -> None:
        packed = self.space.packed("Frame", frame, frame.geometry.double)
        self.space.launch(Variant.of(kernel, frame.geometry), kernel, packed, self.args, span, cost)

    def _thread_tape(self, rows: int, count: int) -> bool:
        """Point the next kernel at its tape, if there is one. Tells whether that is recorded."""
        take, tape, stride = self._take, None, padded(count)
        if take and take.replays:
            tape = take.next()
        elif take:
            if take.has_room(4 * rows * stride):
                with contextlib.suppress(MemoryError, OSError):
                    tape = self.space.allocate_tape(4 * rows * stride)
            take.kept.append(tape)
        replays = bool(take and take.replays and tape is not None)
        address = 0 if tape is None else self.space.address(tape)
        self.set(tape=address, tape_stride=stride, replays=replays)
        return replays

    def sample(self, frame: Frame, offsets: Array, span: range) -> None:
        cost = _ray_cost(frame.geometry)
        stored = self.space.constant(offsets)
        self.set(offsets=self.space.address(stored), weight=1 / len(offsets))
        if frame.geometry.timed:
            on_rings = bool(frame.refinements) and offsets is frame.refinements[-1]
            slots = 3 if on_rings else 2 if frame.geometry.disk.transparent else 1
            self.set(tape_slots=slots)
            # The tape holds single precision, and a frame must not depend on whether there is one.
            if not frame.geometry.double:
                slot = _TAPE_SLOT + 3 * frame.geometry.polarized
                self._thread_tape(len(offsets) * (_TAPE_HEADER + slots * slot), span.stop)
        at_once = self.space.samples_at_once(cost)
        for first in range(0, len(offsets), at_once):
            last = min(first + at_once, len(offsets))
            self.set(first_sample=first, last_sample=last)
            self.run("sample", frame, span, cost * (last - first))

    def illuminate(self, frame: Frame) -> None:
        if not frame.reel:
            return self._illuminate(frame)
        with frame.reel.take((self.space.home, frame.sampling, self._span)) as self._take:
            self._illuminate(frame)
            if self._take and not self._take.replays:
                self.space.download(self.light[:1])  # other streams will read the tapes
        return None

    def _illuminate(self, frame: Frame) -> None:
        if frame.refinements:
            if frame.geometry.timed:
                self.attach("steady", self.plane)
            self.classify(frame)
            self.refine(frame)
        else:
            self.sample(frame, frame.offsets, self.inner)
        if frame.sky:
            if not self._thread_tape(3, len(self.inner)):
                self.attach("corners", 4 * self.plane)
                cost = _ray_cost(frame.geometry, "sky_corners")
                self.run("sky_corners", frame, range(self.inner.stop), cost)
            kernel, sky = f"paint_{frame.sky.kind}", self.space.packed("Sky", frame.sky)
            self.space.launch(
                Variant.of(kernel), kernel, sky, self.args, range(len(self.inner)), 100
            )

    def classify(self, frame: Frame) -> Any:
        self.attach("signature", self.plane)
        self.sample(frame, frame.offsets, range((self.rows + 2) * self.pitch))
        tiers = self.attach("tiers", self.plane)
        self.run("classify", frame, self.inner)
        return tiers

    def refine(self, frame: Frame) -> None:
        counts = self.attach("counts", 3 * self.pitch)
        self.run("enlist", frame, range(self.pitch), self.rows)
        starts = np.zeros(counts.size + 1, np.float32)  # exact: a band has under 2**24 pixels
        np.cumsum(self.space.download(counts), out=starts[1:])
        if not starts[-1]:
            return
        self.space.upload(counts, starts[:-1])
        listed = self.space.address(self.attach("list", self.plane + 1, np.int32))
        self.run("enlist", frame, range(self.pitch), self.rows)
        bounds = starts[:: self.pitch].astype(int).tolist()
        for offsets, start, end in zip(frame.refinements, bounds, bounds[1:], strict=False):
            if end > start:
                self.set(list=listed + 4 * start, count=end - start, signature=0)
                self.sample(frame, offsets, range(end - start))

    def picture_part(self, flat: Array) -> Array:
        whole = flat.reshape(-1, self.plane)[:, :-PACK]
        return whole.reshape(len(whole), -1, self.pitch)[:, 1:-1, 1 : self.width + 1]

    def develop(self, display: Display) -> Array:
        space, count = self.space, len(self.inner)
        variant, packed = Variant.of("develop"), space.packed("Display", display)
        words = self.attach("words", count * display.depth // 8, np.int32)
        self.set(count=count)
        space.launch(variant, "develop", packed, self.args, range(count), 1)
        if display.depth == 16:
            pairs = space.download(words).view(np.uint16).reshape(2, self.rows, self.pitch, 2)
            return np.concatenate(tuple(pairs), axis=-1)[:, : self.width, : display.channels]
        if not display.alpha:
            words = self.attach("bytes", count * 3 // 4, np.int32)
            space.launch(variant, "drop_alpha", packed, self.args, range(words.size), 1)
        pixels = space.download(words).view(np.uint8).reshape(self.rows, self.pitch, -1)
        return pixels[:, : self.width].copy()


def _ray_cost(geometry: Geometry, kernel: str = "sample") -> float:
    """The work of a ray that circles the hole once, in single-precision steps without spin."""
    variant, spacetime = Variant.of(kernel, geometry), geometry.spacetime
    step = spacetime.leap / 8 if variant.leap else spacetime.step
    return (
        10
        / step
        * (15 if variant.timed else 5 if variant.kerr else 1)
        * (1 + (spacetime.formula.quick.count or spacetime.formula.pull.count) / 2)
        * (32 if geometry.double else 1)
    )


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
    cost = _ray_cost(geometry, kernel) if geometry else 1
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
