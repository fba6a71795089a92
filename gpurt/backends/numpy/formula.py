"""Rays in any static metric, and their travel time (kernels/spacetimes/formula.h and clock.h)."""

import numpy as np

from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.schwarzschild import SchwarzschildRays, by_steps
from gpurt.backends.numpy.series import quick_pull
from gpurt.backends.numpy.steppers import FIRST_STRIDE, STRIDE, first_stride, leap, rk4, stride
from gpurt.backends.params import Formula
from gpurt.physics import Array


def force_of(formula: Formula, w: Array) -> Array:
    force: Array = w * (quick_pull(formula, w) - 1)
    return force


def leap_size(w: Array, slope: Array, least: Array | float, longest: Array | float) -> Array:
    """A fractional power of w is not smooth at infinity, so leaps shorten towards it."""
    slow = 1 / np.maximum(np.abs(slope), 1)
    return np.asarray(np.fmin(np.fmax(w / (2 * np.abs(slope)), slow * least), slow * longest))


class FormulaRays(SchwarzschildRays):
    def __init__(self, photons: Photons) -> None:
        self.spacetime = photons.geometry.spacetime
        self.formula = formula = self.spacetime.formula
        self.photon_sphere, self.critical = formula.photon_sphere, formula.critical
        self.horizon = formula.photon_sphere / self.spacetime.r_plus
        self.dear = formula.dear
        super().__init__(photons)

    def force(self, w: Array) -> Array:
        return force_of(self.formula, w)

    def top(self, slope: Array) -> Array:
        return np.asarray(
            self.formula.top[0] + slope * (self.formula.top[1] + self.formula.top[2] * slope**2)
        )

    def under_way(self, left: Array) -> Array:
        return np.flatnonzero((left > 0) & (self.state[0] >= 0) & (self.state[0] < self.horizon))

    def sweep(self, span: Array, gone: Array) -> None:
        doomed = (self.state[1] > 2) & (span * self.state[1] > 1.5 * self.horizon)
        self.state[0, doomed] = np.inf
        if self.spacetime.leap:
            self._leap_over(span * ~gone)
        elif self.dear:
            self._stride_over(np.where(gone | doomed, 0, span))
        else:
            super().sweep(span, gone | doomed)

    def _leap_over(self, left: Array) -> None:
        for _ in range(self.spacetime.max_steps):
            if not (some := self.under_way(left)).size:
                break
            w, dw = self.state[:2, some]
            h = np.fmin(leap_size(w, dw, self.formula.least, self.spacetime.leap), left[some])
            self.state[:2, some] = leap(w, dw, h, self.force, lambda *_: 0)[:2]
            left[some] -= h

    def _stride_over(self, span: Array) -> None:
        if not (some := np.flatnonzero(span > 0)).size:
            return
        pace = np.maximum(np.abs(self.state[1, some]), 1) / (STRIDE * self.spacetime.step)
        steps = np.maximum(np.ceil(span[some] * pace - 1 / FIRST_STRIDE), 0)
        order, finished = by_steps(steps)
        some, h = some[order], (span[some] / (steps + 1 / FIRST_STRIDE))[order]
        state = first_stride(self.state[0, some], self.state[1, some], h, self.force)
        for done in finished:
            state[:, done:] = stride(state[:, done:], h[done:], self.force)
        self.state[:2, some] = state[:2]


class ClockedRays(FormulaRays):
    """Taken to their crossings of those orders: by leaps, or with a `pace` by RK4."""

    def __init__(self, photons: Photons, orders: Array | int, pace: float = 0) -> None:
        super().__init__(photons)
        self.reach = photons.energy * self.photon_sphere / self.b
        self.first_way = np.where(photons.start_du < 0, -1.0, 1.0)
        self.way, self.turn = self.first_way, np.full_like(self.b, self.spacetime.u_inner_orbit)
        self.plain, self.stray, self._stray_rate = 0 * self.b, 0 * self.b, 1 / self.b
        left = self.angle_to_disk() + np.pi * (orders - int(self.geometry.camera.cos_i == 0))
        for _ in range(self.spacetime.max_steps):
            if not (some := self.under_way(left)).size:
                break
            most = np.zeros_like(left)
            most[some] = left[some]
            left = left - self._advance(most, pace)

    def _rate(self, w: Array, slope: Array) -> Array:
        rate: Array = self.photon_sphere / (self.reach + self.way * slope)
        return rate

    def _advance(self, most: Array, pace: float) -> Array:
        w, dw = self.state[:2].copy()
        pull, longest = self.force(w), self.spacetime.leap
        # No step may take the slope far past 0, towards the pole of the rate.
        most = np.fmin((self.reach + np.abs(dw)) / np.abs(pull) * (pace or longest / 2), most)
        if pace:
            h = np.fmin(pace * self.formula.care / np.maximum(np.abs(dw), 1), most)
            end, slope = rk4(w, dw, h, self.force, self.dear)
            middle = (dw + slope) / 2 + h / 8 * (pull - self.force(end))
            time = h / 6 * (self._rate(w, dw) + 4 * self._rate(w, middle) + self._rate(w, slope))
            centre = (w + end) / 2 + h / 8 * (dw - slope)
            stray = self.stray + h / 2 * self._stray_rate
            self._stray_rate += h * stray * (self.force(centre + 0.01) - self.force(centre)) * 100
            self.stray = stray + h / 2 * self._stray_rate
        else:
            h = np.fmin(leap_size(w, dw, self.formula.least, longest), most)
            (end,), (slope,), time = leap(w[None], dw[None], h, self.force, self._rate)
        self.state[:2], self.plain = (end, slope), self.plain + time
        turned = self.way * slope < 0
        self.turn = np.where(turned, self.u, self.turn)
        self.way = np.where(turned, -self.way, self.way)
        return np.asarray(h)

    def parts(self) -> Array:
        return np.array([self.plain, self.first_way * self.turn, self.way * self.u], float)
