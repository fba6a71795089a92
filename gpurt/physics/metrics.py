"""Any metric but Kerr's, and all that follows from its series. `Hole` documents the members.

A static metric is C² (−f dt² + dρ²/f + ρ² dΩ²), as hole.py explains. A spinning one is Kerr's with
the mass function r (1 − f) / 2 in place of M, and has C = 1. With u = 1/ρ in M and

    force_term = 1 − f + ρ f′/2,

light without spin obeys u″ = u (force_term − 1). `MetricLight` has what concerns light, and
`Metric` adds the orbits of gas.
"""

import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev

from gpurt.physics import Array
from gpurt.physics.hole import End
from gpurt.physics.metric_light import MetricLight
from gpurt.physics.metric_sampling import MetricSeries
from gpurt.physics.piecewise import Piecewise
from gpurt.physics.series import find_boundary

_COMPLEX_STEP = 1e-30
_WEAKEST = 1e-11  # the least squared speed of an orbit that rounding leaves alone


class Metric(MetricLight):
    """Raises ValueError with the reason, for a metric that cannot be traced."""

    def __init__(self, series: MetricSeries, spin: float = 0.0) -> None:
        super().__init__(series, spin)
        with np.errstate(all="ignore"):
            # With g_tt = −1, as in Ellis's wormhole, gas rests where it is.
            self._is_weightless = bool((abs(self.minus_g_tt(self.grid) - 1) < 1e-9).all())
            self._find_stable_orbits()

    def orbit_speed2(self, u: Array) -> Array:
        """(k / u)², with the k of `orbit_factors`. Without spin, k² = Ω² = A′ / (R²)′."""
        if not self._log_conformal:
            return self.half_r_df(u) * (not self._is_weightless)
        if self.end is End.THROAT:  # where both derivatives vanish
            u = u + np.minimum(self.u_end * (1 - 1e-5) - u.real, 0)
        widening = self._conformal_slope(u)
        speed2 = (self.half_r_df(u) - widening * (1 - self.one_minus_f(u))) / (1 - widening)
        return np.asarray(speed2 * (not self._is_weightless))

    def orbit_factors(self, u: Array) -> tuple[Array, Array]:
        speed2 = self.orbit_speed2(u)
        kepler = u * np.sqrt(speed2 * (speed2.real > 0))
        return kepler, np.sqrt(1 - self.one_minus_f(u) - speed2 + 2 * self.spin * kepler)

    def _orbit(self, u: Array) -> tuple[Array, Array, Array]:
        """Ω, E and L. A complex u gives their derivatives too."""
        (kepler, norm), a = self.orbit_factors(u), self.spin
        scale = self.conformal_factor(u) / norm
        energy = (1 - self.one_minus_f(u) + a * kepler) * scale
        return kepler / (1 + a * kepler), energy, (kepler / (u * u) - a) * scale + a * energy

    def _orbit_with_slopes(self, u: Array) -> tuple[Array, Array]:
        """Rows of Ω, E and L, and of their derivatives against ln ρ."""
        values = np.array(self._orbit(u * (1 - 1j * _COMPLEX_STEP)))
        return values.real, values.imag / _COMPLEX_STEP

    def _stability(self, u: Array) -> Array:
        """d ln L² / d ln ρ, which is positive where circular orbits are stable."""
        (_, _, l_z), (_, _, slope) = self._orbit_with_slopes(u)
        return np.asarray(2 * slope / l_z)

    def _find_stable_orbits(self) -> None:
        """Takes the range outside the photon orbits that ends in a marginally stable orbit of the
        least angular momentum. If no range ends so, it takes the outermost."""
        self.isco, self.has_isco, self.has_orbits = self.innermost, False, self._is_weightless
        if self._is_weightless:
            return
        # Next to a throat, the orbits' formulas are 0/0.
        last = self.u_end * (1 - 2e-3) if self.end is End.THROAT else self.u_at(self.innermost)
        u = self.grid[self.grid < min(self.u_outermost_photon_orbit, float(last))]

        def stability_at(u: Array) -> Array:
            return np.where(self.orbit_speed2(u) > _WEAKEST, self._stability(u), np.nan)

        stability = np.append(stability_at(u), np.nan)
        ends = np.flatnonzero(np.diff(stability > 0, prepend=False)).reshape(-1, 2)
        bands = [(a, z) for a, z in ends if stability[a:z].max() > 1e-3]
        if not bands:
            return
        marginal = [(a, z) for a, z in bands if stability[z] <= 0]
        first, last = min(
            marginal, key=lambda band: self._orbit(u[band[1] - 1])[2], default=bands[0]
        )
        self.has_orbits, self.has_isco = True, bool(marginal)
        self.outermost_orbit = float(self.radius_at(u[first]))
        if last < u.size:
            edge = find_boundary(lambda u: stability_at(u) > 0, u[last - 1], u[last])
            self.isco = float(self.radius_at(edge))

    def angular_velocity(self, radius: Array | float) -> Array:
        with np.errstate(invalid="ignore"):
            kepler, _ = self.orbit_factors(self.u_at(radius))
        return np.asarray(2 * kepler / (1 + self.spin * kepler))

    def circular_orbit(self, radius: float) -> tuple[float, float]:
        if not self.has_orbits:
            return 1, 0
        _, energy, l_z = self._orbit(self.u_at(radius))
        return float(energy), float(l_z)

    def plunge_velocity(self, u: Array) -> Array:
        past_isco = np.maximum(u - self.u_isco, 0)
        return np.asarray(np.sqrt(np.maximum(past_isco**3 * self.plunge_factor(u), 0)))

    def _plunge_velocity2(self, u: Array) -> Array:
        (energy, l_z), a, factor = self.isco_orbit, self.spin, self.conformal_factor(u)
        l_minus_ae = (l_z - a * energy) / factor
        radial = energy / factor - a * l_minus_ae * u * u
        return np.asarray(radial**2 - self.delta(u) * (1 + (l_minus_ae * u) ** 2))

    def plunge_factor(self, u: Array) -> Array:
        """(dρ/dτ)² of plunging gas, divided by its triple root at the last stable orbit."""
        if not self.has_isco:
            return np.zeros_like(u)
        near, past_isco = self._plunge_factor_near_isco, np.maximum(u - self.u_isco, 0)
        is_near = past_isco < near.domain[1] / 2
        far = self._plunge_velocity2(u) / np.where(is_near, 1, past_isco) ** 3
        return np.asarray(np.where(is_near, near(np.minimum(past_isco, near.domain[1])), far))

    @functools.cached_property
    def _plunge_factor_near_isco(self) -> Chebyshev:
        """The quotient is 0/0 at the orbit, so it is interpolated from both sides."""
        reach = 0.1 * min(self.u_isco, self.u_end - self.u_isco)
        return Chebyshev.interpolate(
            lambda past: self._plunge_velocity2(self.u_isco + past) / past**3, 9, [-reach, reach]
        )

    @functools.cached_property
    def plunges(self) -> bool:
        if not self.has_isco:
            return self.isco <= self.innermost
        within = self.grid[(self.grid > self.u_isco) & (self.grid < self.u_at(self.innermost))]
        return bool((self._plunge_velocity2(within) > -1e-11).all())

    def page_thorne_flux(self, radius: Array) -> Array:
        if self._is_weightless:
            return np.zeros_like(radius)
        u = self.u_at(np.clip(radius, self.isco, self.outermost_orbit))
        (rate, energy, l_z), (shear, _, _) = self._orbit_with_slopes(u)
        torque = np.maximum(self._torque(np.log(self.u_isco / u)), 0) * (radius > self.isco)
        area = 4 * np.pi * self.conformal_factor(u) ** 3 / u**2  # 4π √−g dr / d ln ρ
        # Where a heavy halo makes Ω rise outwards, the formula would give less than nothing.
        return np.asarray(np.maximum(-shear, 0) * torque / (area * (energy - rate * l_z) ** 2))

    @functools.cached_property
    def _torque(self) -> Piecewise:
        """The integral of (E − ΩL) dL from the last stable orbit, against ln(ρ / its ρ)."""

        def integrand(log: Array) -> Array:
            (rate, energy, l_z), slopes = self._orbit_with_slopes(self.u_isco * np.exp(-log))
            return np.asarray((energy - rate * l_z) * slopes[2])

        span = math.log(self.u_isco / float(self.u_at(self.outermost_orbit)))
        crowded = np.geomspace(1e-3 if self.has_isco else 1e-9, 1, 12 if self.has_isco else 40)
        edges = np.unique(np.minimum([0, *crowded, *np.arange(1.25, span + 0.25, 0.25)], span))
        return Piecewise.interpolating(integrand, edges, 12).integral()
