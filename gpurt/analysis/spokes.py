"""Finds the rays that meet the disk at given radii, along spokes from the hole's place."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.crossing import Crossing, Polarization
from gpurt.backends.params import Geometry
from gpurt.physics import Array

_SPACING = 0.2  # of the spokes, in the argument of the elliptic functions
_TOLERANCE = 1e-11  # of the radius. A fit's differences of 1e-8 must stand clear of it.
_MOST_ROUNDS = 90


class Rings(NamedTuple):
    """By radius and spoke."""

    radius: Array  # a column
    distance: Array  # from the hole in the picture, in R_S
    redshift: Array
    emission_cosine: Array


@functools.lru_cache(maxsize=32)
def _fan(squash: float, count: int, offset: float) -> tuple[Array, Array]:
    """Angles from the picture's vertical, and their spacing.

    They are Jacobi's amplitude at even steps, by Gauss's arithmetic-geometric mean. That crowds
    them towards the long axis of an ellipse of that squash, in proportion to their angle from it.
    """
    means, ratios = (1.0, squash), []
    while means[0] - means[1] > 1e-15:
        ratios.append((means[0] - means[1]) / (means[0] + means[1]))
        means = sum(means) / 2, math.sqrt(math.prod(means))
    angles = 2 ** len(ratios) * (np.arange(count) * (2 * np.pi / count) + offset)
    for ratio in reversed(ratios):
        angles = (angles + np.arcsin(ratio * np.sin(angles))) / 2
    rate = np.hypot(np.cos(angles), squash * np.sin(angles))
    return angles, rate * (2 * np.pi / count / means[0])


class Spokes:
    def __init__(self, backend: Backend, geometry: Geometry, density: int) -> None:
        self._backend, self._geometry = backend, geometry
        # Exactly edge-on there is no flat image, but the others still turn quickly near the axis.
        self._squash = max(abs(geometry.camera.cos_i), 1e-7) if geometry.camera.cos_i else 0.2
        quarter = math.log(math.exp(math.pi / 2) - 4 + 4 / self._squash)  # of the period, roughly
        self.count = 4 * math.ceil(quarter / _SPACING) * density

    def _angles(self, factor: int) -> tuple[Array, Array]:
        return _fan(self._squash, self.count * factor, np.pi / self.count)  # none lies on an axis

    def directions(self, factor: int) -> Array:
        """x and y of a unit vector along each, with `factor` times as many."""
        angles = self._angles(factor)[0]
        return np.array([np.sin(angles), np.cos(angles)])

    def widths(self, factor: int, closed: bool = False) -> Array:
        """The angle that each stands for, with `factor` times as many."""
        widths = self._angles(factor)[1]
        return np.append(widths, widths[0]) if closed else widths

    def at(self, order: int, x: Array, y: Array) -> Crossing:
        """Of the rays through those places, in their shape."""
        hits = self._backend.crossings(self._geometry, x.ravel(), y.ravel(), np.full(x.size, order))
        return hits.each(lambda values: values.reshape(x.shape))

    def polarizations(self, order: int, x: Array, y: Array) -> Polarization:
        orders = np.full(x.size, order)
        found = self._backend.polarizations(self._geometry, x.ravel(), y.ravel(), orders)
        return Polarization(*(values.reshape(x.shape) for values in found))

    def fold(self, r_in: float, r_out: float) -> bool:
        """Whether the radius ever falls along a spoke, as it may behind a caustic. `find` would
        then miss some of the rays."""
        metric = self._geometry.spacetime.formula.metric
        if not metric:
            return False
        farthest = 1.01 * float(metric.impact(max(r_out, 1.1 * metric.photon_sphere)))
        distance = metric.critical + np.geomspace(1e-3 * metric.critical, farthest, 100)
        angle = np.array([0.01, 0.7, 1.3, 1.5, 1.9, 3.1])[:, None]
        for order in (0, 1):
            hits = self.at(order, distance * np.sin(angle), distance * np.cos(angle))
            radius = np.where(hits.order > order, np.inf, hits.radius).clip(r_in, r_out)
            if (np.diff(radius) < -1e-6 * r_in).any():
                return True
        return False

    def find(self, orders: Sequence[int], radii: Sequence[Array]) -> list[Rings]:
        """For each order, at its rising radii. The first and last are found first."""
        sizes = [len(some) for some in radii]
        order, radius = np.repeat(orders, sizes), np.concatenate(radii)
        last = np.cumsum(sizes) - 1
        first = last + 1 - sizes
        found = np.empty((3, radius.size, self.count))

        ends = np.concatenate([first, last])
        shape = (ends.size, self.count)
        small, bending = min(self._geometry.spacetime.r_plus, 1), self._geometry.bending
        low = small * np.where(order[ends, None] > 0, 0.3, 1e-3 * self._squash) + np.zeros(shape)
        high = np.where(order[ends] > 1, 4 * bending, radius[ends] + 2.5 * bending)
        high = high[:, None] + np.zeros(shape)
        found[:, ends] = self._solve(order[ends], radius[ends], (low, 0), (high, np.inf))

        inner = np.setdiff1d(np.arange(radius.size), ends)
        piece = np.searchsorted(last, inner)
        bracket = ((found[0, at[piece]], radius[at[piece], None]) for at in (first, last))
        found[:, inner] = self._solve(order[inner], radius[inner], *bracket)
        parts = np.split(found, first[1:], axis=1)
        return [Rings(some[:, None], *part) for some, part in zip(radii, parts, strict=True)]

    def _solve(
        self,
        order: Array,
        radius: Array,
        low: tuple[Array, Array | float],
        high: tuple[Array, Array | float],
    ) -> Array:
        """The secant method, kept within a bracket. Each end is a distance and the radius there."""
        shape = (radius.size, self.count)
        if not radius.size:
            return np.empty((3, *shape))
        start = (order[:, None], radius[:, None], *self.directions(1), *low, *high)
        state = np.array(np.broadcast_arrays(*start, *low, *high, *[np.nan] * 3), float).reshape(
            -1, math.prod(shape)
        )
        found, index = np.full((3, state.shape[1]), np.nan), np.arange(state.shape[1])
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ROUNDS):
                orders, wanted, sin, cos, below, _, above, _, b0, r0, b1, r1 = state[:-3]
                best = state[-3:]
                # The direct image grows with the radius. The others close in as its inverse.
                b = b1 + (b0 - b1) * (wanted - r1) / (r0 - r1) * np.where(orders, r0 / wanted, 1)
                sound = (b > below) & (b < above) & (r0 > 0) & (r1 > 0)
                b = np.where(sound, b, np.sqrt(below * above))
                hits = self._backend.crossings(self._geometry, b * sin, b * cos, orders)
                r, met = hits.radius, hits.order >= 0
                np.copyto(best, (b, hits.redshift, hits.emission_cosine), where=met)
                # Each later image is fainter, and needs fewer digits.
                going = abs(r - wanted) > _TOLERANCE * wanted * (1 + 30 * orders * orders)
                going &= (abs(b - b1) > 2e-15 * b) & (above - below > 2e-15 * b)
                np.copyto(below, b, where=r < wanted)
                np.copyto(above, b, where=r > wanted)
                np.copyto(state[8:12], (b1, r1, b, r), where=met)
                if not going.all():
                    found[:, index[~going]] = best[:, ~going]
                    state, index = state.compress(going, axis=1), index[going]
                    if not index.size:
                        break
        return found.reshape(3, *shape)
