"""The radii of the transfer functions: a few nodes that are traced, and many cells between them."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpurt.compile.emission import emission_of
from gpurt.compile.gas import transmittance_of
from gpurt.physics import Array
from gpurt.physics.hole import LEAST_RADIUS
from gpurt.rendering.root_finding import Isoradials
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.hole import hole_of

_CELL_ERROR = (2e-5, 1e-4, 1e-3)  # as a fraction of its interval's light, by rank
_WIEN_DEPTHS = np.array([10, 40, 160, 640])[:, None]  # values of hν/kT for the hottest gas
_REFINEMENTS, _MAX_PARTS = 6, 8


class RadialInterval(NamedTuple):
    """A range of radii in one image, over which everything is smooth.

    A position in it runs from 0 to 1, linearly in ln(r − origin). The origin is inside the horizon.
    """

    order: int
    rank: int  # 0 for the first image, 1 for the next, and 2 for the rest
    inner: float
    outer: float
    origin: float

    def _log(self, radius: float | Array) -> Array:
        return np.asarray(np.log1p((radius - self.inner) / (self.inner - self.origin)))

    @property
    def span(self) -> float:
        return float(self._log(self.outer))

    def positions(self, radii: Array) -> Array:
        return self._log(radii) / self.span

    def radii(self, positions: Array) -> Array:
        return np.asarray(self.inner + (self.inner - self.origin) * np.expm1(positions * self.span))

    def nodes(self) -> Array:
        """The radii of its Chebyshev-Lobatto nodes."""
        count = (8, 6, 5)[self.rank] + math.ceil((2, 1.4, 0.8)[self.rank] * self.span)
        return self.radii(np.square(np.sin(np.linspace(0, np.pi / 2, count))))


def outside_horizon(scene: Scene, radius: float) -> float:
    """The light from within a ten-thousandth of the horizon is negligible, and is not traced."""
    return float(max(radius, hole_of(scene).horizon * (1 + 1e-4), LEAST_RADIUS))


def orders_of(scene: Scene, first_order: int, is_magnified: bool = False) -> range:
    """Later images hold under 1e-5 of the light. With much spin or charge they fade more slowly,
    and a small or blueshifted source `is_magnified` in them."""
    later = 3 if abs(scene.spin) < 0.8 and scene.metric == "kerr" and not is_magnified else 6
    return range(first_order, min(scene.max_order, first_order + later) + 1)


def intervals_of(scene: Scene, first_order: int) -> Iterator[RadialInterval]:
    """An image is split at the last stable orbit, where the redshift has a kink."""
    origin, isco = hole_of(scene).log_origin(0.8), hole_of(scene).isco
    r_in = outside_horizon(scene, scene.r_in)
    kinked = scene.rotation != "static" and r_in * (1 + 1e-7) < isco < scene.r_out * (1 - 1e-7)
    ranges = [(r_in, isco), (isco, scene.r_out)] if kinked else [(r_in, scene.r_out)]
    for order in orders_of(scene, first_order):
        for inner, outer in ranges:
            yield RadialInterval(order, min(order - first_order, 2), inner, outer, origin)


@functools.lru_cache(maxsize=64)
def _to_coefficients(count: int) -> Array:
    return np.asarray(np.linalg.inv(np.cos(np.outer(np.linspace(np.pi, 0, count), range(count)))))


def interpolation_matrix(positions: Array, nodes: int) -> Array:
    """From values at an interval's nodes to those at these positions, by Chebyshev's series."""
    terms = np.cos(np.outer(np.arccos(2 * positions - 1), np.arange(nodes)))
    return np.asarray(terms @ _to_coefficients(nodes))


def cell_edges(
    scene: Scene, interval: RadialInterval, curves: Isoradials, any_frequency: bool, density: float
) -> Array:
    """As positions in the interval. They crowd towards the inner edge, and include the knots.
    `density` scales their number.

    A cell is then split until the midpoint rule is accurate in it: for the bolometric light, and
    with `any_frequency` for that in both tails of Planck's law.
    """
    count = density * max(128 * min(interval.span, 1) ** 0.5, 28 * interval.span, 16)
    edges = np.linspace(0, 1, math.ceil(count / (1, 3, 8)[interval.rank]) + 1) ** 2
    knots = model_of(scene).knots()
    knots = knots[(knots > interval.inner) & (knots < interval.outer)]
    edges = np.union1d(edges, interval.positions(knots))
    for _ in range(_REFINEMENTS):
        excess = _errors(scene, interval, curves, edges, any_frequency) / _CELL_ERROR[interval.rank]
        if not (excess > 1).any():
            break
        edges = _split(edges, np.sqrt(excess).clip(1, _MAX_PARTS))
    return edges


def _split(edges: Array, parts: Array) -> Array:
    """A fractional number of parts makes a smaller last one, so no result jumps during a fit."""
    counts = np.ceil(parts).astype(int)
    cell = np.arange(parts.size).repeat(counts)
    within = np.arange(cell.size) - (counts.cumsum() - counts)[cell]
    return np.append(edges[cell] + within * (np.diff(edges) / parts)[cell], edges[-1])


def _errors(
    scene: Scene, interval: RadialInterval, curves: Isoradials, edges: Array, any_frequency: bool
) -> Array:
    """Each cell's midpoint rule against Simpson's, at the most blueshifted angle."""
    positions = np.interp(np.arange(2 * edges.size - 1) / 2, np.arange(edges.size), edges)
    radii, weights = interval.radii(positions), interpolation_matrix(positions, len(curves.radius))
    areas = abs(np.diff(np.exp(2 * weights @ np.log(curves.distance).mean(axis=1))))
    seen = (weights @ curves.redshift).max(axis=1) * emission_of(scene).relative(radii)
    seen = np.maximum(seen / max(seen.max(), 1e-300), 1e-30)
    light = np.square(np.square(seen))[None]
    if any_frequency:
        light = np.vstack([light, seen, np.exp(_WIEN_DEPTHS * (1 - 1 / seen))])
    if transmittance := transmittance_of(scene):
        light *= 1 - transmittance(radii, (weights @ curves.emission_cosine).mean(axis=1))
    inner, middle, outer = light[:, :-1:2], light[:, 1::2], light[:, 2::2]
    error = abs(((inner - middle) * areas[::2] + (outer - middle) * areas[1::2]) / 3)
    total = middle @ (areas[::2] + areas[1::2]) + error.sum(axis=1) + 1e-300
    return np.asarray((error / total[:, None]).max(axis=0))
