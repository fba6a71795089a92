"""A static hole, ds² = −f dt² + dr²/f + r² dΩ², and all that follows from its f.

`Hole` documents the members that it shares with Kerr's. They come from three Chebyshev series:

    one_minus_f = 1 − f        half_r_df = r f′ / 2        force_term = one_minus_f + half_r_df

With u = 1/r in M, light obeys u″ = u (force_term − 1). A circular orbit has Ω² = u² half_r_df, and
(1 / u^t)² = 1 − force_term.
"""

import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.legendre import leggauss

from gpurt.physics import Array
from gpurt.physics.hole import Hole
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER
from gpurt.physics.series import Series, find_boundary

_FARTHEST = 4e6  # beyond the widest disk
_NODES = 1000  # of the quadrature for a deflection. They crowd towards infinity.
_S = Chebyshev([0.5, 0.5], domain=[0, 1])  # the variable of the series


class Metric(Hole):
    """Raises ValueError with the reason, for a metric that cannot be traced."""

    def __init__(self, series: Series) -> None:
        self.series, self.horizon = series, series.horizon / 2
        # Each series is stored divided by its variable, so that it is exactly 0 at infinity.
        self.one_minus_f: Chebyshev = Chebyshev(series.terms, domain=[0, 1]) // _S
        self.half_r_df: Chebyshev = self._slope(self.one_minus_f) / 2
        self.force_term: Chebyshev = self.one_minus_f + self.half_r_df
        ends = Chebyshev(series.terms)(np.array([-1, 1]))
        f = self.delta(self.horizon * np.geomspace(1.01, 1e3))
        if not (np.allclose(ends, [0, 1], atol=1e-6) and (f > 0).all()):
            raise ValueError("has a series that does not rise from 0 at its horizon to 1 far away")
        self._slopes = self._slope(self.half_r_df), self._slope(self.force_term)
        with np.errstate(all="ignore"):
            self.photon_sphere = self._photon_sphere()
            self.critical_b = float(self.impact(self.photon_sphere))
            self.isco, self.outermost_orbit = self._stable_orbits()
        self.relative_size = self.critical_b / CRITICAL_IMPACT_PARAMETER

    def variable(self, u: Array | float) -> Array:
        """The series' variable, which runs from 0 at infinity to 1 at the horizon."""
        return np.asarray((u * self.series.horizon) ** 0.5**self.series.roots)

    def _at(self, over_variable: Chebyshev, radius: Array | float) -> Array:
        s = self.variable(0.5 / radius)
        return np.asarray(s * over_variable(s))

    def _slope(self, over_variable: Chebyshev) -> Chebyshev:
        """The derivative against ln u, stored in the same way."""
        slope: Chebyshev = (_S * over_variable).deriv() / 2**self.series.roots
        return slope

    def _photon_sphere(self) -> float:
        radii = self.horizon * (1 + np.geomspace(1e4, 1e-4, 3000))
        outside = self._at(self.force_term, radii) < 1
        spheres = np.flatnonzero(outside[1:] != outside[:-1])
        if spheres.size != 1 or not outside[0]:
            places = ", ".join(f"{2 * r:.3g}" for r in radii[spheres[:5]])
            raise ValueError(
                f"has {spheres.size} photon spheres (at {places} M), and only one can be traced"
            )
        return find_boundary(lambda r: self._at(self.force_term, r) < 1, *radii[spheres[0] :][:2])

    def _stability(self, radius: Array) -> Array:
        """d ln L² / d ln r, which is positive where circular orbits are stable."""
        half_r_df, force_term = (self._at(slope, radius) for slope in self._slopes)
        return np.asarray(
            2
            - half_r_df / self._at(self.half_r_df, radius)
            - force_term / (1 - self._at(self.force_term, radius))
        )

    def _stable_orbits(self) -> tuple[float, float]:
        """The inner and outer end of the range of stable orbits with the least angular momentum."""
        radii = np.geomspace(_FARTHEST / 2, self.photon_sphere * (1 + 1e-9), 3000)
        half_r_df = self._at(self.half_r_df, radii)
        stability = np.where(half_r_df > 1e-11, self._stability(radii), np.nan)
        ends = np.flatnonzero(np.diff(stability > 0, prepend=False, append=False)).reshape(-1, 2)
        bands = [(a, z) for a, z in ends if stability[a:z].max() > 1e-3 and stability[z] <= 0]
        if not bands:
            raise ValueError("has no stable orbits, so it can have no disk")
        first, last = min(bands, key=lambda band: self.circular_orbit(radii[band[1] - 1])[1])
        return find_boundary(lambda r: self._stability(r) > 0, *radii[last - 1 :][:2]), radii[first]

    def delta(self, radius: Array | float) -> Array:
        return 1 - self._at(self.one_minus_f, radius)

    def radial_force(self, u: Array) -> Array:
        s = self.variable(np.clip(u, 0, 1 / self.series.horizon))
        return np.asarray(u * (s * self.force_term(s) - 1))

    def impact(self, radius: Array | float) -> Array:
        """The impact parameter of the ray that turns at that radius."""
        return np.asarray(radius / np.sqrt(self.delta(radius)))

    def outline(self, r_out: float) -> tuple[float, float]:
        radius = max(r_out, self.photon_sphere)
        return radius, float(self.delta(radius))

    def critical_curve(self, inclination: float) -> tuple[Array, Array]:
        angle = np.linspace(0, 2 * np.pi, 720)
        return self.critical_b * np.cos(angle), self.critical_b * np.sin(angle)

    def angular_velocity(self, radius: Array | float) -> Array:
        return np.asarray(np.sqrt(np.maximum(self._at(self.half_r_df, radius), 0)) / radius)

    def circular_orbit(self, radius: float) -> tuple[float, float]:
        norm = math.sqrt(1 - self._at(self.force_term, radius))
        l_z = 2 * radius**2 * self.angular_velocity(radius) / norm
        return float(self.delta(radius) / norm), float(l_z)

    def orbit_factors(self, u: Array) -> tuple[Array, Array]:
        return self.angular_velocity(0.5 / u) / 2, np.sqrt(1 - self._at(self.force_term, 0.5 / u))

    def plunge_velocity(self, u: Array) -> Array:
        s = self.variable(u)
        past_isco = np.maximum(s - self.variable(0.5 / self.isco), 0)
        return np.asarray(np.sqrt(np.maximum(past_isco**3 * self.plunge_series(s), 0)))

    @functools.cached_property
    def plunge_series(self) -> Chebyshev:
        """(dr/dτ)² of plunging gas, divided by its triple root at the last stable orbit."""
        energy, l_z = self.isco_orbit
        u = math.prod([_S] * 2**self.series.roots) / self.series.horizon
        square = energy**2 - (1 - _S * self.one_minus_f) * (1 + l_z**2 * u * u)
        quotient: Chebyshev = square // (_S - float(self.variable(0.5 / self.isco))) ** 3
        return quotient

    @property
    def plunges(self) -> bool:
        s = np.linspace(self.variable(0.5 / self.isco), 1, 300)
        return bool((self.plunge_series(s) > 0).all())

    def page_thorne_flux(self, radius: Array) -> Array:
        radius = np.clip(radius, self.isco, self.outermost_orbit)
        steepness = 1 + self._at(self._slopes[0], radius) / self._at(self.half_r_df, radius) / 2
        torque = np.maximum(self._torque(np.log(radius / self.isco)), 0) * (radius > self.isco)
        # Where a heavy halo makes Ω rise outwards, the formula would give less than nothing.
        flux: Array = np.maximum(steepness, 0) * self.angular_velocity(radius) / 2 * torque
        return np.asarray(flux / (16 * np.pi * radius**2 * (1 - self._at(self.force_term, radius))))

    @functools.cached_property
    def _torque(self) -> Chebyshev:
        """The integral of (E − ΩL) dL, against ln(r / isco)."""

        def rate(log: Array) -> Array:
            radius = self.isco * np.exp(log)
            return radius**2 * self.angular_velocity(radius) * self._stability(radius)

        span = [0, math.log(self.outermost_orbit / self.isco)]
        return Chebyshev.interpolate(rate, 192, span).integ(lbnd=0)

    def tortoise(self, u: Array) -> Array:
        """The integral of dr / f, from tabulated nodes and Gauss-Legendre quadrature."""
        logs, excess = self._tortoise_nodes
        r = 1 / u
        log = np.log(np.fmax(r - self.series.horizon, math.exp(logs[0])))
        below = np.clip(np.searchsorted(logs, log) - 1, 0, logs.size - 1)
        found: Array = r + 2 * np.log(r) + excess[below] + self._excess(logs[below], log)
        return found

    def _excess(self, start: Array, end: Array) -> Array:
        """The integral of 1/f − 1 − 2/r, between two values of ln(r − horizon)."""
        total = np.zeros_like(end)
        for place, weight in zip(*leggauss(4), strict=True):
            height = np.exp(start + (end - start) * (place + 1) / 2)
            r = self.series.horizon + height
            one_minus_f = self._at(self.one_minus_f, r / 2)
            total += weight * height * (one_minus_f / np.maximum(1 - one_minus_f, 1e-15) - 2 / r)
        return np.asarray(total * (end - start) / 2)

    @functools.cached_property
    def _tortoise_nodes(self) -> tuple[Array, Array]:
        logs = np.arange(-16, 28, 0.1)
        excess = np.append(-self._excess(logs[:-1], logs[1:])[::-1].cumsum()[::-1], 0)
        # Where f falls off more slowly there is no limit, and a delay's constant is free.
        at_disk = np.interp(math.log(2 * self.isco), logs, excess)
        return logs, excess - at_disk * (abs(at_disk) > 100)

    def closest_approach(self, b: Array) -> Array:
        inner, outer = np.full_like(b, self.photon_sphere), np.maximum(4 * b, self.photon_sphere)
        for _ in range(64):
            middle = np.sqrt(inner * outer)
            within = self.impact(middle) < b
            inner, outer = np.where(within, middle, inner), np.where(within, outer, middle)
        return np.where(b > self.critical_b, outer, np.nan)

    def deflection(self, b: Array) -> Array:
        """By quadrature of the excess over flat space, with r = closest approach / sin(angle)."""
        nodes = (np.arange(_NODES) + 0.5) * (np.pi / 2 / _NODES)
        angle, weights = np.pi / 2 * (1 - np.cos(nodes)), np.sin(nodes) * (np.pi**2 / 2 / _NODES)
        weights[0] += np.pi - weights.sum()  # which takes away the midpoint rule's leading error
        sin, cos2, found = np.sin(angle), np.cos(angle) ** 2, []
        for some in np.array_split(self.closest_approach(b).reshape(-1, 1), b.size // 100 + 1):
            lost = (
                self._at(self.one_minus_f, some) - sin**2 * self._at(self.one_minus_f, some / sin)
            ) / cos2
            found.append(np.expm1(-0.5 * np.log1p(-lost)) @ weights)
        return np.concatenate(found).reshape(b.shape)
