"""A static metric's series in the kernels' variable, cut to the terms that the precision needs."""

import functools

import numpy as np
from numpy.polynomial import Chebyshev

from gpurt.backends.params import SeriesFit, StaticMetric
from gpurt.compile.force_fit import cheapest_fit
from gpurt.physics.metrics import Metric
from gpurt.physics.table import read_only

_TRUNCATION = {False: 5e-7, True: 1e-12}  # the sum of the terms that are left out; by `double`


@functools.lru_cache(maxsize=64)
def static_metric_of(metric: Metric, double: bool) -> StaticMetric:
    sphere = 2 * metric.photon_sphere
    scale = float(metric.variable(1 / sphere))  # from the kernels' variable to the metric's

    def truncated(series: Chebyshev) -> SeriesFit:
        tails = np.abs(series.coef[::-1]).cumsum()[::-1]
        kept = max(int((tails > _TRUNCATION[double] * scale).sum()), 1)
        terms = np.pad(series.coef[:kept], (0, kept % 2)).astype("f8" if double else "f4")
        return SeriesFit(read_only(terms), metric.series.roots, 2 * scale)

    force_term = truncated(metric.force_term * scale)
    return StaticMetric(
        force_fit=cheapest_fit(metric, double, force_term),
        force_term=force_term,
        one_minus_f=truncated(metric.one_minus_f * scale),
        plunge_velocity=truncated(metric.plunge_series * scale**3),
        photon_sphere=sphere,
        safe_capture_b=2 * metric.critical_b * 0.9988,
        isco_variable=float(metric.variable(0.5 / metric.isco)) / scale,
        force_bound=_force_bound(metric, scale),
        high_degree=metric.force_term.trim(_TRUNCATION[False]).degree() > 0,
    )


def _force_bound(metric: Metric, scale: float) -> tuple[float, float, float]:
    """Terms in 1, slope and slope³ of a bound on the greatest force_term along a ray.

    The slope is the ray's w′ at infinity. The bound holds for every ray that has a turning point.
    """
    w = np.linspace(0, 1, 400)[1:]  # turning points, up to the photon sphere
    slope = metric.photon_sphere / metric.impact(metric.photon_sphere / w)
    s = scale * w**0.5**metric.series.roots
    greatest = np.maximum.accumulate(np.maximum(s * metric.force_term(s), 0))
    shape = 0.62 * slope / slope[-1] + 0.38 * (slope / slope[-1]) ** 3
    start = float(greatest[8])
    factor = 1.01 * float(((greatest[9:] - start) / shape[8:-1]).max())
    return start, factor * 0.62 / slope[-1], factor * 0.38 / slope[-1] ** 3
