"""Samples a metric's functions, and gives the series from which all else follows. Lengths are in M.

A hole with B = A and R = r needs one series, of its f from the horizon outwards. Any other metric
is brought to the conformal form of hole.py, with a series far away and pieces nearer to its end.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from gpurt.physics import Array
from gpurt.physics.hole import End
from gpurt.physics.metric_ends import InnerEnd, MetricFunctions, inner_end
from gpurt.physics.ode import gauss_legendre
from gpurt.physics.piecewise import Piecewise, RadialFunction
from gpurt.physics.ray_coordinate import RayCoordinate
from gpurt.physics.series import (
    FAINTEST_FEATURE,
    NOT_SMOOTH,
    Function,
    Series,
    end_of_positive,
    flat_radius,
    series_of,
    series_of_smooth,
    value_of,
)

_SIZES = {End.HORIZON: (0.1, 100), End.THROAT: (1e-3, 100)}  # the areal radii that are allowed
_LEAST_GAP = 1e-12  # from a singularity, over its radius. Nearer, rounding swamps the functions.
_LEAST_RADIUS = 1e-7  # the same for an end at r = 0
_LEAST_F = 1e-9  # of an f that vanishes at r = 0, since the series holds 1 − f
_STEEPEST = 1e14  # a potential, which only rays with b under 1e-7 can climb
_NOISE = 3e-15  # of a radius or of u


class MetricSeries(NamedTuple):
    one_minus_f: Series
    end: InnerEnd
    u_end: float  # which is infinite at a centre
    log_conformal: Series | None = None  # ln C; with None, C = 1 and u = 1/r
    coordinate: Series | None = None  # as `RayCoordinate` takes it

    @classmethod
    def of_hole(cls, one_minus_f: Series) -> "MetricSeries":
        """For a series that starts at the horizon."""
        return cls(one_minus_f, InnerEnd(End.HORIZON, one_minus_f.start), 1 / one_minus_f.start)


def sample(metric: MetricFunctions, spin: float) -> MetricSeries:
    """Raises ValueError with the reason, for a metric that cannot be traced."""
    with np.errstate(all="ignore"):
        farthest = min(flat_radius(f, name) for name, f in _tending_to_one(metric).items())
        if spin:
            return MetricSeries.of_hole(_spinning_series(metric.time, spin, farthest))
        end = inner_end(metric, farthest)
        _check_size(end.kind, float(metric.areal_radius(np.array([end.radius + 1e-12]))[0]))
        if end.kind is End.HORIZON and not (metric.radial or metric.areal):
            return MetricSeries.of_hole(series_of(metric.time, end.radius))
        return _in_pieces(metric, end, farthest)


def _tending_to_one(metric: MetricFunctions) -> dict[str, Function]:
    found = {"f": metric.time, "metric_radial": metric.radial}
    found["metric_areal / r"] = (lambda r: metric.areal_radius(r) / r) if metric.areal else None
    return {name: f for name, f in found.items() if f}


def _check_size(kind: End, areal_radius: float) -> None:
    low, high = _SIZES.get(kind, (0, math.inf))
    if not low <= areal_radius <= high * (1 + 1e-9):
        raise ValueError(f"has its {kind} at {areal_radius:.4g} M, and not from {low} to {high} M")


def _spinning_series(f: Function, spin: float, farthest: float) -> Series:
    def delta(r: Array) -> Array:
        return f(r) + (spin / r) ** 2

    horizon = end_of_positive(delta, np.geomspace(farthest, 0.01, 4000))
    if not (horizon and delta(np.array([horizon * (1 + 1e-14)]))[0] < 1e-6):
        raise ValueError(
            f"has no horizon at spin = {spin:g}, and only a static metric can do without one"
        )
    _check_size(End.HORIZON, horizon)
    return series_of(f, horizon)


def _in_pieces(metric: MetricFunctions, end: InnerEnd, farthest: float) -> MetricSeries:
    start = _start_of_far_zone(metric, end.radius, farthest)
    far = {name: series_of(f, start, name) for name, f in _tending_to_one(metric).items()}
    gaps = _gaps(metric, end, start)
    if not (metric.radial or metric.areal):
        edges = 1 / (end.radius + gaps[::-1])
        u_end = 1 / end.radius if end.radius else math.inf
        near = _adapted(lambda u: 1 - metric.time(1 / u), edges, u_end, lambda u: _NOISE * u**0)
        found = MetricSeries(near.beyond(far["f"]), end, u_end)
        _check_between_nodes(metric, found, start, lambda r: 1 / r)
        return found

    def far_value(name: str, usual: Array | float, r: Array) -> Array | float:
        return value_of(far[name], r) if name in far else usual

    smooth = MetricFunctions(
        lambda r: value_of(far["f"], r),
        (lambda r: value_of(far["metric_radial"], r)) if metric.radial else None,
        lambda r: r * far_value("metric_areal / r", 1, r),
    )
    series = _coordinate_series(metric, smooth, end.radius, start, gaps)
    coordinate = RayCoordinate(series, end.radius)
    edges = np.unique(coordinate.u_at(end.radius + gaps))
    u_end = edges[-1] if end.kind in _SIZES else _limit_of_u(coordinate, end.radius, gaps[0])

    def noise(u: Array) -> Array:
        return _NOISE * end.radius / (coordinate.radius_at(u) - end.radius + 1e-300)

    def both(of_r: Callable[[MetricFunctions, Array, Array], Array]) -> Series:
        """The series of 1 − of_r, far away and near."""
        outer = series_of_smooth(
            lambda rho: of_r(smooth, coordinate.radius_at(1 / rho), 1 / rho), 1 / edges[0]
        )
        inner = _adapted(
            lambda u: 1 - of_r(metric, coordinate.radius_at(u), u), edges, u_end, noise
        )
        return inner.beyond(outer)

    found = MetricSeries(both(_conformal_f), end, u_end, both(_one_minus_log_factor), series)
    _check_between_nodes(metric, found, start, coordinate.u_at)
    return found


def _conformal_f(metric: MetricFunctions, r: Array, u: Array) -> Array:
    return np.asarray(metric.potential(r) / u**2)


def _one_minus_log_factor(metric: MetricFunctions, r: Array, u: Array) -> Array:
    return np.asarray(1 - np.log(metric.areal_radius(r) * u))


def _adapted(f: Function, edges: Array, u_end: float, noise: Function) -> Piecewise:
    return Piecewise.adapted(f, edges, lambda u: noise(u) + _NOISE * u / (u_end - u), unit=1)


def _start_of_far_zone(metric: MetricFunctions, end: float, farthest: float) -> float:
    """Where the metric first differs much from flat space, and well outside its end."""
    r = np.geomspace(min(farthest, 1e4), max(2 * end, 1e-3), 200)
    change = np.max([abs(1 - f(r)) for f in _tending_to_one(metric).values()], axis=0)
    if change.max() < 1e-12:
        return max(2 * end, 1)
    return float(r[(change >= min(change.max(), 0.5) / 2).argmax()])


def _gaps(metric: MetricFunctions, end: InnerEnd, start: float) -> Array:
    """The first edges of the pieces, as rising distances from the end. They crowd towards it."""
    widest = start - end.radius
    if end.kind in _SIZES:
        return np.array([0, widest / 4, widest])
    least = _LEAST_GAP * end.radius or _LEAST_RADIUS
    if not (end.radius or metric.areal):  # where 1 − f keeps too few digits of a vanishing f
        r = np.geomspace(least, 1e-3 * widest, 50)
        least = float(r[metric.time(r) < _LEAST_F].max(initial=least))
    gaps = np.geomspace(least, widest, math.ceil(math.log(widest / least, 3)) + 1)
    too_steep = np.flatnonzero(~(metric.potential(end.radius + gaps) < _STEEPEST))
    if too_steep.size:
        finer = np.geomspace(gaps[too_steep[-1]], widest, 200)
        least = finer[np.flatnonzero(~(metric.potential(end.radius + finer) < _STEEPEST))[-1]]
        return np.geomspace(least, widest, math.ceil(math.log(widest / least, 3)) + 1)
    return gaps


def _coordinate_series(
    metric: MetricFunctions, smooth: MetricFunctions, end: float, start: float, gaps: Array
) -> Series:
    """Integrates du/dr from infinity. `smooth` has the functions' series, which serve far away."""
    rate = series_of_smooth(lambda r: smooth.u_rate(r) * r * r, start)
    power, (nodes, weights) = 2**rate.roots, gauss_legendre(len(rate.terms) + 4)
    deviation = Chebyshev(rate.terms, domain=[0, 1])

    def mean(s: Array) -> Array:  # of the deviation, over 1/r from 0 to here
        return np.asarray(deviation(np.outer(s, nodes)) @ (weights * power * nodes ** (power - 1)))

    terms = Chebyshev.interpolate(mean, len(rate.terms) - 1, [0, 1]).coef
    far = rate._replace(terms=tuple(map(float, terms)))
    slope = Piecewise.adapted(
        lambda t: -2 * t * metric.u_rate(end + t * t),
        np.sqrt(gaps),
        lambda t: 1e3 * _NOISE * end / t**2,
        unit=0,
    )
    at_start = float(value_of(far, np.array([start]))[0]) / start
    return slope.integral(from_end=True, start=at_start).beyond(far)


def _limit_of_u(coordinate: RayCoordinate, end: float, least_gap: float) -> float:
    """At a singularity, by Aitken's extrapolation of a power law. It may be infinite."""
    last, middle, first = coordinate.u_at(end + least_gap * np.array([1, 10, 100])).tolist()
    ratio = (last - middle) / (middle - first) if middle > first else 0
    if ratio > 0.99:
        return math.inf
    return float(max(last + (last - middle) * ratio / (1 - ratio), last * (1 + 1e-15)))


def _check_between_nodes(
    metric: MetricFunctions, found: MetricSeries, start: float, u_at: Function
) -> None:
    """Refuses a peak that is so narrow that the pieces' nodes have missed it."""
    r = found.end.radius + (start - found.end.radius) * np.geomspace(0.01, 1, 4096)
    u = u_at(r)
    r, u = r[is_known := u < found.one_minus_f.edges[-1]], u[is_known]
    f, error = _conformal_f(metric, r, u), RadialFunction.of(found.one_minus_f)(u) - 1
    if not (abs(error + f) < FAINTEST_FEATURE * np.maximum(f, 1)).all():
        raise ValueError(NOT_SMOOTH)
