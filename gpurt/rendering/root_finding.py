"""Finds the rays that meet the disk at given radii, at fixed polar angles about the hole."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Geometry
from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord

_SPACING = 0.2  # of the angles, in the argument of the elliptic functions
_TOLERANCE = 1e-11  # of the radius. A fit's finite differences of 1e-8 must be well above it.
_MAX_ITERATIONS = 90
_FIELDS = ("order", "radius", "redshift", "emission_cosine", "escaped")


class Isoradials(NamedTuple):
    """The images of some circles on the disk, by radius and polar angle."""

    radius: Array  # a column
    distance: Array  # from the hole in the picture, in R_S
    redshift: Array
    emission_cosine: Array


@functools.lru_cache(maxsize=32)
def _jacobi_angles(axis_ratio: float, count: int, offset: float) -> tuple[Array, Array]:
    """Polar angles from the picture's vertical, and their spacing.

    They are Jacobi's amplitude at even steps, by Gauss's arithmetic-geometric mean. That crowds
    them towards the long axis of an ellipse of that axis ratio.
    """
    means, ratios = (1.0, axis_ratio), []
    while means[0] - means[1] > 1e-15:
        ratios.append((means[0] - means[1]) / (means[0] + means[1]))
        means = sum(means) / 2, math.sqrt(math.prod(means))
    angles = 2 ** len(ratios) * (np.arange(count) * (2 * np.pi / count) + offset)
    for ratio in reversed(ratios):
        angles = (angles + np.arcsin(ratio * np.sin(angles))) / 2
    rate = np.hypot(np.cos(angles), axis_ratio * np.sin(angles))
    return angles, rate * (2 * np.pi / count / means[0])


class PolarGrid:
    """`count` polar angles in the picture. A method's `factor` asks for that many times as many.

    The geometry's disk must be unbounded. `opacity` is the disk's, if it has one.
    """

    def __init__(
        self, backend: Backend, geometry: Geometry, density: int, opacity: float | None = None
    ) -> None:
        self._backend, self._geometry, camera = backend, geometry, geometry.camera
        # Edge-on there is no direct image, but the others still vary quickly near the long axis.
        # There the emission cosine goes to 0, and a thin gas brightens until that equals its depth.
        edge_on = min(0.2, (opacity or math.inf) / 100)
        self._axis_ratio = max(edge_on if camera.first_order else abs(camera.cos_i), 1e-7)
        quarter_period = math.log(math.exp(math.pi / 2) - 4 + 4 / self._axis_ratio)  # roughly
        self.count = 4 * math.ceil(quarter_period / _SPACING) * density

    def _angles(self, factor: int) -> tuple[Array, Array]:
        """The offset keeps them off the picture's axes."""
        return _jacobi_angles(self._axis_ratio, self.count * factor, np.pi / self.count)

    def directions(self, factor: int) -> Array:
        """Rows of x and y of the unit vector at each angle."""
        angles = self._angles(factor)[0]
        return np.array([np.sin(angles), np.cos(angles)])

    def widths(self, factor: int) -> Array:
        """The quadrature weight of each angle."""
        return self._angles(factor)[1]

    def trace(
        self, order: Array | int, x: Array, y: Array, fields: Sequence[str] = _FIELDS
    ) -> HitRecord:
        """The crossings of that order, of the rays through those points, in their shape."""
        hits = self._backend.trace(self._geometry, (x.ravel(), y.ravel()), fields, order)
        return hits.reshape(x.shape)

    def transmittance(
        self, order: int, x: Array, y: Array, of_gas: Callable[[Array, Array], Array]
    ) -> Array:
        """Of that crossing. `of_gas` takes the radius and the emission cosine."""
        hits = self.trace(order, x, y)
        return np.where(hits.order == order, of_gas(hits.radius, hits.emission_cosine), 1)

    def refuse_caustic(self, r_in: float, r_out: float) -> None:
        if self._geometry.spacetime.hole.has_inner_images or self.has_caustic(r_in, r_out):
            raise InputError(
                "metric: it shows parts of this disk twice in one image, so a spectrum, line, "
                "curve or spot_flux cannot be worked out; sum pictures instead"
            )

    def has_caustic(self, r_in: float, r_out: float) -> bool:
        """Whether the radius ever falls with the distance. `find` would then miss some rays."""
        hole = self._geometry.spacetime.hole
        if not self._geometry.spacetime.metric:
            return False
        radius, f = hole.outline(max(r_out, 1.1 * hole.photon_sphere))
        farthest = 1.01 * radius / math.sqrt(f)
        # With spin, each direction has an edge of its own. They all lie within the widest.
        shadow = float(np.hypot(*hole.critical_curve(90, 3)).max())
        distance = shadow + np.geomspace(1e-3 * shadow, farthest, 100)
        angle = np.array([0.01, 0.7, 1.3, 1.5, 1.9, 3.1])[:, None]
        for order in (0, 1):
            hits = self.trace(order, distance * np.sin(angle), distance * np.cos(angle))
            radii = np.where(hits.order > order, np.inf, _radius_or_limit(hits)).clip(r_in, r_out)
            if (np.diff(radii) < -1e-6 * r_in).any():
                return True
        return False

    def find(self, orders: Sequence[int], radii: Sequence[Array]) -> list[Isoradials]:
        """For each order, at its rising radii. The first and the last then bracket the others."""
        sizes = [len(some) for some in radii]
        order, radius = np.repeat(orders, sizes), np.concatenate(radii)
        last = np.cumsum(sizes) - 1
        first = last + 1 - sizes
        found = np.empty((3, radius.size, self.count))

        ends, hole = np.concatenate([first, last]), self._geometry.spacetime.hole
        small, bending = (
            min(hole.critical_b, self._geometry.spacetime.r_plus or 1, 1),
            self._geometry.max_bending,
        )
        low = small * np.where(order[ends, None] > 0, 0.3, 1e-3 * self._axis_ratio)
        high = np.where(order[ends] > 1, 4 * bending, radius[ends] + 2.5 * bending)[:, None]
        found[:, ends] = self._solve(order[ends], radius[ends], (low, 0), (high, np.inf))

        inner = np.setdiff1d(np.arange(radius.size), ends)
        group = np.searchsorted(last, inner)
        bracket = ((found[0, at[group]], radius[at[group], None]) for at in (first, last))
        found[:, inner] = self._solve(order[inner], radius[inner], *bracket)
        parts = np.split(found, first[1:], axis=1)
        return [Isoradials(some[:, None], *part) for some, part in zip(radii, parts, strict=True)]

    def _solve(
        self,
        order: Array,
        radius: Array,
        low: tuple[Array, Array | float],
        high: tuple[Array, Array | float],
    ) -> Array:
        """The secant method, safeguarded by bisection. Each end is a distance and its radius.

        Returns the distance, the redshift and the emission cosine, by radius and angle.
        """
        shape = (radius.size, self.count)
        if not radius.size:
            return np.empty((3, *shape))
        start = (order[:, None], radius[:, None], *self.directions(1), low[0], high[0], *low, *high)
        state = np.array(np.broadcast_arrays(*start, *[np.nan] * 3), float).reshape(13, -1)
        found, index = np.full((3, state.shape[1]), np.nan), np.arange(state.shape[1])
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITERATIONS):
                orders, wanted, sin, cos, below, above, b0, r0, b1, r1 = state[:10]
                best = state[10:]
                # The direct image's distance is linear in the radius, the others' in its inverse.
                b = b1 + (b0 - b1) * (wanted - r1) / (r0 - r1) * np.where(orders, r0 / wanted, 1)
                bracketed = (b > below) & (b < above) & (r0 > 0) & (r1 > 0)
                b = np.where(bracketed, b, np.sqrt(below * above))
                hits = self._backend.trace(self._geometry, (b * sin, b * cos), _FIELDS, orders)
                r, met = _radius_or_limit(hits), hits.order >= 0
                np.copyto(best, (b, hits.redshift, hits.emission_cosine), where=met)
                # Each later image is fainter, and needs fewer digits.
                going = abs(r - wanted) > _TOLERANCE * wanted * (1 + 30 * orders * orders)
                going &= (abs(b - b1) > 2e-15 * b) & (above - below > 2e-15 * b)
                np.copyto(below, b, where=r < wanted)
                np.copyto(above, b, where=r > wanted)
                np.copyto(state[6:10], (b1, r1, b, r), where=met)
                if not going.all():
                    found[:, index[~going]] = best[:, ~going]
                    state, index = state.compress(going, axis=1), index[going]
                    if not index.size:
                        break
        return found.reshape(3, *shape)


def _radius_or_limit(hits: HitRecord) -> Array:
    """A miss has a radius of infinity if the ray escapes, and else of 0."""
    return np.where(hits.escaped, np.inf, np.fmax(hits.radius, 0))
