"""The mean light of each pixel, converged however large the pixel is.

A pixel whose centre does not stand for it becomes a cell, and is probed at 3 x 3 points. Where the
light is smooth, Simpson's rule gives its mean and its error. Where the probes differ in signature,
or the cell is larger than the disk's features can be there, it is rough, and gets a lattice of as
many rays as its tolerance needs. A cell that would need too many is split in four.

A rough cell's need follows from the most light that could hide in it, and its lattice is shifted
at random, so thin rings are neither missed nor favoured. What happens in one pixel depends on no
other, and so not on bands.
"""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.numpy.paths import CAPTURED, HIT, PASSED
from gpurt.backends.params import DISK, Frame
from gpurt.physics import Array
from gpurt.pipeline import sampling
from gpurt.pipeline.prospect import Outlook, Prospect, solid_angle

DOUBT = 3  # the plane, after the light's, of how far the first may be off where a limit was met

_TOLERANCE = 1e-4  # of a cell, as a share of the picture's flux
_SMOOTH = 0.01  # the trapezoidal rule's relative error, below which Simpson's needs no check
_RING_RAYS = 3000  # that should fall on the bright part of each thin ring
_RING_LENGTH = 16  # R_S
_RINGS_WITHIN = 2.5  # times the geometry's `bending`
_LATTICES = np.array([13, 21, 34, 55, 89, 144, 233])
_MOST_CELLS = 200_000  # of one size in one pixel
_WIDEST_ANGLE = 0.05  # radians, over which a near camera's solid angle counts as constant
# Turbulence that is finer than these adds next to nothing to the flux: R_S, and a camera's radians.
_EDDY, _EDDY_ANGLE = 0.02, 5e-4
_GAS_RAYS = 10  # for each tolerance of light in turbulent gas: about 1e5 in a picture
_BLOCK = 16
_SAFE_SCALE = 8  # in pixels. A feature this large shows in the centre of some neighbour.
_SLIGHT = 1e-3  # a bulge from an edge that bends over some twenty cells
_CHUNK = 1 << 16

_PROBES = np.array([(right, up) for up in (-0.5, 0, 0.5) for right in (-0.5, 0, 0.5)]).T
_AROUND = 1.1 * np.delete(_PROBES, 4, axis=1)
_SIMPSON = np.outer([1, 4, 1], [1, 4, 1]).reshape(9, 1).astype("f4") / 36
_TRAPEZOID = np.outer([1, 2, 1], [1, 2, 1]).reshape(9, 1).astype("f4") / 16
_QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]).T / 4
# A cell's quarters share their probes with it and with each other, so only 16 of the 36 are new.
_WANTED = (_PROBES[:, :, None] / 2 + _QUARTERS[:, None]).reshape(2, -1).T.tolist()
_POINTS = list(dict.fromkeys(map(tuple, _PROBES.T.tolist() + _WANTED)))
_NEW_PROBES = np.array(_POINTS[9:]).T
_OF_QUARTERS = np.reshape([_POINTS.index(tuple(point)) for point in _WANTED], (9, 4))


def with_no_doubt(light: Array) -> Array:
    """Red, green and blue, and an empty plane of DOUBT."""
    return np.concatenate([light, np.zeros_like(light[:1])])


class _Cells(NamedTuple):
    """Centres and sizes are in pixels, from the picture's middle."""

    pixel: Array  # which of the band's chosen ones each lies in
    right: Array
    up: Array
    size: Array

    def where(self, chosen: Array | slice) -> "_Cells":
        return _Cells(*(values[chosen] for values in self))

    def quartered(self) -> "_Cells":
        right, up = np.array([[self.right], [self.up]]) + _QUARTERS[:, :, None] * self.size
        return _Cells(np.tile(self.pixel, 4), right.ravel(), up.ravel(), np.tile(self.size / 2, 4))


