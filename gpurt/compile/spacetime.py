"""A hole as the backends take it: its spacetime with the rays' steps, and the plane of its disk."""

import functools

import numpy as np

from gpurt.backends.params import Disk, SeriesFit, Spacetime, StaticMetric
from gpurt.physics import orbits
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
    if isinstance(hole, Kerr):
        spins = abs(hole.spin), -abs(hole.spin)
        metric, (u_inner, u_outer) = None, (0.5 / orbits.photon_orbit_radius(a) for a in spins)
    elif isinstance(hole, Ball):
        metric, (u_inner, u_outer) = _flat_metric(hole, double), [0.5 / hole.horizon] * 2
    else:
        from gpurt.compile import step_control
        from gpurt.compile.static_metric import static_metric_of

        metric = static_metric_of(hole, double)
        u_inner = u_outer = 0.5 / hole.photon_sphere
        scale = step_control.rk4_scale(hole, DEFAULT_STEP["single"], metric.high_degree)
        step *= min(scale, 2 if step == DEFAULT_STEP["single"] else 1)
        aux_step *= scale
        if extrapolate:
            scale, shortest = step_control.extrapolated_scales(hole, _EXTRAPOLATED_STEP)
            metric, long_step = metric._replace(min_step=shortest * long_step), scale * long_step
    r_plus, halvings = 2 * hole.horizon, (50 if double else 22) // (5 if for_sky else 1)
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
    return StaticMetric(None, zero, zero, zero, radius, radius, 1, (0, 0, 0), high_degree=False)


def whole_plane(hole: Hole, flow: Flow, max_order: int) -> Disk:
    """An opaque disk from the horizon to infinity, so that every crossing is a hit."""
    u_in, u_isco = 0.5 / hole.horizon, 0.5 / hole.isco
    return Disk(u_in, 1e-30, 1, u_isco, *hole.isco_orbit, flow, max_order)


@functools.lru_cache(maxsize=8)
def _tortoise_table(hole: Hole) -> Table:
    nodes = Table.of(np.ones_like, -20, 22, 7)
    r = 2 * hole.horizon + nodes.arguments()
    return nodes.with_values(hole.tortoise(1 / r) - r)
