"""The radii of the transfer functions: a few nodes that are traced, and many cells between them."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpurt.analysis.spokes import Rings
from gpurt.physics import Array, disks
from gpurt.pipeline.emission import emission_of
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.hole import hole_of

_CELL_ERROR = (2e-5, 1e-4, 1e-3)  # as a share of its piece's light, by rank
_WIEN_DEPTHS = np.array([10, 40, 160, 640])[:, None]  # values of hν/kT for the hottest gas
_ROUNDS, _MOST_PARTS = 6, 8


class Piece(NamedTuple):
    """Part of one image, over which all is smooth.

    A share of it is one of the logarithm of the height above `floor`, just inside the horizon.
    """

    order: int
    rank: int  # 0 for the first image, 1 for the next, and 2 for the rest
    inner: float
    outer: float
    floor: float

    def _rise(self, radius: float | Array) -> Array:
        return np.asarray(np.log1p((radius - self.inner) / (self.inner - self.floor)))

    @property
    def span(self) -> float:
        return float(self._rise(self.outer))

    def shares(self, radii: Array) -> Array:
        return self._rise(radii) / self.span

    def radii(self, shares: Array) -> Array:
        return np.asarray(self.inner + (self.inner - self.floor) * np.expm1(shares * self.span))

    def nodes(self) -> Array:
        """Chebyshev's, as radii."""
        count = (8, 6, 5)[self.rank] + math.ceil((2, 1.4, 0.8)[self.rank] * self.span)
        return self.radii(np.square(np.sin(np.linspace(0, np.pi / 2, count))))


def innermost(scene: Scene) -> float:
    """The least radius that is traced. No light to speak of comes from nearer the horizon."""
    return float(max(scene.r_in, hole_of(scene).horizon * (1 + 1e-4)))


def pieces_of(scene: Scene) -> Iterator[Piece]:
    """The redshift has a kink where the gas begins to plunge."""
    horizon, isco, r_in = hole_of(scene).horizon, hole_of(scene).isco, innermost(scene)
    kinked = scene.rotation != "static" and r_in * (1 + 1e-7) < isco < scene.r_out * (1 - 1e-7)
    edges = [r_in, isco, scene.r_out] if kinked else [r_in, scene.r_out]
    first = int(scene.inclination == 90)
    # Later images hold under 1e-5 of the light. With much spin or charge they fade slowly.
    last = min(
        scene.max_order, first + (3 if abs(scene.spin) < 0.8 and scene.metric == "kerr" else 6)
    )
    for order in range(first, last + 1):
        for inner, outer in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            yield Piece(order, min(order - first, 2), inner, outer, 0.8 * horizon)


@functools.lru_cache(maxsize=64)
def _coefficients(count: int) -> Array:
    return np.asarray(np.linalg.inv(np.cos(np.outer(np.linspace(np.pi, 0, count), range(count)))))


def interpolating(shares: Array, nodes: int) -> Array:
    """The matrix from values at a piece's nodes to those at these shares of it."""
    terms = np.cos(np.outer(np.arccos(2 * shares - 1), np.arange(nodes)))
    return np.asarray(terms @ _coefficients(nodes))


def cell_edges(scene: Scene, piece: Piece, ring: Rings, any_frequency: bool) -> Array:
    """As shares of the piece. They crowd towards the inner edge, and follow the profile's bends.

    A cell is then split until the light at its middle stands for it: the bolometric light, and
    with `any_frequency` that in both tails of Planck's law.
    """
    most = max(128 * min(piece.span, 1) ** 0.5, 28 * piece.span, 16)
    shares = np.linspace(0, 1, math.ceil(most / (1, 3, 8)[piece.rank]) + 1) ** 2
    knots = model_of(scene).knots()
    shares = np.union1d(shares, piece.shares(knots[(knots > piece.inner) & (knots < piece.outer)]))
    for _ in range(_ROUNDS):
        excess = _errors(scene, piece, ring, shares, any_frequency) / _CELL_ERROR[piece.rank]
        if not (excess > 1).any():
            break
        shares = _split(shares, np.sqrt(excess).clip(1, _MOST_PARTS))
    return shares


def _split(edges: Array, parts: Array) -> Array:
    """Any fraction makes a smaller last part, so that no result jumps as a fit moves on."""
    counts = np.ceil(parts).astype(int)
    cell = np.arange(parts.size).repeat(counts)
    within = np.arange(cell.size) - (counts.cumsum() - counts)[cell]
    return np.append(edges[cell] + within * (np.diff(edges) / parts)[cell], edges[-1])


def _errors(scene: Scene, piece: Piece, ring: Rings, edges: Array, any_frequency: bool) -> Array:
    """Of each cell's middle against Simpson's rule, along the most blueshifted spoke."""
    shares = np.interp(np.arange(2 * edges.size - 1) / 2, np.arange(edges.size), edges)
    radii, weights = piece.radii(shares), interpolating(shares, len(ring.radius))
    areas = abs(np.diff(np.exp(2 * weights @ np.log(ring.distance).mean(axis=1))))
    seen = (weights @ ring.redshift).max(axis=1) * emission_of(scene).relative(radii)
    seen = np.maximum(seen / max(seen.max(), 1e-300), 1e-30)
    light = np.square(np.square(seen))[None]
    if any_frequency:
        light = np.vstack([light, seen, np.exp(_WIEN_DEPTHS * (1 - 1 / seen))])
    if scene.opacity:
        light *= 1 - passed(scene, radii, (weights @ ring.emission_cosine).mean(axis=1))
    inner, middle, outer = light[:, :-1:2], light[:, 1::2], light[:, 2::2]
    error = abs(((inner - middle) * areas[::2] + (outer - middle) * areas[1::2]) / 3)
    total = middle @ (areas[::2] + areas[1::2]) + error.sum(axis=1) + 1e-300
    return np.asarray((error / total[:, None]).max(axis=0))


def passed(scene: Scene, radius: Array, cosine: Array) -> Array:
    """The share of light that gets through a disk with an opacity."""
    depth = (scene.opacity or 0) * disks.thinning(radius, scene.r_in, scene.r_out)
    share: Array = np.exp(-depth / np.fmax(cosine, 1e-6))
    return share