class Subdivided:
    """`deepest` is the last order whose own flux is to converge. With `weighted`, a near camera's
    light is multiplied by the solid angle of its place, over that in the picture's middle. An
    error of `unseen` in a pixel's light does not matter, however faint the picture is."""

    def __init__(
        self, backend: Backend, frame: Frame, deepest: int, weighted: bool, unseen: float = 0
    ) -> None:
        eddy = 1 / max(1 / _EDDY, 2 * frame.geometry.camera.u / _EDDY_ANGLE)
        gas = dataclasses.replace(frame.palette.gas, footprint=min(0.25, eddy / frame.grid.pixel))
        palette = dataclasses.replace(frame.palette, gas=gas)
        frame = dataclasses.replace(frame, palette=palette, backdrop=False, sky=None)
        self._backend, self._grid, self._geometry = backend, frame.grid, frame.geometry
        self._weighted = weighted and frame.geometry.camera.u > 0
        self.prospect = prospect = Prospect(backend, frame)
        area = frame.grid.pixel**2
        self._tolerance = max(_TOLERANCE * prospect.flux / area, unseen)  # in light times pixels
        self._gas_rays = np.float64(_GAS_RAYS * bool(gas.octave_count) / self._tolerance)
        orders = range(1, min(deepest, frame.geometry.disk.max_order) + 1)
        # A larger picture shows the rings' parts, and can afford more.
        rays = _RING_RAYS * min(max(frame.grid.width / 64, 1) ** 0.5, 4)
        self._ring_widths = np.array([np.inf, *map(prospect.ring_width, orders)])
        self._ring_rays = rays * area / (_RING_LENGTH * self._ring_widths)
        self._fewest = 55 if frame.grid.pixel < 0.03 else 89  # in a whole rough pixel
        faint = 0.01 * prospect.flux / (area * frame.grid.width * frame.grid.height)
        palette = dataclasses.replace(frame.palette, floor=min(faint, frame.palette.floor))
        self._frame = dataclasses.replace(frame, palette=palette)

    def light(self, rows: range) -> Array:
        """Red, green, blue and DOUBT, by row and column."""
        grid = self._grid
        centres, tiers = self._backend.centres(self._frame, rows)
        light = with_no_doubt(centres)
        if self._weighted:
            light *= solid_angle(self._geometry.camera, *grid.band(rows))
        chosen = (tiers > 0) | self._too_coarse(rows)
        if self._gas_rays:
            row, column = np.nonzero(centres.any(axis=0) & ~chosen)
            there = self.prospect.at(*grid.centres(row + rows.start, column), grid.pixel)
            chosen[row, column] = self._gas_rays * there.steady / 4 > 1
        row, column = np.nonzero(chosen)
        if row.size:
            right, up = column + (1 - grid.width) / 2, (grid.height - 1) / 2 - (row + rows.start)
            cells = _Cells(np.arange(row.size), right, up, np.ones(row.size))
            light[:, row, column] = self._means(cells, tiers[row, column] > 2)
        return light

    def _too_coarse(self, rows: range) -> Array:
        """The pixels that could hide a feature from all their neighbours, sought block by block."""
        grid = self._grid
        coarse = np.full((len(rows), grid.width), self._is_wide(1.0))
        first = rows.start - rows.start % _BLOCK
        top, left = np.mgrid[first : rows.stop : _BLOCK, : grid.width : _BLOCK].reshape(2, -1)
        middle = grid.centres(top + (_BLOCK - 1) / 2, left + (_BLOCK - 1) / 2)
        near = self.prospect.at(*middle, _BLOCK * grid.pixel).scale < _SAFE_SCALE * grid.pixel
        down, across = np.divmod(np.arange(_BLOCK**2), _BLOCK)
        row, column = (top[near, None] + down).ravel(), (left[near, None] + across).ravel()
        inside = (row >= rows.start) & (row < rows.stop) & (column < grid.width)
        row, column = row[inside], column[inside]
        there = self.prospect.at(*grid.centres(row, column), grid.pixel)
        coarse[row - rows.start, column] |= self._may_hide(
            there.scale / _SAFE_SCALE, there.ceiling, 1.0
        )
        return coarse

    def _is_wide(self, size: float) -> bool:
        angle = size * self._grid.pixel * 2 * self._geometry.camera.u
        return self._weighted and angle > _WIDEST_ANGLE

    def _may_hide(self, scale: Array, ceiling: Array, size: float) -> Array:
        matters = ceiling * size**2 > 0.01 * self._tolerance
        return (scale < size * self._grid.pixel) & matters

    def _means(self, cells: _Cells, suspect: Array) -> Array:
        """`suspect` cells are rough whatever their probes say: a ring may just graze them."""
        sums, leaves = np.zeros((4, cells.pixel.size)), []

        def add(some: _Cells, planes: Iterable[Array], first: int = 0) -> None:
            weight = some.size**2
            if self._weighted:
                weight *= solid_angle(self._geometry.camera, *self._grid.point(some.right, some.up))
            for total, plane in zip(sums[first:], planes, strict=False):
                total += np.bincount(some.pixel, plane * weight, total.size)

        probes = self._shade(cells, _PROBES[:, :, None])
        while True:
            mean, need, amplitude = self._judge(cells, probes, suspect)
            add(cells, np.where(need > 0, 0, mean))
            split = need > _LATTICES[-1]
            if (stuck := split & self._at_limit(cells)).any():
                add(cells, [stuck * amplitude * _lattice_error(_LATTICES[-1])], DOUBT)
                split &= ~stuck
            leaf = (need > 0) & ~split
            leaves.append((*cells.where(leaf), need[leaf]))
            if not (parents := np.flatnonzero(split)).size:
                break
            cells, probes = self._quarter(cells.where(parents), probes.take(parents, axis=2))
            suspect = np.zeros(cells.pixel.size, bool)

        *columns, need = map(np.concatenate, zip(*leaves, strict=True))
        kinds = np.searchsorted(_LATTICES[:-1], need)
        for kind in np.flatnonzero(np.bincount(kinds)):
            some = _Cells(*columns).where(kinds == kind)
            add(some, self._on_lattice(some, int(_LATTICES[kind])))
        return sums

    def _quarter(self, cells: _Cells, probes: Array) -> tuple[_Cells, Array]:
        new = self._shade(cells, _NEW_PROBES[:, None], by_cell=True).transpose(0, 2, 1)
        every = np.concatenate([probes, new], axis=1)
        return cells.quartered(), every.take(_OF_QUARTERS, axis=1).reshape(*probes.shape[:2], -1)

    def _judge(self, cells: _Cells, probes: Array, suspect: Array) -> tuple[Array, Array, Array]:
        """Of cells of one size: Simpson's mean; the rays needed, or 0 if that mean will do; and
        how much the light may vary."""
        size = float(cells.size[0])
        light, signature = probes[DISK], probes[-1]
        brightness = light.max(axis=0)
        there = self.prospect.at(*self._grid.point(cells.right, cells.up), size * self._grid.pixel)
        rough = suspect | (signature != signature[0]).any(axis=0)
        hides = self._may_hide(there.scale, there.ceiling, size)
        rough |= hides

        deepest = self._deepest_held(signature) * (
            there.impact < _RINGS_WITHIN * self._geometry.bending
        )
        # Probes that all fall on one ring may yet miss its bright part.
        rough |= self._may_hide(
            2.5 * self._ring_widths.take(deepest, mode="clip"), there.ceiling, size
        )
        seen, share = brightness.max(axis=0), np.where(hides, 0.5, 0.25)
        amplitude = np.maximum(seen, share * there.ceiling)
        length = np.maximum(there.impact, 0) + 3
        if self._frame.palette.spot.reach:
            need = self._rays_with_spot(there, seen, share, length, deepest, size)
        else:
            need = self._rays_for(amplitude, length, size)
        need = np.maximum(need, self._ring_rays.take(deepest, mode="clip") * size**2)

        watched = light if self._frame.palette.polarizer.stokes else brightness[None]
        error = np.abs((watched * (_SIMPSON - _TRAPEZOID)).sum(axis=1)).max(axis=0)
        # Along a steep flank, Simpson's rule errs the same way in every cell.
        slight = self._tolerance * np.minimum(3 * size * self._grid.pixel / length, 0.1)
        good = error <= np.maximum(_SMOOTH * brightness[4], slight / size**2)
        # Eddies would pass that test more often where they are dim, so they get a lattice instead.
        eddies = self._gas_rays * seen * size**2
        good |= eddies > 0
        # A curved edge can bulge into the cell between two probes, by about this share of it.
        bulge = size * self._grid.pixel / np.maximum(there.scale, size * self._grid.pixel) / 48
        exposed = good & (bulge * there.ceiling * size**2 > self._tolerance)
        # In a faint picture that would go on and on, so a small cell looks round for such an edge.
        if (small := np.flatnonzero(exposed & ~rough & (bulge < _SLIGHT))).size:
            around = self._shade(cells.where(small), _AROUND[:, :, None])[-1]
            exposed[small] = (around != signature[0, small]).any(axis=0)
        good &= ~exposed
        need = np.maximum(np.where(rough, need, np.where(good, 0, np.inf)), eddies)
        if self._is_wide(size):
            need[rough | brightness.any(axis=0)] = np.inf
        return (light * _SIMPSON).sum(axis=1), need, amplitude

    def _rays_with_spot(
        self, there: Outlook, seen: Array, share: Array, length: Array, deepest: Array, size: float
    ) -> Array:
        """A spot lights only a short piece of an edge, and small cells resolve its first image."""
        width = (2 * self._frame.palette.spot.falloff) ** -0.5
        across = 2 * size * self._grid.pixel * length / width
        unresolved = np.where(deepest, 1, across / np.maximum(there.scale, across))
        own = np.maximum(seen, share * there.ceiling * unresolved)
        steady = np.clip(seen, share * there.steady, there.steady)
        for_spot = self._rays_for(own, np.minimum(length, 8 * width), size)
        return np.asarray(np.maximum(for_spot, self._rays_for(steady, length, size)))

    def _rays_for(self, amplitude: Array, length: Array, size: float) -> Array:
        """The errors of the many cells along an edge of that length add up in quadrature."""
        allowed = self._tolerance / np.sqrt(np.maximum(length / (size * self._grid.pixel) / 4, 1))
        need = (amplitude * _lattice_error(1) * size**2 / allowed) ** (4 / 3)
        return np.asarray(np.maximum(need, self._fewest * size))

    def _deepest_held(self, signature: Array) -> Array:
        """The last order that may show in each cell: one that a probe got beyond, or any at all if
        the shadow's edge lies among them."""
        codes = signature.astype(np.int32)
        passed, marks = codes // int(PASSED), codes & int(PASSED - 1)
        free, captured = (marks < CAPTURED), (marks >= CAPTURED) & (codes >= 0)
        passed += int(self._geometry.camera.cos_i == 0)
        if not self._geometry.disk.transparent:
            passed += marks >= HIT
        farthest = (passed * free).max(axis=0)
        return np.where(captured.any(axis=0) & (farthest > 0), 99, np.maximum(farthest - 1, 0))

    def _at_limit(self, cells: _Cells) -> Array:
        """Where rounding would show in smaller cells, or one pixel has too many."""
        grid = self._grid
        x, y = grid.point(cells.right, cells.up)
        reach = np.sqrt(x * x + y * y) + (np.hypot(*grid.hole) + 1)
        finest = reach * 4 * np.finfo(self._geometry.dtype).eps
        crowded = np.bincount(cells.pixel)[cells.pixel] > _MOST_CELLS
        limit: Array = crowded | (cells.size * grid.pixel < np.maximum(finest, 1e-9))
        return limit

    def _on_lattice(self, cells: _Cells, count: int) -> Array:
        """The mean light. That of a clockwise disk is the exact mirror image."""
        means, sense = np.empty((3, cells.pixel.size)), self._geometry.camera.sense
        for start in range(0, cells.pixel.size, at_once := _CHUNK // count):
            some = cells.where(part := slice(start, start + at_once))
            places = some.right * sense / some.size, some.up / some.size
            offsets = sampling.shifted_lattices(count, *places)
            offsets[0] *= sense
            means[:, part] = self._shade(some, offsets, by_cell=True)[DISK].mean(axis=2)
        return means

    def _shade(self, cells: _Cells, offsets: Array, by_cell: bool = False) -> Array:
        """At offsets in each cell, by row of the result, then by offset and cell or the reverse."""
        grid, dtype = self._grid, self._geometry.dtype
        centres = (*grid.point(cells.right, cells.up), cells.size * grid.pixel)
        x, y, size = (
            values.astype(dtype)[:, None] if by_cell else values.astype(dtype) for values in centres
        )
        right, up = offsets.astype(dtype, copy=False)
        if grid.cos_turn != 1:
            cos, sin = grid.cos_turn, grid.sin_turn
            right, up = right * cos + up * sin, up * cos - right * sin
        x, y = x + size * right, y + size * up
        parts = [
            self._backend.shade_points(self._frame, x.ravel()[part], y.ravel()[part])
            for part in (slice(at, at + _CHUNK) for at in range(0, x.size, _CHUNK))
        ]
        return (parts[0] if len(parts) == 1 else np.hstack(parts)).reshape(-1, *x.shape)


def _lattice_error(count: int) -> float:
    """The typical error of a lattice's mean across an edge, as a share of the edge's height."""
    return float(0.3 * count**-0.75)
