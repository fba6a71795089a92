"""The clocks along a fall from rest at infinity, with no angular momentum. Lengths are in M."""

import dataclasses
import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev

from gpurt.physics import Array
from gpurt.physics.observers import BoyerLindquistPoint

_DEGREE = 96  # of the series in ln ρ, which is ln r in most metrics


class Fall:
    """From a place down to the radius `end`. The polar angle stays as it is."""

    def __init__(self, start: BoyerLindquistPoint, end: float) -> None:
        self._start, self._end, self.hole = start, end, start.hole
        span = [self._log(end), self._log(start.r)]
        self._proper_time, self._ingoing_time = (
            -Chebyshev.interpolate(self._rate, _DEGREE, span, args=(clock,)).integ(lbnd=span[1])
            for clock in (0, 1)
        )

    def _log(self, r: float) -> float:
        return -math.log(self.hole.u_at(r / 2))

    def _rate(self, logs: Array, clock: int) -> Array:
        """Of the proper time, or of the ingoing time t + r*, against −ln ρ. The usual form of the
        second is 0/0 at the horizon, and this one is not."""
        rates, hole = [], self.hole
        for r in (2 * hole.radius_at(np.exp(-logs))).tolist():
            at, a = dataclasses.replace(self._start, r=r), hole.spin
            rho2, sigma, big_a = at.u**-2 + a * a, at.sigma, at.big_a
            inflow = at.fall_speed * math.sqrt(big_a)  # −C² Σ dρ/dτ
            ingoing = (rho2**2 * sigma - big_a * (a * at.sin) ** 2) / (big_a + rho2 * inflow)
            rates.append(at.conformal_factor**2 / at.u * (ingoing if clock else sigma) / inflow)
        return np.array(rates)

    def ingoing_time(self, r: float) -> float:
        """Its gain since the start."""
        return float(self._ingoing_time(self._log(r)))

    def radius_after(self, fraction: float) -> float:
        """Of the fall's proper time. Newton's method runs on ρ^1.5, which is nearly linear."""
        if not 0 < fraction < 1:
            return self._end if fraction >= 1 else self._start.r
        target, rate = fraction * self._proper_time(self._log(self._end)), self._proper_time.deriv()
        ends = np.exp(1.5 * self._proper_time.domain).tolist()
        power = ends[1] + fraction * (ends[0] - ends[1])
        for _ in range(30):
            log = math.log(power) / 1.5
            change = float((self._proper_time(log) - target) / rate(log))
            power = min(max(power * (1 - 1.5 * change), ends[0]), ends[1])
            if abs(change) < 1e-13:
                break
        return 2 * float(self.hole.radius_at(power ** (-2 / 3)))


fall_between = functools.lru_cache(maxsize=8)(Fall)
