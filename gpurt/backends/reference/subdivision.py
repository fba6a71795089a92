"""Adaptive subdivision (kernels/entry/subdivision.cpp). `Subdivision` describes the method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Frame, PathId
from gpurt.backends.reference import picture
from gpurt.backends.subdivision import GROUP_RAYS, Leaves, Subdivision, lattice_points
from gpurt.physics import Array
from gpurt.physics.radiance_bounds import SquareBounds

_MAX_LATTICE = 240
_LATTICE_ERROR = 0.36  # of one ray across an edge, over the edge's height. It falls as n^(−3/4).
_WIDEST_ANGLE = 0.05  # radians, over which a near camera's solid angle counts as constant
_SAFE_SCALE = 8  # in pixels. A feature this large shows in the centre of some neighbour.
_SLIGHT_BULGE = 4e-3  # the bulge of an edge whose radius of curvature is some five cells
_CHUNK = 1 << 15  # rays at a time, which bounds the memory

_PROBES = np.array([(right, up) for up in (-0.5, 0, 0.5) for right in (-0.5, 0, 0.5)]).T
_AROUND = 1.1 * np.delete(_PROBES, 4, axis=1)
_SIMPSON = np.outer([1, 4, 1], [1, 4, 1]).reshape(9, 1) / 36
_TRAPEZOID = np.outer([1, 2, 1], [1, 2, 1]).reshape(9, 1) / 16
_QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]).T / 4
# A cell's quarters share their probes with it and with each other, so only 16 of the 36 are new.
_WANTED = (_PROBES[:, :, None] / 2 + _QUARTERS[:, None]).reshape(2, -1).T.tolist()
_POINTS = list(dict.fromkeys(map(tuple, _PROBES.T.tolist() + _WANTED)))
_NEW_PROBES = np.array(_POINTS[9:]).T
_OF_QUARTERS = np.reshape([_POINTS.index(tuple(point)) for point in _WANTED], (9, 4))


class _Cells(NamedTuple):
    """Centres and sizes are in pixels, from the picture's middle."""

    pixel: Array  # which of the band's each lies in
    right: Array
    up: Array
    size: Array
    seed: Array  # which shifts its lattice

    def where(self, chosen: Array | slice) -> "_Cells":
        return _Cells(*(values[chosen] for values in self))


def _hashed(key: Array) -> Array:
    """Wellons's lowbias32 hash."""
    key = key.astype(np.uint32)
    key = (key ^ key >> 16) * np.uint32(0x7FEB352D)
    key = (key ^ key >> 15) * np.uint32(0x846CA68B)
    return np.asarray(key ^ key >> 16)


