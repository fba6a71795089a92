"""Takes rays to infinity by the paper's step halving (kernels/integrators/escape.h)."""

from typing import NamedTuple

import numpy as np

from gpurt.backends.base import RayStarts
from gpurt.backends.params import Geometry
from gpurt.backends.reference.geodesics import ARC, Geodesics, U
from gpurt.physics import Array


class Polyline(NamedTuple):
    """The points of one ray, from the camera on. The last is at infinity or the horizon."""

    swept: Array  # the angle since the camera
    u: Array
    direction: Array  # rows of the unit vector from the hole
    escapes: bool


class Escape:
    """Traces rays to infinity, or inwards to u_stop. `rays` are then at their ends.

    With `keep_steps`, it also keeps the points from which they took whole steps.
    """

    def __init__(
        self, geometry: Geometry, starts: RayStarts, u_stop: float = 0, keep_steps: bool = False
    ) -> None:
        spacetime = geometry.spacetime
        complete = spacetime.spin != 0 or geometry.camera.is_ingoing
        self.rays = rays = Geodesics(geometry, starts, complete)
        self._u_stop, self._keep_steps = u_stop or spacetime.u_inner_orbit, keep_steps
        self._steps, self._fraction = np.zeros(rays.index.size), rays.is_from_our_side * 1.0
        self._kept: list[Array] = []
        shortest = 0.5**spacetime.halvings
        rays.integrate(self._step, lambda some: self._fraction[some.index] >= shortest)
        self.escaped = escaped = (self._fraction > 0) & (self._fraction < 1)

        # The rest of the way is less than a step, and is found by linear interpolation.
        h, most = rays.step_size(), np.where(escaped, 2 * self._fraction, 1)
        change = np.where(escaped, rays.du * h, rays.stepped(h)[U] - rays.u)
        rest = np.fmin(np.fmax((np.where(escaped, 0, self._u_stop) - rays.u) / change, 0), most)
        rays.state, self._steps = rays.stepped(h * rest), self._steps + rest
        self.swept = _swept(rays, self._steps)

    def _step(self, rays: Geodesics) -> Array:
        """A step that would make u negative is rejected, and the next is half as long."""
        fraction = self._fraction[rays.index]
        if self._keep_steps:
            points = np.vstack([rays.index, self._steps[rays.index], rays.state])
            self._kept.append(points[:, fraction == 1])
        trial = rays.stepped(rays.step_size() * fraction)
        overshoots, falls = trial[U] < 0, ~(trial[U] < np.maximum(self._u_stop, rays.u))
        self._steps[rays.index] += fraction * (accepted := ~overshoots & ~falls)
        self._fraction[rays.index] = np.where(overshoots, fraction / 2, fraction * accepted)
        return np.where(accepted, trial, rays.state)

    def paths(self) -> list[Polyline]:
        ends = np.vstack([self.rays.index, self._steps, self.rays.state])
        ends[2 + U] = np.where(self.escaped, 0, self._u_stop)
        table = np.hstack([*self._kept, ends])
        points = self.rays[table[0].astype(int)]
        points.state = table[2:]
        direction = points.direction(swept := _swept(points, table[1]))
        each = ((points.index == index, bool(out)) for index, out in enumerate(self.escaped))
        return [Polyline(swept[own], points.u[own], direction[:, own], out) for own, out in each]


def _swept(rays: Geodesics, steps: Array) -> Array:
    """The angle swept. Without spin the steps are equal, and counting them avoids rounding."""
    return rays.state[ARC, :] if rays.complete else steps * rays.step_size() * rays.b
