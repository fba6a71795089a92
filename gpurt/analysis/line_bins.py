"""Shares a line's photons among bins of the redshift g, from the mesh of transfer functions."""

from typing import NamedTuple

import numpy as np

from gpurt.analysis.transfer import Patches, cell_spans, share_below
from gpurt.physics import Array

_PAIRS = 1 << 21  # of a cell and a bin's edge, at a time
_BLUE_EDGE_CELLS = 4  # on either side of the highest g, which are subdivided in full
_PARTS = 8  # of such a cell, each way

# Lagrange's weights of the points 0, 1/2 and 1 of a cell, at the edges of its parts.
_QUADRATIC = np.vander(np.linspace(0, 1, _PARTS + 1), 3) @ np.linalg.inv(np.vander([0, 0.5, 1]))


class _Cells(NamedTuple):
    """Flat arrays. Within a cell, g is taken to be linear in the radius and the azimuth."""

    photons: Array
    middle: Array  # the mean of g
    across: Array  # the change of g with the radius
    along: Array  # and with the azimuth


def line_shares(images: list[Patches], edges: Array) -> Array:
    """The fraction of all the photons that lies between each two of these rising values of g."""
    parts = []
    for patches in images:
        cells = _cells_of(patches)
        is_first_image = patches.order == images[0].order
        parts += _split_at_blue_edge(patches, cells, edges) if is_first_image else [cells]
    cells = _Cells(*map(np.concatenate, zip(*parts, strict=True)))
    shares: Array = _binned(edges, *cells) / cells.photons.sum()
    return shares


def _cells_of(patches: Patches) -> _Cells:
    middle, across, along = cell_spans(patches.corners)
    # Round the spokes, g bulges beyond a cell's chord, which would move the horns inwards.
    middle += (2 * middle - np.roll(middle, 1, axis=1) - np.roll(middle, -1, axis=1)) / 12
    photons = patches.area * patches.temperature**4 * (middle * middle * middle)
    return _Cells(*(values.ravel() for values in (photons, middle, across, along)))


def _split_at_blue_edge(patches: Patches, cells: _Cells, edges: Array) -> list[_Cells]:
    """The cells, and biquadratic subdivisions that take over the photons near the highest g.

    At its maximum g is not linear in any cell. As that maximum crosses a bin's edge, whole cells
    would make the bin's share ripple, and give a fit false minima. The photons go over to the
    subdivisions gradually, so that no share jumps as a parameter changes.
    """
    spokes = patches.area.shape[1]
    # How far a sinusoid of the same range as g falls, that many cells from its maximum.
    fall = np.ptp(patches.corners, axis=1).max() * (np.pi * _BLUE_EDGE_CELLS / spokes) ** 2 + 1e-9
    near = np.flatnonzero(cells.middle > (highest := cells.middle.max()) - 2 * fall)
    # A cell that lies well within one bin gives the same share either way.
    middle, reach = cells.middle[near], cells.across[near] + cells.along[near] + fall / 8
    near = near[np.searchsorted(edges, middle - reach) < np.searchsorted(edges, middle + reach)]
    if not near.size:
        return [cells]

    moved = cells.photons[near] * np.minimum(2 - (highest - cells.middle[near]) / fall, 1)
    remaining = cells.photons.copy()
    remaining[near] -= moved
    nodes = patches.redshift_nodes(*np.divmod(near, spokes))
    spans = cell_spans(np.einsum("ri,aj,ijc->rac", _QUADRATIC, _QUADRATIC, nodes))
    photons = np.broadcast_to(moved / _PARTS**2, spans[0].shape)
    return [cells._replace(photons=remaining), _Cells(*(v.ravel() for v in (photons, *spans)))]


def _binned(edges: Array, photons: Array, middle: Array, across: Array, along: Array) -> Array:
    """Each cell goes to the bin of its highest g, and each edge that cuts it moves a share down."""
    half = (across + along) / 2
    first, last = np.searchsorted(edges, middle - half), np.searchsorted(edges, middle + half)
    bins = np.bincount(last, photons, edges.size + 1)
    cut = np.flatnonzero(last > first)
    for some in np.array_split(cut, (last - first).sum() // _PAIRS + 1):
        counts = last[some] - first[some]
        cell = some.repeat(counts)
        edge = np.arange(cell.size) + (last[some] - counts.cumsum()).repeat(counts)
        below = share_below(edges[edge] - middle[cell], across[cell], along[cell])
        moved = np.bincount(edge, below * photons[cell], edges.size)
        bins[:-1] += moved
        bins[1:] -= moved
    return np.maximum(bins[1:-1], 0)
