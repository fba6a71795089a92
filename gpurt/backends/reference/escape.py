"""Takes rays to infinity by the paper's step halving (kernels/integrators/escape.h)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import RayStarts
from gpurt.backends.params import Geometry
from gpurt.backends.reference.geodesics import ARC, Geodesics, U
from gpurt.physics import Array

_CLOSEST = 0.997  # to the horizon in u, for a path with spin: its azimuth has no limit there


class Path(NamedTuple):
    """The points of one ray, from the camera on. The last is at infinity or the horizon."""

    swept: Array  # the angle since the camera
    u: Array
    direction: Array  # rows of the unit vector from the hole
    escapes: bool


def escape(
    geometry: Geometry,
    starts: RayStarts,
    u_stop: float | None = None,
    watch: Callable[[Geodesics, Array], None] | None = None,
) -> tuple[Geodesics, Array, Array]:
    """The rays at their ends, the angles that they swept, and which of them escaped.

    A ray that is captured ends at u_stop. Before each whole step, `watch` is shown the rays that
    take it, and their swept angles.
    """
    spacetime = geometry.spacetime
    rays, u_end = (
        Geodesics(geometry, starts, spacetime.spin != 0),
        u_stop or spacetime.u_inner_orbit,
    )
    steps, fraction = np.zeros(rays.index.size), np.ones(rays.index.size)

    def swept(some: Geodesics) -> Array:
        # Without spin the steps are equal, and counting them gathers no rounding errors.
        return some.state[ARC] if some.complete else steps[some.index] * some.step_size() * some.b

    def step(some: Geodesics) -> Array:
        """A step that would make u negative is rejected, and the next is half as long."""
        own = fraction[some.index]
        if watch:
            watch(some[own == 1], swept(some)[own == 1])
        trial = some.stepped(some.step_size() * own)
        overshoots, falls = trial[U] < 0, ~(trial[U] < u_end) & ~(trial[U] < some.u)
        accepted = ~overshoots & ~falls
        steps[some.index] += own * accepted
        fraction[some.index] = np.where(falls, 0, np.where(overshoots, own / 2, own))
        return np.where(accepted, trial, some.state)

    rays.integrate(step, lambda some: fraction[some.index] >= 0.5**spacetime.halvings)
    escaped = (fraction > 0) & (fraction < 1)

    # The rest of the way is less than a step, and is found by linear interpolation.
    h, fraction = rays.step_size(), np.where(escaped, 2 * fraction, 1)
    change = np.where(escaped, rays.du * h, rays.stepped(h)[U] - rays.u)
    rest = np.fmin(np.fmax((np.where(escaped, 0, u_end) - rays.u) / change, 0), fraction)
    rays.state, steps = rays.stepped(h * rest), steps + rest
    return rays, swept(rays), escaped


def escape_angles(geometry: Geometry, starts: RayStarts) -> Array:
    rays, swept, escaped = escape(geometry, starts)
    return np.where(escaped & rays.in_view, swept, np.nan)


def paths(geometry: Geometry, starts: RayStarts) -> list[Path]:
    points = []

    def watch(rays: Geodesics, swept: Array) -> None:
        points.append(np.vstack([rays.index, swept, rays.u, rays.direction(swept)]))

    u_stop = (_CLOSEST if geometry.spacetime.spin else 1) / geometry.spacetime.r_plus
    rays, swept, escaped = escape(geometry, starts, u_stop, watch)
    rays.state[U] = np.where(escaped, 0, u_stop)
    watch(rays, swept)
    table = np.hstack(points)
    own = (table[1:, table[0] == index] for index in rays.index)
    return [Path(p[0], p[1], p[2:], bool(out)) for p, out in zip(own, escaped, strict=True)]
