"""Planes of light in a device's memory, and launches of kernels/entry/filter.cpp on them."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.backends.compositor import Planes
from gpurt.backends.kernel import layout
from gpurt.backends.kernel.source import Variant
from gpurt.backends.kernel.workspace import PACK, Workspace, padded
from gpurt.backends.params import View
from gpurt.physics.tonemap import SKY

if TYPE_CHECKING:
    from gpurt.physics.taps import Taps

FILTER = Variant("filter")
_NO_WEIGHTS = (0.0,) * SKY.stop


class Memory(NamedTuple):
    """The `values` of planes on a device. Sizes are in floats."""

    buffer: Any  # flat
    address: int  # of the buffer
    first: int  # the index of the first plane's first pixel
    pitch: int
    plane: int


def pitch_of(width: int) -> int:
    """Every row has room for a margin of one pixel on each side, which sampling needs."""
    return padded(width + 2)


def floats_for(depth: int, rows: range, width: int) -> int:
    # The odd pack keeps the planes of a power of two in size from sharing the cache's lines.
    return depth * (len(rows) * pitch_of(width) + PACK)


def planes_in(space: Workspace, buffer: Any, depth: int, rows: range, width: int) -> Planes:
    """The buffer has `floats_for` them."""
    memory = Memory(buffer, space.address(buffer), 0, pitch_of(width), floats_for(1, rows, width))
    return Planes(memory, depth, rows, width)


def plane_view(planes: Planes | None) -> tuple[int, int, int, int]:
    if planes is None:
        return 0, 0, 0, 0
    memory: Memory = planes.values
    return memory.address + 4 * memory.first, memory.pitch, memory.plane, planes.width


def launch_filter(
    space: Workspace,
    kernel: str,
    params: "Taps | View | None",
    target: Planes,
    source: Planes,
    other: Planes | None = None,
    weights: tuple[tuple[float, ...], ...] = (_NO_WEIGHTS, _NO_WEIGHTS),
    is_turned: bool = False,
    threshold: float = 0,
) -> Planes:
    """Fill the target, and return it."""
    pitch, views = padded(target.width), map(plane_view, (target, source, other))
    places = pitch, target.rows.start, len(target.rows), source.rows.start, len(source.rows)
    depth = min(target.depth, source.depth)
    fields = *views, *weights, threshold, depth, *places, is_turned, bool(params)
    args = np.array(fields, layout.dtype_of("FilterPass", False))
    packed = space.packed(params, False) if params else layout.zeros("View")
    lanes = len(target.rows) * pitch * (target.depth if kernel == "filter_down" else 1)
    cost = target.depth * getattr(params, "tap_count", 1)
    space.launch(FILTER, kernel, packed, args, range(lanes), cost)
    return target
