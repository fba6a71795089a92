"""A hole as the backends take it: its spacetime with the rays' steps, and the plane of its disk."""

import functools

import numpy as np

from gpurt.backends.params import Disk, SeriesFit, Spacetime, StaticMetric
from gpurt.physics.ball import Ball
from gpurt.physics.flow import Flow
from gpurt.physics.hole import Hole
from gpurt.physics.kerr import Kerr
from gpurt.physics.table import Table, read_only

# The longest steps that keep to the table in docs/accuracy.md with room to spare.
DEFAULT_STEP = {"single": 0.131, "double": 0.005}
_EXTRAPOLATED_STEP = 0.68  # as accurate as RK4 at the default step of double precision
_LONGEST_STEP = 1.0  # RK4 goes unstable not far above this
_LONGEST_PATH = 200  # radians
_NO_LIMIT = 1e20  # stands for an infinite u


@functools.lru_cache(maxsize=64)
def spacetime_of(
    hole: Hole,
    precision: str,
    step: float | None,
    extrapolate: bool = False,
    for_sky: bool = False,
    aux_step: float = 0,
) -> Spacetime:
    """With `extrapolate`, or with no step, double precision takes Bulirsch-Stoer steps to the disk,
    which are about as accurate as RK4 would be with that step.

    A sky needs directions only to a fraction of a pixel, which takes few halvings.
    """
    double = precision == "double"
    extrapolate = double and (extrapolate or not step)
    step = min(step or DEFAULT_STEP[precision], _LONGEST_STEP)
    long_step = extrapolate * _EXTRAPOLATED_STEP * min(step / DEFAULT_STEP["double"], 1) ** (1 / 3)
    metric = None
    if isinstance(hole, Ball):
        metric = _flat_metric(hole, double)
    elif not isinstance(hole, Kerr):
        from gpurt.compile import step_control
        from gpurt.compile.static_metric import static_metric_of

        metric = static_metric_of(hole, double)
        span = step_control.Span(hole, metric.length, metric.w_end)
        scale = step_control.rk4_scale(span, DEFAULT_STEP["single"], metric.high_degree)
        is_usual = step == DEFAULT_STEP["single"] and not hole.spin
        if metric.core and is_usual and metric.w_end > 1:
            outer = step_control.rk4_scale(span._replace(w_end=1), step, metric.high_degree)
            metric = metric._replace(core=metric.core._replace(outer_scale=max(outer / scale, 1)))
        step *= min(scale, 2 if is_usual else 1)
        aux_step *= scale
        if extrapolate:
            scale, shortest = step_control.extrapolated_scales(span, _EXTRAPOLATED_STEP)
            metric, long_step = metric._replace(min_step=shortest * long_step), scale * long_step
    r_plus, halvings = (
        1 / min(hole.u_end, _NO_LIMIT),
        (50 if double else 22) // (5 if for_sky else 1),
    )
    u_inner, u_outer = (min(u, _NO_LIMIT) for u in hole.photon_orbit_range)
    steps = step, long_step, aux_step, int(_LONGEST_PATH / step), halvings
    tortoise = _tortoise_table(hole) if aux_step else None
    return Spacetime(
        hole, hole.spin, r_plus, 2 - r_plus, u_inner, u_outer, *steps, metric, tortoise
    )


def _flat_metric(ball: Ball, double: bool) -> StaticMetric:
    """A static metric whose series are all 0."""
    zero, radius = (
        SeriesFit(read_only(np.zeros(2, "f8" if double else "f4")), 0, 2),
        2 * ball.horizon,
    )
    return StaticMetric(None, zero, zero, zero, radius, radius, 1, (0, 0, 0), False, w_end=1)


def whole_plane(hole: Hole, flow: Flow, max_order: int) -> Disk:
    """An opaque disk from the horizon to infinity, so that every crossing is a hit."""
    u_in = float(hole.u_at(hole.innermost))
    return Disk(u_in, 1e-30, 1, hole.u_isco, *hole.isco_orbit, flow, max_order, r_in=hole.innermost)


@functools.lru_cache(maxsize=8)
def _tortoise_table(hole: Hole) -> Table:
    nodes = Table.of(np.ones_like, -20, 22, 7)
    r = 1 / hole.u_end + nodes.arguments()
    return nodes.with_values(hole.tortoise(1 / r) - r)
