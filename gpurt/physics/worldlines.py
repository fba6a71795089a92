"""The clocks along a fall from rest at infinity, with no angular momentum. Lengths are in M."""

import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev

from gpurt.physics import Array
from gpurt.physics.observers import BoyerLindquistPoint

_DEGREE = 96  # of the series in ln r


class Fall:
    """From a place down to the radius `end`. The polar angle stays as it is."""

    def __init__(self, start: BoyerLindquistPoint, end: float) -> None:
        self._start, self._end = start, end
        span = [math.log(end), math.log(start.r)]
        self._proper_time, self._ingoing_time = (
            -Chebyshev.interpolate(self._rate, _DEGREE, span, args=(clock,)).integ(lbnd=span[1])
            for clock in (0, 1)
        )

    def _rate(self, logs: Array, clock: int) -> Array:
        """Of the proper time, or of the ingoing time t + r*, against −ln r. The usual form of the
        second is 0/0 at the horizon, and this one is not."""
        rates = []
        for r in np.exp(logs).tolist():
            at, a = self._start._replace(r=r), self._start.hole.spin
            rho2, sigma, big_a = r * r + a * a, at.sigma, at.big_a
            inflow = at.fall_speed * math.sqrt(big_a)  # −Σ dr/dτ
            ingoing = (rho2**2 * sigma - big_a * (a * at.sin) ** 2) / (big_a + rho2 * inflow)
            rates.append(r * (ingoing if clock else sigma) / inflow)
        return np.array(rates)

    def ingoing_time(self, r: float) -> float:
        """Its gain since the start."""
        return float(self._ingoing_time(math.log(r)))

    def radius_after(self, fraction: float) -> float:
        """Of the fall's proper time. Newton's method runs on r^1.5, which is nearly linear."""
        if not 0 < fraction < 1:
            return self._end if fraction >= 1 else self._start.r
        target, rate = fraction * self._proper_time(math.log(self._end)), self._proper_time.deriv()
        ends = self._end**1.5, self._start.r**1.5
        power = ends[1] + fraction * (ends[0] - ends[1])
        for _ in range(30):
            log = math.log(power) / 1.5
            change = float((self._proper_time(log) - target) / rate(log))
            power = min(max(power * (1 - 1.5 * change), ends[0]), ends[1])
            if abs(change) < 1e-13:
                break
        return float(power ** (2 / 3))


fall_between = functools.lru_cache(maxsize=8)(Fall)
