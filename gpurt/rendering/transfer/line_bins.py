"""Divides a line's photons among bins of the redshift g, from the mesh of transfer functions."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.rendering.transfer.cells import CellSpans, cell_spans, fraction_below
from gpurt.rendering.transfer.mesh import Mesh

_PAIRS = 1 << 21  # of a cell and a bin's edge, at a time
_BLUE_EDGE_CELLS = 4  # on either side of the highest g, which are subdivided in full
_PARTS = 8  # of such a cell, each way

# Lagrange's weights of the points 0, 1/2 and 1 of a cell, at the edges of its parts.
_QUADRATIC = np.vander(np.linspace(0, 1, _PARTS + 1), 3) @ np.linalg.inv(np.vander([0, 0.5, 1]))


class _Cells(NamedTuple):
    """Flat arrays. Within a cell, g is taken to be linear in the radius and the polar angle."""

    photons: Array
    mean: Array  # of g
    radial: Array  # the change of g with the radius
    angular: Array  # and with the angle


def line_fractions(meshes: list[Mesh], edges: Array) -> Array:
    """The fraction of all the photons that lies between each two of these rising values of g."""
    parts = []
    for mesh in meshes:
        cells = _cells_of(mesh)
        is_first_image = mesh.order == meshes[0].order
        parts += _split_at_blue_edge(mesh, cells, edges) if is_first_image else [cells]
    cells = _Cells(*map(np.concatenate, zip(*parts, strict=True)))
    return np.asarray(_binned(edges, *cells) / cells.photons.sum())


def _cells_of(mesh: Mesh) -> _Cells:
    g = CellSpans.of(mesh.corner_redshift)
    return _Cells(photons_of(mesh, g), *g)


def photons_of(mesh: Mesh, g: CellSpans) -> Array:
    """In each cell: its area times its emissivity and g³."""
    return np.asarray((mesh.area * mesh.temperature**4).ravel() * (g.mean * g.mean * g.mean))


def _split_at_blue_edge(mesh: Mesh, cells: _Cells, edges: Array) -> list[_Cells]:
    """The cells, and biquadratic subdivisions that take over the photons near the highest g.

    At its maximum g is not linear in any cell. As that maximum crosses a bin's edge, whole cells
    would make the bin's fraction ripple, and give a fit false minima. The photons go over to the
    subdivisions gradually, so that no fraction jumps as a parameter changes.
    """
    angles = mesh.area.shape[1]
    # How far a sinusoid of the same range as g falls, that many cells from its maximum.
    range_of_g = np.ptp(mesh.corner_redshift, axis=1).max()
    fall = range_of_g * (np.pi * _BLUE_EDGE_CELLS / angles) ** 2 + 1e-9
    near = np.flatnonzero(cells.mean > (highest := cells.mean.max()) - 2 * fall)
    # A cell that lies well within one bin gives the same fraction either way.
    mean, reach = cells.mean[near], cells.radial[near] + cells.angular[near] + fall / 8
    near = near[np.searchsorted(edges, mean - reach) < np.searchsorted(edges, mean + reach)]
    if not near.size:
        return [cells]

    moved = cells.photons[near] * np.minimum(2 - (highest - cells.mean[near]) / fall, 1)
    remaining = cells.photons.copy()
    remaining[near] -= moved
    nodes = mesh.redshift_nodes(*np.divmod(near, angles))
    spans = cell_spans(np.einsum("ri,aj,ijc->rac", _QUADRATIC, _QUADRATIC, nodes))
    photons = np.broadcast_to(moved / _PARTS**2, spans[0].shape)
    return [cells._replace(photons=remaining), _Cells(*(v.ravel() for v in (photons, *spans)))]


def _binned(edges: Array, photons: Array, mean: Array, radial: Array, angular: Array) -> Array:
    """Each cell goes to the bin of its highest g. Each edge that cuts it moves a part down."""
    first, last = CellSpans(mean, radial, angular).bins_reached(edges)
    bins = np.bincount(last, photons, edges.size + 1)
    cut = np.flatnonzero(last > first)
    for some in np.array_split(cut, (last - first).sum() // _PAIRS + 1):
        counts = last[some] - first[some]
        cell = some.repeat(counts)
        edge = np.arange(cell.size) + (last[some] - counts.cumsum()).repeat(counts)
        below = fraction_below(edges[edge] - mean[cell], radial[cell], angular[cell])
        moved = np.bincount(edge, below * photons[cell], edges.size)
        bins[:-1] += moved
        bins[1:] -= moved
    return np.maximum(bins[1:-1], 0)
