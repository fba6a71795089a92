"""The part of a `Metric` that concerns light: its coordinates, its photon spheres and its delays.

`Hole` documents the members, and metrics.py the symbols.
"""

import functools
import math

import numpy as np

from gpurt.physics import Array, photon_orbits
from gpurt.physics.hole import End, Hole
from gpurt.physics.metric_sampling import MetricSeries
from gpurt.physics.ode import gauss_legendre
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER
from gpurt.physics.piecewise import Piecewise, RadialFunction
from gpurt.physics.ray_coordinate import RayCoordinate
from gpurt.physics.series import find_boundary

_FARTHEST = 4e6  # in M, beyond the widest disk
_GRID_SPACING = 0.006  # in the logarithm of u, and of the distance from the end
_LEAST_GAP = 1e-5  # of that grid from the end, over its u
_LEAST_SIZE = 0.3  # of a lens with no photon sphere
_NODES = 1000  # of the quadrature for a deflection. They crowd towards infinity.
_PASSAGE_NODES = 48  # of each of the two quadratures in `angle_within`


class MetricLight(Hole):
    def __init__(self, series: MetricSeries, spin: float) -> None:
        self.series, self.spin, own = series, spin, series.one_minus_f
        self.end, self.horizon = series.end.kind, series.end.radius / 2
        self.reflects = series.end.potential == math.inf
        self.u_last = own.edges[-1] if own.edges else series.u_end  # up to which the series hold
        self._one_minus_f = RadialFunction.of(own)
        self._r_df = self._one_minus_f.log_derivative()
        self._log_conformal = series.log_conformal and RadialFunction.of(series.log_conformal)
        self._coordinate = series.coordinate and RayCoordinate(series.coordinate, series.end.radius)
        if self._log_conformal:
            self._conformal_slope = self._log_conformal.log_derivative()
        self.grid = self._search_grid()
        with np.errstate(all="ignore"):
            self._check_series()
            self._find_photon_spheres()

    def _search_grid(self) -> Array:
        """Rising values of u, which crowd towards infinity and towards the end."""
        inverse_end = 1 / self.u_end
        last = min(self.u_last, self.u_end * (1 - _LEAST_GAP), 1e3)
        if self.end is End.SINGULARITY:  # nearer, the series' derivatives are lost to rounding
            last = min(last, float(self.u_at(self.horizon * (1 + 1e-6) + 1e-6)))
        span = 1 / _FARTHEST, last / (1 - last * inverse_end)
        z = np.geomspace(*span, round(math.log(span[1] / span[0]) / _GRID_SPACING))
        return np.asarray(z / (1 + z * inverse_end))

    def _check_series(self) -> None:
        """A stored series may be damaged."""
        terms, outside = self.series.one_minus_f.terms, self.grid[self.grid < 0.99 * self.u_end]
        is_flat = abs(sum(terms[::2]) - sum(terms[1::2])) < 1e-6
        vanishes = self.end is not End.HORIZON or abs(self.delta(self.u_end)) < 1e-6
        if not (is_flat and vanishes and (self.delta(outside) > -1e-12).all()):
            raise ValueError("has a series that does not rise from 0 at its horizon to 1 far away")

    def _find_photon_spheres(self) -> None:
        """With spin these are the peaks of the same potential, and then the orbits follow."""
        u = self.grid[: -1 if self.end is End.THROAT else None]
        slope = self._potential_slope(u)
        peaks = photon_orbits.peaks(lambda u: self._potential_slope(u) > 0, u, slope)
        # The potential may have a maximum at the end, where a throat is then a photon sphere.
        rises_to_end = bool(slope[-1] > 0 and not self.reflects)
        if self.end is End.THROAT and peaks and abs(slope[u > peaks[-1]]).max(initial=0) < 1e-10:
            peaks, rises_to_end = peaks[:-1], True  # that peak is the throat's, but for rounding
        at_end = [self.u_last] * rises_to_end
        self._barriers = barriers = np.array([*peaks, *at_end])
        heights = barriers**2 * self.delta(barriers)
        if rises_to_end and self.end is not End.THROAT:  # where the series has lost its digits
            heights[-1] = self.series.end.potential
        spheres = barriers if self.end is End.THROAT else np.array(peaks)
        self._spheres = tuple(self._radius_of_barrier(each) for each in spheres)
        self.u_outermost_photon_orbit = spheres[0] if spheres.size else math.inf
        self.has_inner_images = self.reflects or bool(heights.argmax())

        if barriers.size:
            highest = float(barriers[heights.argmax()])
            self.photon_sphere = self._radius_of_barrier(highest)
            self.critical_b = 0.5 / math.sqrt(heights.max())
            size = self.critical_b / CRITICAL_IMPACT_PARAMETER
        else:
            self.photon_sphere, self.critical_b = self.innermost, 0.0
            highest, size = self._strongest_bending(u, slope)
        self.relative_size, self._u_of_outline = size, highest if barriers.size else math.inf
        if highest > u[-1] and self.u_end == math.inf:  # the potential levels off only as ρ → 0
            highest = float(u[(u * u * self.delta(u) > heights.max() / 2).argmax()])
        self.length = 1 / highest  # in M: the unit in which the kernels measure ρ
        turns = math.inf if self.reflects else float(barriers[-1])
        self._range = turns, self.u_outermost_photon_orbit
        if self.spin:
            self._find_spinning_orbits()

    def _strongest_bending(self, u: Array, slope: Array) -> tuple[float, float]:
        """The u that is nearest to being a photon sphere, and the size that it gives the lens. Both
        go over into those of a photon sphere, as one appears."""
        least, potential = int(slope.argmin()), u * u * self.delta(u)
        if slope[least] < 0.9 and least < u.size - 1:
            size = (
                (1 - slope[least]) * 0.5 / math.sqrt(potential[least]) / CRITICAL_IMPACT_PARAMETER
            )
            return float(u[least]), max(float(size), _LEAST_SIZE)
        return float(u[((potential > 1 / 27) | (u > self.u_end / 2)).argmax()]), _LEAST_SIZE

    def _radius_of_barrier(self, u: float) -> float:
        if u != self.u_last:
            return float(self.radius_at(u))
        return self.horizon if self.end is End.THROAT else self.innermost

    def _find_spinning_orbits(self) -> None:
        """Light circles in the plane where 1 − force_term ± 2a u √(ρ f′/2) = 0."""

        def orbit(spin: float) -> float:
            def is_outside(u: Array) -> Array:
                kepler = u * np.sqrt(np.maximum(self.half_r_df(u), 0))
                return np.asarray(1 - self.force_term(u) + 2 * spin * kepler > 0)

            outside = np.append(is_outside(self.grid), False)
            if len(self._barriers) > 1 or (np.diff(outside).sum() > 1 and spin < 0):
                raise ValueError("has several photon spheres, and then it cannot spin")
            first = int(outside.argmin())
            return find_boundary(
                is_outside, *np.append(self.grid, self.u_end)[first - 1 : first + 1]
            )

        along, against = orbit(self.spin), orbit(-self.spin)
        self._range, self.u_outermost_photon_orbit = (
            (max(along, against), min(along, against)),
            along,
        )
        self.photon_sphere = 0.5 / along
        self._spheres = (self.photon_sphere,)
        self.critical_b = -float(self.critical_curve(90, 3)[0][1])
        # As for Kerr's hole, the picture's scale is that of the same f without spin.
        self._u_of_outline = static = orbit(0)
        shadow = 0.5 / static / math.sqrt(1 - self.one_minus_f(static))
        self.relative_size = shadow / CRITICAL_IMPACT_PARAMETER

    @property
    def photon_spheres(self) -> tuple[float, ...]:
        return self._spheres

    @property
    def u_end(self) -> float:
        return self.series.u_end

    @property
    def photon_orbit_range(self) -> tuple[float, float]:
        return self._range

    def u_at(self, radius: Array | float) -> Array:
        if not self._coordinate:
            return super().u_at(radius)
        return self._coordinate.u_at(2 * np.asarray(radius, float))

    def radius_at(self, u: Array | float) -> Array:
        if not self._coordinate:
            return super().radius_at(u)
        return np.asarray(self._coordinate.radius_at(np.asarray(u, float)) / 2)

    def conformal_factor(self, u: Array | float) -> Array | float:
        return np.exp(self._log_conformal(u)) if self._log_conformal else 1.0

    def areal_radius(self, radius: Array | float) -> Array:
        if not self._coordinate:
            return super().areal_radius(radius)
        return np.asarray(self.conformal_factor(u := self.u_at(radius)) * 0.5 / u)

    def radius_of_area(self, areal_radius: float) -> float:
        if not self._coordinate:
            return areal_radius
        u = find_boundary(
            lambda u: self.conformal_factor(u) > 2 * areal_radius * u, 0, self.grid[-1]
        )
        return float(f"{self.radius_at(u):.13g}")

    def one_minus_f(self, u: Array | float) -> Array:
        return self._one_minus_f(u)

    def half_r_df(self, u: Array) -> Array:
        return self._r_df(u) / 2

    def force_term(self, u: Array) -> Array:
        return self.one_minus_f(u) + self.half_r_df(u)

    def delta(self, u: Array | float) -> Array:
        return np.asarray(1 - self.one_minus_f(u) + (self.spin * u) ** 2)

    def _potential_slope(self, u: Array) -> Array:
        """d(u² delta)/du, over 2u."""
        return np.asarray(1 - self.force_term(u) + 2 * (self.spin * u) ** 2)

    def radial_force(self, u: Array) -> Array:
        if self.end is End.THROAT:  # beyond it lies our side's mirror image
            mirrored = np.minimum(u, 2 * self.u_end - u)
            return np.asarray(
                np.where(u > mirrored, 1, -1)
                * mirrored
                * self._potential_slope(np.maximum(mirrored, 0))
            )
        return np.asarray(-u * self._potential_slope(np.clip(u, 0, self.u_last)))

    def traps_light_at(self, radius: float) -> bool:
        u, barriers = float(self.u_at(radius)), self._barriers
        higher = barriers[barriers**2 * self.delta(barriers) > u * u * self.delta(u)]
        turns_within = self.reflects or self.end is End.THROAT or (higher > u).any()
        return bool((higher < u).any() and turns_within and not self.spin)

    def outline(self, r_out: float) -> tuple[float, float]:
        u = min(float(self.u_at(r_out)), self._u_of_outline)
        return float(self.conformal_factor(u)) * 0.5 / u, float(self.minus_g_tt(u))

    def critical_curve(self, inclination: float, points: int = 720) -> tuple[Array, Array]:
        angle = np.linspace(0, 2 * np.pi, points)
        distance: Array | float = self.critical_b or np.nan
        if self.spin:
            span = self._range[1] * 0.99, min(self._range[0] * 1.01, self.u_end)
            distance = (
                photon_orbits.spinning_shadow(self.delta, self.spin, span, inclination, angle) / 2
            )
        return distance * np.cos(angle), distance * np.sin(angle)

    def tortoise(self, u: Array) -> Array:
        """The integral of (1 + a²u²) dρ / delta."""
        rho = 1 / np.asarray(u)
        log = np.log(np.fmax(rho - 1 / self.u_end, 1e-30))
        return np.asarray(rho + 2 * np.log(rho) + self._tortoise_excess(log))

    @functools.cached_property
    def _tortoise_excess(self) -> Piecewise:
        """r* − ρ − 2 ln ρ, against the logarithm of the distance in ρ from the end."""

        def rate(log: Array) -> Array:
            u = 1 / (1 / self.u_end + (height := np.exp(log)))
            return np.asarray(
                height * (self.one_minus_f(u) / np.maximum(self.delta(u), 1e-15) - 2 * u)
            )

        # A metric that has only just lost its horizon has a sharp peak of 1 / delta.
        f = self.delta(self.grid)
        dips = self.grid[1:-1][(f[1:-1] < f[:-2]) & (f[1:-1] <= f[2:]) & (f[1:-1] < 0.1)][:4]
        edges = [np.arange(-16 if self.end is End.HORIZON else -26, 28.1, 0.25)]
        for dip in dips.tolist():
            bottom = find_boundary(lambda u: self.half_r_df(u) > 0, 0.99 * dip, 1.01 * dip)
            offsets = np.geomspace(1e-8, 0.5, 32)
            edges.append(math.log(1 / bottom - 1 / self.u_end) + np.append(-offsets, offsets))
        excess = Piecewise.interpolating(rate, np.unique(np.concatenate(edges)), 10)
        # Where f falls off more slowly there is no limit, and a delay's constant is free.
        at_disk = float(excess.integral(from_end=True)(np.log([2 * self.length]))[0])
        return excess.integral(from_end=True, start=-at_disk * (abs(at_disk) > 100))

    def _turning_point(self, b: Array) -> Array:
        """The least u at which the potential is 1/b², by bisection; NaN if there is none."""
        u = np.unique([0, *self.grid, *self._barriers, self.u_last])
        highest = np.maximum.accumulate(u * u * self.delta(u))
        with np.errstate(divide="ignore"):
            wanted = 0.25 / (b * b)
        above = np.searchsorted(highest, wanted).clip(1, u.size - 1)
        outer, inner = np.maximum(u[above - 1], np.minimum(0.1 / np.fmax(b, 1), u[1])), u[above]
        for _ in range(64):
            middle = np.sqrt(inner * outer)
            is_beyond = middle**2 * self.delta(middle) > wanted
            outer, inner = np.where(is_beyond, outer, middle), np.where(is_beyond, middle, inner)
        return np.where(self.reflects | (b > self.critical_b), outer, np.nan)

    def closest_approach(self, b: Array) -> Array:
        return self.radius_at(self._turning_point(b))

    def angle_within(self, u_start: float, b: Array) -> Array:
        """What a ray sweeps from `u_start` to its turning point and back. The nodes crowd towards
        that point, and towards any place on the way where it may nearly turn back."""
        nodes, weights = gauss_legendre(_PASSAGE_NODES)
        fractions, weights = np.sin(np.pi / 2 * nodes) ** 2, weights * np.pi * np.sin(np.pi * nodes)
        turn, angle = self._turning_point(b), np.zeros(b.shape)
        is_on_the_way = (u_start < 1 / self.length) & (turn > 1 / self.length)
        slowest = np.where(is_on_the_way, 1 / self.length, (u_start + turn) / 2)
        for end in (u_start, turn):
            u = slowest[..., None] + np.multiply.outer(end - slowest, fractions)
            slope2 = 0.25 / b[..., None] ** 2 - u * u * self.delta(u)
            angle += abs(end - slowest) * (slope2**-0.5 @ weights)
        return angle

    def deflection(self, b: Array) -> Array:
        """By quadrature of the excess over flat space, with u = turning point × sin(angle)."""
        nodes = (np.arange(_NODES) + 0.5) * (np.pi / 2 / _NODES)
        angle, weights = np.pi / 2 * (1 - np.cos(nodes)), np.sin(nodes) * (np.pi**2 / 2 / _NODES)
        weights[0] += np.pi - weights.sum()  # which takes away the midpoint rule's leading error
        sin, cos2, found = np.sin(angle), np.cos(angle) ** 2, []
        for some in np.array_split(self._turning_point(b).reshape(-1, 1), b.size // 100 + 1):
            lost = (self.one_minus_f(some) - sin**2 * self.one_minus_f(some * sin)) / cos2
            found.append(np.expm1(-0.5 * np.log1p(-lost)) @ weights)
        return np.concatenate(found).reshape(b.shape)
