"""The series with which the kernels skip the inner part of a ray (kernels/spacetime/passage.h)."""

import math

import numpy as np

from gpurt.backends.params import Passage, SeriesFit
from gpurt.compile.series_fit import Domain, in_pieces
from gpurt.physics import Array
from gpurt.physics.metrics import Metric

# The range of u in which a passage starts outside a core, and the way from there to its outermost
# turning point. The unit is the u of the photon sphere, or of the core's start if that is less.
_STARTS, _DEPTH = (0.4, 0.8), 0.08
_EXCESS_RANGE = 1e-7, 1e5  # of a ray's speed over the critical one, less 1
_ERROR = 2e-6  # of the angle


def _places(metric: Metric, unit: float) -> Array:
    """The u at which a passage starts, just within the last stable orbit; that of its outermost
    turning point; and that of the critical ray's."""
    u_isco, (outermost, innermost) = metric.u_isco, _STARTS
    if metric.reflects and u_isco > innermost * unit:
        room = min(u_isco, metric.u_end - u_isco)
        return np.array([u_isco + room * fraction for fraction in (0.05, 0.35, 0.65)])
    start = np.clip(1.05 * u_isco, outermost * unit, innermost * unit)
    return np.array([start, start + _DEPTH * unit, 1 / metric.length])


def passage_of(metric: Metric, u_core: float) -> Passage | None:
    """None if its angle is not smooth enough for the series."""
    length, places = metric.length, _places(metric, min(u_core, 1 / metric.length))
    u, speeds = float(places[0]), length * places * np.sqrt(metric.delta(places))
    at_start, least, critical = speeds.tolist()
    if not metric.reflects:  # so that every faster ray is captured
        critical = 0.5 * length / metric.critical_b
    if not at_start < least < critical:
        return None

    def fit(side: int, greatest_excess: float) -> SeriesFit | None:
        def angle(excess: Array) -> Array:
            return metric.angle_within(u, 0.5 * length / (critical * (1 + side * excess)))

        domain = Domain(greatest_excess, math.inf, 0, 0, double=False)
        with np.errstate(all="ignore"):
            found, is_good = in_pieces(angle, domain, _ERROR, False, _EXCESS_RANGE[0])
        return found if is_good else None

    slower = fit(-1, 1 - least / critical)
    faster = fit(1, _EXCESS_RANGE[1]) if slower and metric.reflects else None
    if not slower or (metric.reflects and not faster):
        return None
    force = length * float(metric.radial_force(np.array(u)))
    return Passage(slower, faster, u * length, at_start**2, force, critical, least)
