"""The order in which the kernels run on one band of a picture."""

import contextlib
from typing import Any, cast

import numpy as np

from gpurt.backends import layout
from gpurt.backends.cost import ray_cost
from gpurt.backends.params import Display, Frame
from gpurt.backends.reels import Take
from gpurt.backends.source import Variant
from gpurt.backends.workspace import PACK, Workspace, padded
from gpurt.physics import Array

_TAPE_HEADER, _TAPE_SLOT = 3, 8  # as in kernels/light/tape.h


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
        cost = ray_cost(frame.geometry)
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
        variant = Variant.of("sample", frame.geometry)
        split = self.space.split_samples(variant, len(span), len(offsets), cost)
        self.set(ray_stride=0)
        if split.thread_per_ray:
            ray_plane = span.start + split.per_launch * len(span)
            self.attach("ray_light", 4 * ray_plane)
            self.set(first_pixel=span.start, ray_stride=len(span), ray_plane=ray_plane)
        for first in range(0, len(offsets), split.per_launch):
            samples = min(split.per_launch, len(offsets) - first)
            self.set(first_sample=first, last_sample=first + samples)
            if split.thread_per_ray:
                self.run("sample", frame, range(span.start, span.start + samples * len(span)), cost)
                self.run("sum_samples", frame, span, samples)
            else:
                self.run("sample", frame, span, samples * cost)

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
                cost = ray_cost(frame.geometry, "sky_corners")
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
