"""The order in which the kernels of adaptive subdivision run on one band, and their buffers.

cells     of one level (`TreeCell` in kernels/params.h)
offsets   for each of those: its children, groups of probes and groups of lattice rays before it
probes    the 3 × 3 probes of each. Only the last few levels' are kept.
sizes     for each level: the totals of its offsets, its cells, and the groups that are to be traced
groups    the rays to be traced (kernels/subdivision/ray_groups.h)
results   their light and path ids

Only the device knows how many cells a level has. So that a GPU is seldom waited for, several levels
are launched at once, each with a guessed capacity. A level that does not fit stays empty, and is
launched again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpurt.backends.compositor import Planes
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.band import Band
from gpurt.backends.kernel.cost import ray_cost
from gpurt.backends.kernel.prefix_sum import prefix_sums
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import padded
from gpurt.backends.params import Frame, View
from gpurt.backends.subdivision import GROUP_RAYS, Leaves, Subdivision

SUBDIVISION = Variant("subdivision", double=True)

_CHILDREN, _PROBE_GROUPS, _LATTICE_GROUPS, _CELLS, _GROUPS_TO_TRACE, _SIZES = range(6)
_GROUP_ROWS, _PROBES = 6, 9
_MAX_LEVELS = 160  # from a pixel of 1e9 R_S to a cell of 1e-9, with a second look at each size
_LEVELS_A_WAIT = 8
_MIN_GUESS = 8192  # cells
_HOST_GROUPS, _DEVICE_GROUPS = 1 << 12, 1 << 16  # of lattice rays in one launch


class _Level(NamedTuple):
    """A CellLevel, with the addresses of its buffers."""

    cells: int
    probes: int
    offsets: int
    sizes: int
    capacity: int

    def size(self, which: int) -> int:
        """The address of one of its sizes."""
        return self.sizes + 4 * which


class Quadtree:
    """Subdivides a band. Its light has a plane for each channel, and one for the error."""

    def __init__(self, band: Band, frame: Frame, rules: Subdivision) -> None:
        self._band, self._frame, self._space = band, frame, (space := band.space)
        self._channels, self._pixels = len(frame.emitter.channels), len(band.rows) * band.width
        self._sizes = space.buffer("sizes", _MAX_LEVELS * _SIZES, np.int32)
        self._sizes_address = space.address(self._sizes)
        self._cell = layout.dtype_of("TreeCell", True)
        self._rules = space.packed(rules, True)
        self._tracer = Variant.of("points", frame.geometry)
        self._ray_cost = ray_cost(self._tracer, frame.geometry.spacetime)
        self._batch = np.zeros((), layout.dtype_of("RayBatch", False))
        self._batch["result_rows"] = self._channels + 1
        band.classify(frame)
        self._args = args = np.zeros((), layout.dtype_of("SubdivisionPass", True))
        args["view"] = space.packed(View(frame.geometry.camera, frame.grid), True)
        args["band"], args["channels"] = band.args, self._channels
        args["rays_are_double"] = frame.geometry.double
        self._levels, self._counts = self._grow()
        self._sum()

    def light(self) -> Planes:
        self._select(self._levels[0], self._levels[min(1, len(self._levels) - 1)])
        self._launch("finish_pixels", range(self._pixels))
        return self._band.light

    def leaves(self) -> Leaves:
        found = []
        for index, counts in enumerate(self._counts[1:], start=1):
            buffer = self._space.buffer(
                f"cells {index}", counts[_CELLS] * self._cell.itemsize, "u1"
            )
            cells = self._space.download(buffer).view(self._cell)
            found.append(cells[cells["is_leaf"] > 0])
        leaves = np.concatenate(found)
        return Leaves(
            leaves["x"], leaves["y"], leaves["size"], leaves["mean"][:, 0], leaves["rays"]
        )

    def _grow(self) -> tuple[list[_Level], list[list[int]]]:
        """Split cells until none asks for more. Returns the levels, and the sizes of each."""
        space, levels = self._space, [self._new_level(0, self._pixels)]
        self._select(levels[0], levels[0])
        self._launch("choose_pixels", range(self._pixels))
        prefix_sums(space, levels[0].offsets, levels[0].size(_CHILDREN), 1, self._pixels)
        guess = max(_MIN_GUESS, self._pixels // 8)
        ahead = 0 if space.is_host else _LEVELS_A_WAIT
        while True:
            for _ in range(min(ahead, _MAX_LEVELS - len(levels))):
                most = levels[-1].capacity * (4 if len(levels) > 1 else 1)
                self._add_level(levels, min(most, guess))
            counts = (
                space.download(self._sizes[: len(levels) * _SIZES]).reshape(-1, _SIZES).tolist()
            )
            room = [level.capacity for level in levels[1:]]
            last = next(k for k, n in enumerate([*room, 0]) if not 0 < counts[k][_CHILDREN] <= n)
            del levels[last + 1 :]
            if not (wanted := counts[last][_CHILDREN]):
                return levels, counts[: last + 1]
            self._add_level(levels, wanted)
            guess = max(guess, 2 * wanted)

    def _add_level(self, levels: list[_Level], capacity: int) -> None:
        parent, level = levels[-1], self._new_level(len(levels), capacity)
        self._select(parent, level)
        # No cell has more groups of probes than children, and the host knows the number.
        groups = capacity
        if self._space.is_host and len(levels) > 1:
            groups = int(self._sizes[(len(levels) - 1) * _SIZES + _PROBE_GROUPS])
        self._make_room(groups)
        self._launch("split_cells" if len(levels) > 1 else "make_roots", range(parent.capacity))
        self._trace(level)
        self._launch("assess_cells", range(capacity))
        totals, length = level.size(_CHILDREN), level.size(_CELLS)
        prefix_sums(self._space, level.offsets, totals, 3, capacity, length)
        levels.append(level)

    def _sum(self) -> None:
        """From the smallest cells up: trace the lattices, and take each cell's mean."""
        for index in range(len(self._levels) - 1, 0, -1):
            level = self._levels[index]
            self._select(level, self._levels[min(index + 1, len(self._levels) - 1)])
            for groups, cells in self._passes(index):
                self._args["first_group"], self._args["end_group"] = groups.start, groups.stop
                if groups:
                    self._make_room(len(groups))
                    self._launch("list_lattices", cells)
                    self._trace(level)
                self._launch("sum_cells", cells)

    def _passes(self, index: int) -> Iterator[tuple[range, range]]:
        """A level's groups of lattice rays in runs, each with the cells that they belong to. The
        first run has all the cells, since it also takes the means of their children."""
        space, capacity = self._space, self._levels[index].capacity
        at_once = _HOST_GROUPS if space.is_host else _DEVICE_GROUPS
        groups, cells = (range(self._counts[index][size]) for size in (_LATTICE_GROUPS, _CELLS))
        yield groups[:at_once], cells
        if len(groups) <= at_once:
            return
        offsets = space.buffer(f"offsets {index}", 3 * (capacity + 1), np.int32)
        starts = space.download(offsets[_LATTICE_GROUPS * (capacity + 1) :][: len(cells)]).copy()
        for run in (groups[first : first + at_once] for first in groups[at_once::at_once]):
            first, last = (
                np.searchsorted(starts, np.array([run[0], run[-1]], np.int32), "right") - 1
            )
            yield run, cells[first : last + 1]

    def _new_level(self, index: int, capacity: int) -> _Level:
        space, cells = self._space, capacity * (index > 0)
        # A level that is launched again needs its parents' probes, so a GPU keeps more.
        probes = f"probes {index % (2 if space.is_host else _LEVELS_A_WAIT + 2)}"
        return _Level(
            space.reserve(f"cells {index}", cells * self._cell.itemsize),
            space.reserve(probes, 4 * cells * _PROBES * (self._channels + 1)),
            space.reserve(f"offsets {index}", 4 * 3 * (capacity + 1)),
            self._sizes_address + 4 * _SIZES * index,
            capacity,
        )

    def _select(self, level: _Level, following: _Level) -> None:
        self._args["level"], self._args["next"] = level, following

    def _make_room(self, groups: int) -> None:
        space, stride, size = self._space, padded(groups), 8 if self._tracer.double else 4
        rays, start = GROUP_RAYS * stride, space.reserve("groups", size * _GROUP_ROWS * stride)
        results = space.reserve("results", size * (self._channels + 1) * rays)
        args, batch = self._args, self._batch
        args["groups"], args["results"], args["group_stride"] = start, results, stride
        batch["start"], batch["results"], batch["group_stride"] = start, results, stride
        batch["stride"] = self._rays = rays

    def _trace(self, level: _Level) -> None:
        self._batch["group_count"] = level.size(_GROUPS_TO_TRACE)
        frame, rays = self._space.packed(self._frame, self._tracer.double), range(self._rays)
        self._space.launch(self._tracer, "shade_points", frame, self._batch, rays, self._ray_cost)

    def _launch(self, kernel: str, span: range) -> None:
        self._space.launch(SUBDIVISION, kernel, self._rules, self._args, span, 20)
