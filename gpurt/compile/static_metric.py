"""A metric's series in the kernels' variable w = length × u, to the precision that they need."""

import functools
from collections.abc import Callable

import numpy as np

from gpurt.backends.params import Core, SeriesFit, StaticMetric
from gpurt.compile.force_fit import cheapest_fit
from gpurt.compile.passage import passage_of
from gpurt.compile.series_fit import Domain, fitted
from gpurt.physics import Array
from gpurt.physics.hole import End
from gpurt.physics.metrics import Metric

_TRUNCATION = {False: 5e-7, True: 2e-12}  # by `double`
_NOISY = 1e-9  # the same for a quotient that has lost digits
_MAX_TERMS = 48  # of a single series, beyond which pieces are cheaper
_STIFFEST = 8  # the slope of the force at which a core starts
_LEAST_GAP = {False: 3e-6, True: 1e-11}  # from a singularity, over its w, that rays can resolve
_CORE_STEP, _EXTRAPOLATED_CORE_STEP = 0.6, 0.3
_NO_LIMIT = 1e30


@functools.lru_cache(maxsize=64)
def static_metric_of(metric: Metric, double: bool) -> StaticMetric:
    length, own, core = metric.length, metric.series.one_minus_f, _core_of(metric, double)
    max_terms = 0 if core else _MAX_TERMS if own.pieces else max(len(own.terms) + 8, 16)
    domain = Domain(metric.u_last * length, metric.u_end * length, own.roots, max_terms, double)

    def fit(
        of_u: Callable[[Array], Array | float],
        vanishes: bool = False,
        least: float = 0,
        low: float = 0,
    ) -> SeriesFit:
        def function(w: Array) -> Array:
            return np.broadcast_to(of_u(w / length), w.shape)

        with np.errstate(all="ignore"):
            return fitted(function, domain, max(_TRUNCATION[double], least), vanishes, low)

    force_term, w_end = fit(metric.force_term, True), core.w_start if core else domain.w_last
    w_isco = metric.u_isco * length
    w = np.linspace(0, w_end, 9)[1:]
    found = StaticMetric(
        force_fit=cheapest_fit(metric, w_end, double, force_term),
        force_term=force_term,
        one_minus_f=fit(metric.one_minus_f, True),
        plunge_velocity=fit(
            lambda u: metric.plunge_factor(u) / length**3,
            least=_NOISY,
            low=w_isco * metric.has_isco,
        ),
        length=length,
        safe_capture_b=0 if metric.reflects else 2 * metric.critical_b * 0.9988,
        w_isco=w_isco,
        force_bound=_force_bound(metric, w_end),
        high_degree=bool(
            own.roots or np.ptp(metric.force_term(w / length) / w) > _TRUNCATION[False]
        ),
        w_end=w_end,
        has_throat=metric.end is End.THROAT,
        throat_width=_throat_width(metric),
        core=core,
    )
    if not metric.series.log_conformal:
        return found
    return found._replace(
        conformal_factor=fit(metric.conformal_factor),
        radius_ratio=fit(lambda u: 2 * metric.radius_at(u) * u),
        orbit_speed2=fit(functools.partial(_orbit_speed2, metric), True, _NOISY),
    )


def _orbit_speed2(metric: Metric, u: Array) -> Array:
    """Within the stable orbits it is not needed, and may have a pole."""
    return np.nan_to_num(metric.orbit_speed2(u), posinf=0, neginf=0).clip(-1e30, 1e30)


def _throat_width(metric: Metric) -> float:
    """The force is 0 at a throat. In a wormhole that is nearly a hole, it drops to that at once."""
    if metric.end is not End.THROAT:
        return 0
    u = metric.grid[metric.grid > 0.9 * metric.u_end]
    force = metric.radial_force(u)
    stiffness = float(abs(force / (metric.u_end - u)).max())
    return metric.length * float(abs(force).max()) / stiffness * (stiffness > _STIFFEST / 2)


def _core_of(metric: Metric, double: bool) -> Core | None:
    if metric.end in (End.HORIZON, End.THROAT):
        return None
    u, length = metric.grid, metric.length
    stiffness = abs(np.gradient(metric.radial_force(u), u))
    is_core = (stiffness > _STIFFEST) | (u > min(0.8 * metric.u_end, 2 / length))
    start = float(u[is_core.argmax() if is_core.any() else -1])
    outside = u[u < 0.93 * start]  # with room for the stages of a step
    max_b = 1.01 / np.sqrt((outside**2 * metric.delta(outside)).max())

    # The steeper the power of the potential, the shorter the steps.
    within = u[u >= start]
    power = 2 * metric.radial_force(within) / (within * metric.delta(within))
    power *= 1 - within / metric.u_end
    potential = within**2 * metric.delta(within)
    matters = (potential > 0.1 * max_b**-2) & (potential < 1e6)
    shorter = 4 / max(float(abs(power[matters]).max(initial=0)), 4)
    w_end = min(metric.u_end * length, _NO_LIMIT)
    w_last = min(metric.u_last * length, w_end * (1 - _LEAST_GAP[double]))
    if w_end == _NO_LIMIT and metric.reflects:  # the force goes on as it was, and turns every ray
        w_last = _NO_LIMIT
    scales = shorter * _CORE_STEP, shorter * _EXTRAPOLATED_CORE_STEP
    passage = None if double else passage_of(metric, start)
    max_b = max(float(max_b), length / passage.least_speed if passage else 0)
    return Core(start * length, w_last, w_end, max_b, *scales, metric.reflects, passage=passage)


def _force_bound(metric: Metric, w_end: float) -> tuple[float, float, float]:
    """Terms in 1, slope and slope³ of a bound on the greatest force_term along a ray.

    The slope is the ray's w′ at infinity. The bound holds for every ray that turns back before
    `w_end`.
    """
    has_barrier = metric.photon_sphere in metric.photon_spheres and not metric.reflects
    w = np.linspace(0, min(w_end, 1) if has_barrier else w_end, 400)[1:]  # turning points
    slope = np.sqrt(np.maximum.accumulate(w * w * metric.delta(w / metric.length)))
    greatest = np.maximum.accumulate(np.maximum(metric.force_term(w / metric.length), 0))
    top = slope[greatest.argmax()]
    shape = 0.62 * slope / top + 0.38 * (slope / top) ** 3
    start = float(greatest[8])
    factor = 1.01 * float(((greatest[9:] - start) / shape[8:-1]).max())
    return start, factor * 0.62 / top, factor * 0.38 / top**3
