"""Divides a line's photons among bins of their delay and their redshift together.

Each of the two is divided exactly as if it were linear within a cell. Only within a cell are they
taken to be independent.
"""

import itertools

import numpy as np
from scipy.sparse import csr_array

from gpurt.physics import Array
from gpurt.rendering.transfer.cells import CellSpans, fraction_below

_PAIRS = 1 << 21  # of a cell and a bin, at a time


def joint_fractions(
    photons: Array, delay: CellSpans, delay_edges: Array, g: CellSpans, g_edges: Array
) -> Array:
    """The fraction of all the photons in each bin, by delay and g. Along each, the first
    and the last bin lie outside the edges."""
    axes = [
        (each, edges, *each.bins_reached(edges))
        for each, edges in ((delay, delay_edges), (g, g_edges))
    ]
    pairs = np.sum([last - first + 1 for *_, first, last in axes], axis=0).cumsum()
    ends = [*np.searchsorted(pairs, range(0, pairs[-1], _PAIRS)), photons.size]
    total = np.zeros((delay_edges.size + 1, g_edges.size + 1))
    for part in itertools.starmap(slice, itertools.pairwise(ends)):
        by_delay, by_g = (_fractions(*axis, part) for axis in axes)
        by_g.data *= photons[part].repeat(np.diff(by_g.indptr))
        sums = (by_delay.T @ by_g).tocoo()
        total[sums.row, sums.col] += sums.data
    return np.asarray(total / photons.sum())


def _fractions(spans: CellSpans, edges: Array, first: Array, last: Array, part: slice) -> csr_array:
    """Of some cells, by cell and bin."""
    first, last, (mean, radial, angular) = first[part], last[part], (each[part] for each in spans)
    starts = np.append(0, (counts := last - first + 1).cumsum())
    bins = np.arange(starts[-1]) + (first - starts[:-1]).repeat(counts)
    cell, is_cut = np.arange(counts.size).repeat(counts - 1), bins < last.repeat(counts)
    below = np.ones(bins.size)
    below[is_cut] = fraction_below(edges[bins[is_cut]] - mean[cell], radial[cell], angular[cell])
    fractions = np.diff(below, prepend=0)
    fractions[starts[:-1]] = below[starts[:-1]]
    return csr_array((np.maximum(fractions, 0), bins, starts), (counts.size, edges.size + 1))