class Quadtree:
    """The cells of one band."""

    def __init__(self, frame: Frame, rules: Subdivision, rows: range) -> None:
        self._frame, self._rules, self._rows = frame, rules, rows
        self._grid, self._camera = frame.grid, frame.geometry.camera
        self._channels = len(frame.emitter.channels)
        centres, levels = picture.classify(frame, rows, by_steady_light=False)
        self._centres, self._levels = centres[: self._channels].reshape(-1, levels.size), levels
        row, column = np.mgrid[rows.start : rows.stop, : self._grid.width].reshape(2, -1)
        right, up = self._grid.from_middle(row, column)
        key = _hashed((2 * up).astype(int)) + (2 * right * self._camera.rotation_sign).astype(int)
        self._pixels = _Cells(np.arange(row.size), right, up, np.ones(row.size), _hashed(key))

    def light(self) -> Array:
        """The emitter's channels and the first one's error, by row and column."""
        light = np.vstack([self._centres, 0 * self._centres[0]]) * self._weight(self._pixels)
        light[:, chosen := self._chosen()] = 0
        for cells, means, _ in self._leaves(chosen):
            for total, mean in zip(light, means, strict=True):
                total += np.bincount(cells.pixel, mean * cells.size**2, total.size)
        return np.asarray(light.reshape(-1, *self._levels.shape), np.float32)

    def leaves(self) -> Leaves:
        found = [
            (*self._grid.point(cells.right, cells.up), cells.size, means[0], rays)
            for cells, means, rays in self._leaves(self._chosen())
        ]
        return Leaves(*map(np.concatenate, zip(*found, strict=True)))

    def _chosen(self) -> Array:
        """The pixels for which one central ray may not be enough."""
        rules, bounds = self._rules, self._bounds(self._pixels)
        chosen = (self._levels.ravel() > 0) | rules.takes_every_pixel | self._is_wide(1.0)
        chosen |= self._may_hide(bounds.feature_size / _SAFE_SCALE, bounds.max_radiance, 1.0)
        chosen |= self._centres.any(axis=0) & (rules.gas_rays * bounds.max_steady_radiance > 4)
        return np.asarray(chosen)

    def _leaves(self, chosen: Array) -> Iterator[tuple[_Cells, Array, Array]]:
        """Level by level: the cells that are not split, their means and errors, and their rays."""
        cells, suspect = self._pixels.where(chosen), self._levels.ravel()[chosen] > 2
        probes = self._probe(cells, _PROBES)
        while cells.pixel.size:
            need, amplitude = self._assess(cells, probes, suspect)
            stuck = (need > _MAX_LATTICE) & self._at_limit(cells)
            leaf = (need <= _MAX_LATTICE) | stuck
            rays = np.ceil(np.minimum(need, _MAX_LATTICE) / GROUP_RAYS).astype(int) * GROUP_RAYS
            means = (probes[:-1] * _SIMPSON).sum(axis=1)
            rough = leaf & (rays > 0)
            means[:, rough] = self._on_lattices(cells.where(rough), rays[rough])
            means = np.vstack([means, stuck * amplitude * _LATTICE_ERROR * _MAX_LATTICE**-0.75])
            yield cells.where(leaf), (means * self._weight(cells))[:, leaf], rays[leaf]
            cells, probes = self._quarters(cells.where(~leaf), probes[..., ~leaf])
            suspect = np.zeros(cells.pixel.size, bool)

    def _quarters(self, cells: _Cells, probes: Array) -> tuple[_Cells, Array]:
        every = np.concatenate([probes, self._probe(cells, _NEW_PROBES)], axis=1)
        right, up = np.array([[cells.right], [cells.up]]) + _QUARTERS[:, :, None] * cells.size
        mirrored = np.arange(4)[:, None] ^ (self._camera.rotation_sign < 0)
        pixel, size = np.tile(cells.pixel, 4), np.tile(cells.size / 2, 4)
        seeds = _hashed(cells.seed + (1 + mirrored)).ravel()
        quarters = _Cells(pixel, right.ravel(), up.ravel(), size, seeds)
        return quarters, every[:, _OF_QUARTERS].reshape(*probes.shape[:2], pixel.size)

    def _assess(self, cells: _Cells, probes: Array, suspect: Array) -> tuple[Array, Array]:
        """For cells of one size: the rays needed, or 0 if Simpson's rule is good enough; and how
        much the light may vary. A `suspect` cell is rough, since a ring may graze it."""
        rules, size, bounds = self._rules, float(cells.size[0]), self._bounds(cells)
        width = size * self._grid.pixel  # in R_S
        light, path_id = probes[:-1], probes[-1]
        brightness = light.max(axis=0)
        hides = self._may_hide(bounds.feature_size, bounds.max_radiance, size)
        rough = suspect | (path_id != path_id[0]).any(axis=0) | hides
        ring = self._last_order_in(path_id) * (bounds.impact < rules.rings_within)
        # Probes that all fall on one ring may yet miss its bright part.
        rough |= self._may_hide(2.5 * np.take(rules.ring_widths, ring), bounds.max_radiance, size)

        seen, fraction = brightness.max(axis=0), np.where(hides, 0.5, 0.25)
        amplitude = steady = np.maximum(seen, fraction * bounds.max_radiance)
        length, need = np.maximum(bounds.impact, 0) + 3, np.take(rules.ring_rays, ring) * size**2
        if rules.spot_width:
            # A spot lights only a short piece of an edge, and small cells resolve its first image.
            across = 2 * width * length / rules.spot_width
            unresolved = np.where(ring, 1, across / np.maximum(bounds.feature_size, across))
            own = np.maximum(seen, fraction * bounds.max_radiance * unresolved)
            need = np.maximum(need, self._rays_for(own, length.clip(0, 8 * rules.spot_width), size))
            steady = seen.clip(fraction * bounds.max_steady_radiance, bounds.max_steady_radiance)
        need = np.maximum(need, self._rays_for(steady, length, size))

        watched = np.vstack([brightness[None], light[1:] * rules.watches_channels])
        error = np.abs((watched * (_SIMPSON - _TRAPEZOID)).sum(axis=1)).max(axis=0)
        # Along a steep flank, Simpson's rule errs the same way in every cell.
        slight = rules.tolerance * np.minimum(3 * width / length, 0.1)
        good = error <= np.maximum(rules.smooth * brightness[4], slight / size**2)
        # Eddies would pass that test more often where they are dim, so they get a lattice instead.
        eddies = rules.gas_rays * seen * size**2
        good |= eddies > 0
        # A curved edge can bulge into the cell between two probes, by about this fraction of it.
        bulge = width / np.maximum(bounds.feature_size, width) / 48
        exposed = good & (bulge * bounds.max_radiance * size**2 > rules.tolerance)
        # A faint picture would be split without end, so a small cell probes round itself instead.
        small = exposed & ~rough & (bulge < _SLIGHT_BULGE)
        exposed[small] = (self._probe(cells.where(small), _AROUND)[-1] != path_id[0, small]).any(0)
        need = np.maximum(np.where(rough, need, np.where(good & ~exposed, 0, np.inf)), eddies)
        need[self._is_wide(size) & (rough | (seen > 0))] = np.inf
        return need, amplitude

    def _rays_for(self, amplitude: Array, length: Array, size: float) -> Array:
        """The rays for a step of that amplitude. Along an edge, errors add up in quadrature."""
        edge_cells = np.maximum(length / (size * self._grid.pixel) / 4, 1)
        ratio = amplitude * _LATTICE_ERROR * size**2 * np.sqrt(edge_cells) / self._rules.tolerance
        return np.asarray(np.maximum(np.maximum(ratio, 1) ** (4 / 3), self._rules.min_rays * size))

    def _last_order_in(self, path_id: Array) -> Array:
        """The last order that may show in each cell: one that a probe got beyond, or any at all if
        the shadow's edge lies among them."""
        codes = path_id.astype(np.int32)
        passed, sides = np.divmod(codes, PathId.PASSED)
        free, captured = (sides < PathId.CAPTURED), (sides >= PathId.CAPTURED) & (codes >= 0)
        passed += self._camera.first_order
        if not self._rules.is_transparent:
            passed += sides >= PathId.HIT
        farthest = (passed * free).max(axis=0)
        last = np.where(captured.any(axis=0) & (farthest > 0), self._rules.last_ring, farthest - 1)
        return np.asarray(last.clip(0, self._rules.last_ring))

    def _bounds(self, cells: _Cells) -> SquareBounds:
        centres, width = self._grid.point(cells.right, cells.up), cells.size * self._grid.pixel
        return self._rules.bounds.of_squares(self._camera, *centres, width)

    def _is_wide(self, size: float) -> bool:
        angle = size * self._grid.pixel * self._camera.radians_per_rs
        return self._rules.is_weighted and angle > _WIDEST_ANGLE

    def _may_hide(self, scale: Array, max_radiance: Array, size: float) -> Array:
        matters = max_radiance * size**2 > 0.01 * self._rules.tolerance
        return (scale < size * self._grid.pixel) & matters

    def _at_limit(self, cells: _Cells) -> Array:
        """The cells that cannot be split: rounding would show, or their pixel has too many."""
        distance = np.hypot(*self._grid.point(cells.right, cells.up)) + self._rules.hole_distance
        finest = np.maximum((distance + 1) * self._rules.resolution, 1e-9)
        crowded = np.bincount(cells.pixel)[cells.pixel] > self._rules.max_cells
        return np.asarray(crowded | (cells.size * self._grid.pixel < finest))

    def _weight(self, cells: _Cells) -> Array | float:
        centres = self._grid.point(cells.right, cells.up)
        return self._camera.solid_angle(*centres) if self._rules.is_weighted else 1.0

    def _on_lattices(self, cells: _Cells, rays: Array) -> Array:
        """Each cell's mean light. A clockwise disk gets the mirror image of the lattices."""
        means = np.empty((self._channels, rays.size))
        for start in range(0, rays.size, at_once := 4 * _CHUNK // _MAX_LATTICE):
            some, counts = cells.where(part := slice(start, start + at_once)), rays[part]
            shifts = (np.array([some.seed & 0xFFFF, some.seed >> 16]) + 0.5) / 0x10000
            cell, right, up = lattice_points(counts, shifts)
            light = self._shade(some.where(cell), right * self._camera.rotation_sign, up)[:-1]
            means[:, part] = [np.bincount(cell, channel) / counts for channel in light]
        return means

    def _probe(self, cells: _Cells, offsets: Array) -> Array:
        """The channels and the path id, by offset and cell."""
        return self._shade(cells, offsets[0, :, None], offsets[1, :, None])

    def _shade(self, cells: _Cells, right: Array, up: Array) -> Array:
        x, y = self._grid.point(cells.right + cells.size * right, cells.up + cells.size * up)
        found = np.empty((self._channels + 1, x.size))
        for part in (slice(start, start + _CHUNK) for start in range(0, x.size, _CHUNK)):
            samples = picture.sample(self._frame, x.ravel()[part], y.ravel()[part])
            found[:-1, part], found[-1, part] = samples.light, samples.path_id
        return found.reshape(len(found), *x.shape)
