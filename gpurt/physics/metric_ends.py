"""Finds the inner end of a static metric, ds² = −A dt² + dr²/B + R² dΩ². Lengths are in M.

Going inwards, our side ends where A, B or R is no longer a positive number, where R has a minimum,
or at r = 0. The limits of the three functions there tell which kind of end it is.
"""

import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import End
from gpurt.physics.ode import gauss_legendre
from gpurt.physics.series import Function, end_of_positive, find_boundary, least_between

_NEAREST = 1e-5  # the least radius that is searched
_GAPS = np.array([1e-6, 1e-9])  # from the end, over its radius: where the limits are taken
_NEARER_GAPS = np.array([1e-10, 1e-12])  # for A and R, which may be on the point of vanishing
_ASYMMETRY = 1e-6


class MetricFunctions(NamedTuple):
    """The user's A, B and R. None stands for B = A, and for R = r."""

    time: Function
    radial: Function | None = None
    areal: Function | None = None

    def areal_radius(self, r: Array) -> Array:
        return self.areal(r) if self.areal else r

    def potential(self, r: Array) -> Array:
        """A / R². A ray turns back where this is 1/b²."""
        return np.asarray(self.time(r) / self.areal_radius(r) ** 2)

    def u_rate(self, r: Array) -> Array:
        """−du/dr = √(A/B) / R², which defines the coordinate u of hole.py."""
        ratio = np.sqrt(self.time(r) / self.radial(r)) if self.radial else 1
        return np.asarray(ratio / self.areal_radius(r) ** 2)


class InnerEnd(NamedTuple):
    kind: End
    radius: float
    potential: float = 0.0  # its limit at a singularity or a centre, which may be infinite


def inner_end(metric: MetricFunctions, farthest: float) -> InnerEnd:
    r = np.geomspace(farthest, _NEAREST, 5400)
    edge = max(end_of_positive(f, r) for f in metric if f)
    narrowest = _narrowest(metric.areal, r[r > 0.99 * edge]) if metric.areal else 0
    # In isotropic coordinates, R is least at the horizon.
    is_neck = narrowest > edge * (1 + 1e-8)
    radius = narrowest if is_neck else edge
    near, nearer = (radius + (radius or 1) * gaps for gaps in (_GAPS, _NEARER_GAPS))
    areal, time = metric.areal_radius(nearer), metric.time(nearer)
    has_area, has_time = abs(areal[1] / areal[0] - 1) < 2e-7, abs(time[1] / time[0] - 1) < 0.1

    vanishes = time[1] < (1e-10 if metric.radial or has_time else 1e-7)
    if has_area and vanishes and _has_finite_surface_gravity(metric, radius):
        return InnerEnd(End.HORIZON, radius)
    if has_area and has_time:
        if _flare(metric, radius) < 0.01:
            _check_symmetric(metric, radius, goes_on=is_neck or not radius)
            return InnerEnd(End.THROAT, radius)
        if not radius:
            raise ValueError("goes on past r = 0; shift r so that the metric ends at r ≥ 0")
    is_regular = areal[1] < 1e-6 and has_time and abs(_flare(metric, radius) - 1) < 1e-3
    potential = metric.potential(near)
    reflects = not potential[1] < potential[0] * (1 + 1e-4)
    kind = End.CENTRE if is_regular else End.SINGULARITY
    return InnerEnd(kind, radius, math.inf if reflects else float(potential[1]))


def _has_finite_surface_gravity(metric: MetricFunctions, radius: float) -> bool:
    """Where A comes to 0: whether dA/du stays finite."""
    gaps = (radius or 1) * np.array([1e-4, 1e-6])
    outer, inner = metric.time(radius + gaps) / (gaps * metric.u_rate(radius + gaps))
    return not inner > 3 * outer


def _narrowest(areal: Function, r: Array) -> float:
    """The outermost minimum of R among those falling radii; 0 if there is none."""
    values = areal(r)
    for rising in np.flatnonzero(values[1:] > np.fmin.accumulate(values[:-1]) * (1 + 1e-13))[:1]:
        least = int(values[: rising + 1].argmin())
        return least_between(areal, r[max(least - 1, 0)], r[rising + 1])
    return 0.0


def _flare(metric: MetricFunctions, radius: float) -> float:
    """dR/dℓ just outside the end, with ℓ the proper length. It is 0 at a throat."""
    near = radius + (radius or 1) * np.array([1e-7, 2e-7])
    slope = np.diff(metric.areal_radius(near))[0] / (near[1] - near[0])
    return float(abs(slope) * np.sqrt((metric.radial or metric.time)(near)[0]))


def _check_symmetric(metric: MetricFunctions, throat: float, goes_on: bool) -> None:
    """Where r goes on beyond a throat, A and u there must mirror those on our side, at equal R.

    Where r turns back instead, as B comes to 0, the two sides have the same functions.
    """
    if not goes_on:
        return
    nodes, weights = gauss_legendre(48)
    size = float(metric.areal_radius(np.array([throat + 1e-9]))[0])
    for ours in throat + (throat or size) * np.array([0.2, 1, 3]):
        same = float(metric.areal_radius(np.array([ours]))[0])
        beyond = throat - size * np.geomspace(1e-4, 1e3, 3000)
        beyond = beyond[int((metric.areal_radius(beyond) >= same).argmax())]
        theirs = find_boundary(lambda r: metric.areal_radius(r) < same, throat, beyond)  # noqa: B023
        sides = np.array([ours, theirs])
        rates = metric.u_rate((throat + np.outer(sides - throat, nodes)).ravel()).reshape(2, -1)
        pairs = np.array([metric.time(sides), rates @ weights * abs(sides - throat)])
        if not (abs(pairs[:, 1] / pairs[:, 0] - 1) < _ASYMMETRY).all():
            raise ValueError(
                f"has a throat at r = {throat:.6g} M whose two sides differ, and only a symmetric "
                "one can be traced"
            )
