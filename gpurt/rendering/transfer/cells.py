"""Integrals over the cells of a mesh, within each of which a quantity is taken to be linear."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array


def cell_spans(corners: Array) -> tuple[Array, Array, Array]:
    """From a quantity at the cells' corners: its mean, and its change along each axis."""
    total, change = corners[1:] + corners[:-1], corners[1:] - corners[:-1]
    radial, angular = abs(change[:, 1:] + change[:, :-1]) / 2, abs(total[:, 1:] - total[:, :-1]) / 2
    return (total[:, 1:] + total[:, :-1]) / 4, radial, angular


class CellSpans(NamedTuple):
    """A quantity's `cell_spans` on a polar mesh, as flat arrays."""

    mean: Array
    radial: Array
    angular: Array

    @classmethod
    def of(cls, corners: Array) -> "CellSpans":
        mean, radial, angular = cell_spans(corners)
        # Along the polar angle it bulges beyond a cell's chord, which would move its extremes in.
        mean += (2 * mean - np.roll(mean, 1, axis=1) - np.roll(mean, -1, axis=1)) / 12
        return cls(mean.ravel(), radial.ravel(), angular.ravel())

    def bins_reached(self, edges: Array) -> tuple[Array, Array]:
        """The first and the last of each cell. Bin 0 lies below the first edge."""
        half = (self.radial + self.angular) / 2
        return np.searchsorted(edges, self.mean - half), np.searchsorted(edges, self.mean + half)


def fraction_below(level: Array, radial: Array, angular: Array) -> Array:
    """The fraction of a cell in which a quantity with those spans, and a mean of 0, is below
    `level`. This is the cumulative trapezoidal distribution."""
    wide, narrow = np.maximum(radial, angular) + 1e-300, np.minimum(radial, angular) + 1e-300
    inside = np.maximum((wide + narrow) / 2 - abs(level), 0)
    corner = np.minimum(inside, narrow)
    tail = (corner * (corner / narrow) / 2 + (inside - corner)) / wide
    return np.asarray(np.where(level < 0, tail, 1 - tail))


def unoccluded(distance: Array, inner: Array, outer: Array) -> Array | float:
    """The fraction of each cell that is not behind an image with those edges.

    All three are distances from the hole in the picture, with a column for each polar angle.
    """

    def beyond(edge: Array) -> Array | float:
        if (edge <= distance[0]).all() or (edge >= distance[-1]).all():
            return float(edge[0] <= distance[0, 0])
        return fraction_below(*cell_spans(np.log(distance / edge)))

    return 1 - beyond(inner) + beyond(outer)


def closed(rows: Array) -> Array:
    """Periodic rows, with the first column again at the end."""
    return np.concatenate([rows, rows[..., :1]], axis=-1)
