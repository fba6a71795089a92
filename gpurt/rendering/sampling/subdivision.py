"""Adaptive subdivision: the mean light of each pixel, converged however large the pixel is.

A pixel for which one central ray is not enough becomes a cell, and is probed at 3 x 3 points. Where
the light is smooth, Simpson's rule gives the cell's mean and its error. A cell is rough if its
probes differ in path id, or if it is larger than the disk's features can be there. It then gets a
lattice of as many rays as its tolerance needs. A cell that would need too many is split in four.

A rough cell's rays follow from a bound on the light that could hide in it, and its lattice is
shifted at random. So thin rings are neither missed nor favoured. What happens in one pixel depends
on no other, and so not on bands.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry, PathId
from gpurt.physics import Array
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pilot import DiskPilot, Pilot

ERROR = -1  # the plane, after the channels, with the first one's error where a limit was met

_TOLERANCE = 1e-4  # of a cell, as a fraction of the picture's flux
_SMOOTH = 0.01  # the trapezoidal rule's relative error, below which Simpson's needs no check
_RING_RAYS = 3000  # that should fall on the bright part of each thin ring
_RING_LENGTH = 16  # R_S
_RINGS_WITHIN = 2.5  # times the geometry's `max_bending`
_LATTICES = np.array([13, 21, 34, 55, 89, 144, 233])
_MAX_CELLS = 200_000  # of one size in one pixel
_WIDEST_ANGLE = 0.05  # radians, over which a near camera's solid angle counts as constant
# Eddies under this size in R_S, or this angle at a near camera, count by their mean.
_EDDY, _EDDY_ANGLE = 0.02, 5e-4
_GAS_RAYS = 10  # in turbulent gas, for light equal to the tolerance: about 1e5 in a picture
_BLOCK = 16  # pixels a side
_SAFE_SCALE = 8  # in pixels. A feature this large shows in the centre of some neighbour.
_SLIGHT_BULGE = 1e-3  # the bulge of an edge whose radius of curvature is some twenty cells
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


class Subdivision:
    """`last_order` is the last whose own flux is to converge. With `weighted`, a near camera's
    light is multiplied by its solid angle. An error below `negligible` in a pixel's light does not
    matter, however faint the picture is. `exact` is for the `Pilot`."""

    def __init__(
        self,
        backend: Backend,
        frame: Frame,
        last_order: int,
        weighted: bool,
        negligible: float = 0,
        exact: Geometry | None = None,
    ) -> None:
        eddy = 1 / max(1 / _EDDY, 2 * frame.geometry.camera.u / _EDDY_ANGLE)
        footprint = min(0.25, eddy / frame.grid.pixel)
        frame = frame._replace(footprint=footprint, has_background=False, sky=None)
        self._backend, self._grid, self._geometry = backend, frame.grid, frame.geometry
        self._weighted = weighted and frame.geometry.camera.u > 0
        self.pilot = pilot = _pilot_of(backend, frame, exact)
        # Light that rises to where the gas fades away is a narrow crest, which can pass for smooth.
        has_crest = pilot.rises_at_rim and frame.emitter.gas and frame.emitter.gas.has_opacity
        self._smooth = _SMOOTH / 10 if has_crest else _SMOOTH
        area = frame.grid.pixel**2
        self._tolerance = max(_TOLERANCE * pilot.flux / area, negligible)  # in light times pixels
        self._gas_rays = np.float64(_GAS_RAYS * bool(frame.emitter.turbulence) / self._tolerance)
        orders = range(1, min(last_order, frame.geometry.disk.max_order) + 1)
        # A larger picture shows the rings' parts, and can afford more.
        rays = _RING_RAYS * min(max(frame.grid.width / 64, 1) ** 0.5, 4)
        self._ring_widths = np.array([np.inf, *map(pilot.ring_width, orders)])
        self._ring_rays = rays * area / (_RING_LENGTH * self._ring_widths)
        self._min_rays = 55 if frame.grid.pixel < 0.03 else 89  # in a whole rough pixel
        faint = 0.01 * pilot.flux / (area * frame.grid.width * frame.grid.height)
        self._frame = frame._replace(dark_level=min(faint, frame.dark_level))

    def light(self, rows: range) -> Array:
        """The emitter's channels and ERROR, by row and column."""
        grid = self._grid
        centres, levels = self._backend.classify(self._frame, rows)
        light = np.concatenate([centres, np.zeros_like(centres[:1])])
        if self._weighted:
            light *= self._geometry.camera.solid_angle(*grid.band(rows))
        chosen = (levels > 0) | self._too_coarse(rows)
        if self._gas_rays:
            row, column = np.nonzero(centres.any(axis=0) & ~chosen)
            bounds = self.pilot.bounds(*grid.centres(row + rows.start, column), grid.pixel)
            chosen[row, column] = self._gas_rays * bounds.max_steady_radiance / 4 > 1
        row, column = np.nonzero(chosen)
        if row.size:
            right, up = grid.from_middle(row + rows.start, column)
            cells = _Cells(np.arange(row.size), right, up, np.ones(row.size))
            light[:, row, column] = self._means(cells, levels[row, column] > 2)
        return light

    def _too_coarse(self, rows: range) -> Array:
        """The pixels in which a feature could hide from every central ray, found block by block."""
        grid = self._grid
        coarse = np.full((len(rows), grid.width), self._is_wide(1.0))
        first = rows.start - rows.start % _BLOCK
        top, left = np.mgrid[first : rows.stop : _BLOCK, : grid.width : _BLOCK].reshape(2, -1)
        middle = grid.centres(top + (_BLOCK - 1) / 2, left + (_BLOCK - 1) / 2)
        blocks = self.pilot.bounds(*middle, _BLOCK * grid.pixel)
        near = blocks.feature_size < _SAFE_SCALE * grid.pixel
        down, across = np.divmod(np.arange(_BLOCK**2), _BLOCK)
        row, column = (top[near, None] + down).ravel(), (left[near, None] + across).ravel()
        inside = (row >= rows.start) & (row < rows.stop) & (column < grid.width)
        row, column = row[inside], column[inside]
        bounds = self.pilot.bounds(*grid.centres(row, column), grid.pixel)
        hides = self._may_hide(bounds.feature_size / _SAFE_SCALE, bounds.max_radiance, 1.0)
        coarse[row - rows.start, column] |= hides
        return coarse

    def _is_wide(self, size: float) -> bool:
        angle = size * self._grid.pixel * 2 * self._geometry.camera.u
        return self._weighted and angle > _WIDEST_ANGLE

    def _may_hide(self, scale: Array, max_radiance: Array, size: float) -> Array:
        matters = max_radiance * size**2 > 0.01 * self._tolerance
        return (scale < size * self._grid.pixel) & matters

    def _means(self, cells: _Cells, suspect: Array) -> Array:
        """The cells' means and errors. A `suspect` cell is rough, since a ring may graze it."""
        sums, leaves = np.zeros((len(self._frame.emitter.channels) + 1, cells.pixel.size)), []

        def add(some: _Cells, planes: Iterable[Array], first: int = 0) -> None:
            weight = some.size**2
            if self._weighted:
                weight *= self._geometry.camera.solid_angle(*self._grid.point(some.right, some.up))
            for total, plane in zip(sums[first:], planes, strict=False):
                total += np.bincount(some.pixel, plane * weight, total.size)

        probes = self._shade(cells, _PROBES[:, :, None])
        while True:
            mean, need, amplitude = self._assess(cells, probes, suspect)
            add(cells, np.where(need > 0, 0, mean))
            split = need > _LATTICES[-1]
            if (stuck := split & self._at_limit(cells)).any():
                add(cells, [stuck * amplitude * _lattice_error(_LATTICES[-1])], ERROR)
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

    def _assess(self, cells: _Cells, probes: Array, suspect: Array) -> tuple[Array, Array, Array]:
        """For cells of one size: Simpson's mean; the rays needed, or 0 if that mean is good enough;
        and how much the light may vary."""
        size = float(cells.size[0])
        width = size * self._grid.pixel  # in R_S
        light, path_id = probes[:-1], probes[-1]
        brightness = light.max(axis=0)
        bounds = self.pilot.bounds(*self._grid.point(cells.right, cells.up), width)
        rough = suspect | (path_id != path_id[0]).any(axis=0)
        hides = self._may_hide(bounds.feature_size, bounds.max_radiance, size)
        rough |= hides

        near_rings = bounds.impact < _RINGS_WITHIN * self._geometry.max_bending
        last_order = self._last_order_in(path_id) * near_rings
        # Probes that all fall on one ring may yet miss its bright part.
        ring_width = self._ring_widths.take(last_order, mode="clip")
        rough |= self._may_hide(2.5 * ring_width, bounds.max_radiance, size)
        seen, fraction = brightness.max(axis=0), np.where(hides, 0.5, 0.25)
        amplitude = np.maximum(seen, fraction * bounds.max_radiance)
        length = np.maximum(bounds.impact, 0) + 3
        if spot := self._frame.emitter.spot:
            # A spot lights only a short piece of an edge, and small cells resolve its first image.
            across = 2 * width * length / spot.width
            unresolved = np.where(last_order, 1, across / np.maximum(bounds.feature_size, across))
            own = np.maximum(seen, fraction * bounds.max_radiance * unresolved)
            steady = seen.clip(fraction * bounds.max_steady_radiance, bounds.max_steady_radiance)
            for_spot = self._rays_for(own, np.minimum(length, 8 * spot.width), size)
            need = np.maximum(for_spot, self._rays_for(steady, length, size))
        else:
            need = self._rays_for(amplitude, length, size)
        need = np.maximum(need, self._ring_rays.take(last_order, mode="clip") * size**2)

        emitter = self._frame.emitter
        is_noisy = emitter.volume and emitter.volume.is_scrambled  # which no subdivision mends
        watched = light if emitter.is_stokes and not is_noisy else brightness[None]
        error = np.abs((watched * (_SIMPSON - _TRAPEZOID)).sum(axis=1)).max(axis=0)
        # Along a steep flank, Simpson's rule errs the same way in every cell.
        slight = self._tolerance * np.minimum(3 * width / length, 0.1)
        good = error <= np.maximum(self._smooth * brightness[4], slight / size**2)
        # Eddies would pass that test more often where they are dim, so they get a lattice instead.
        eddies = self._gas_rays * seen * size**2
        good |= eddies > 0
        # A curved edge can bulge into the cell between two probes, by about this fraction of it.
        bulge = width / np.maximum(bounds.feature_size, width) / 48
        exposed = good & (bulge * bounds.max_radiance * size**2 > self._tolerance)
        # A faint picture would be split without end, so a small cell probes round itself instead.
        if (small := np.flatnonzero(exposed & ~rough & (bulge < _SLIGHT_BULGE))).size:
            around = self._shade(cells.where(small), _AROUND[:, :, None])[-1]
            exposed[small] = (around != path_id[0, small]).any(axis=0)
        good &= ~exposed
        need = np.maximum(np.where(rough, need, np.where(good, 0, np.inf)), eddies)
        if self._is_wide(size):
            need[rough | brightness.any(axis=0)] = np.inf
        return (light * _SIMPSON).sum(axis=1), need, amplitude

    def _rays_for(self, amplitude: Array, length: Array, size: float) -> Array:
        """The rays for a step of that amplitude. Along an edge, errors add up in quadrature."""
        allowed = self._tolerance / np.sqrt(np.maximum(length / (size * self._grid.pixel) / 4, 1))
        need = (amplitude * _lattice_error(1) * size**2 / allowed) ** (4 / 3)
        return np.asarray(np.maximum(need, self._min_rays * size))

    def _last_order_in(self, path_id: Array) -> Array:
        """The last order that may show in each cell: one that a probe got beyond, or any at all if
        the shadow's edge lies among them."""
        codes = path_id.astype(np.int32)
        passed, sides = codes // PathId.PASSED, codes & (PathId.PASSED - 1)
        free, captured = (sides < PathId.CAPTURED), (sides >= PathId.CAPTURED) & (codes >= 0)
        passed += self._geometry.camera.first_order
        if not self._geometry.disk.transparent:
            passed += sides >= PathId.HIT
        farthest = (passed * free).max(axis=0)
        return np.where(captured.any(axis=0) & (farthest > 0), 99, np.maximum(farthest - 1, 0))

    def _at_limit(self, cells: _Cells) -> Array:
        """The cells that cannot be split: rounding would show, or their pixel has too many."""
        grid = self._grid
        x, y = grid.point(cells.right, cells.up)
        distance = np.sqrt(x * x + y * y) + (np.hypot(*grid.hole) + 1)
        finest = distance * 4 * np.finfo(self._geometry.dtype).eps
        crowded = np.bincount(cells.pixel)[cells.pixel] > _MAX_CELLS
        limit: Array = crowded | (cells.size * grid.pixel < np.maximum(finest, 1e-9))
        return limit

    def _on_lattice(self, cells: _Cells, count: int) -> Array:
        """Each cell's mean light. A clockwise disk gets the mirror image of the lattices."""
        means = np.empty((len(self._frame.emitter.channels), cells.pixel.size))
        sign = self._geometry.camera.rotation_sign
        for start in range(0, cells.pixel.size, at_once := _CHUNK // count):
            some = cells.where(part := slice(start, start + at_once))
            positions = some.right * sign / some.size, some.up / some.size
            offsets = patterns.shifted_lattices(count, *positions)
            offsets[0] *= sign
            means[:, part] = self._shade(some, offsets, by_cell=True)[:-1].mean(axis=2)
        return means

    def _shade(self, cells: _Cells, offsets: Array, by_cell: bool = False) -> Array:
        """`shade_points` at offsets in each cell: by row, offset and cell, or with cell first."""
        grid, dtype = self._grid, self._geometry.dtype
        centres = (*grid.point(cells.right, cells.up), cells.size * grid.pixel)
        x, y, size = (
            values.astype(dtype)[:, None] if by_cell else values.astype(dtype) for values in centres
        )
        right, up = offsets.astype(dtype, copy=False)
        if grid.cos_roll != 1:
            cos, sin = grid.cos_roll, grid.sin_roll
            right, up = right * cos + up * sin, up * cos - right * sin
        x, y = x + size * right, y + size * up
        parts = [
            self._backend.shade_points(self._frame, x.ravel()[part], y.ravel()[part])
            for part in (slice(at, at + _CHUNK) for at in range(0, x.size, _CHUNK))
        ]
        return (parts[0] if len(parts) == 1 else np.hstack(parts)).reshape(-1, *x.shape)


def _pilot_of(backend: Backend, frame: Frame, exact: Geometry | None) -> Pilot:
    if not frame.emitter.volume:
        return DiskPilot(backend, frame, exact)
    from gpurt.rendering.sampling.volume_pilot import VolumePilot

    return VolumePilot(backend, frame, frame.emitter.volume.medium)


def _lattice_error(count: int) -> float:
    """The typical error of a lattice's mean across an edge, as a fraction of the edge's height."""
    return float(0.3 * count**-0.75)
