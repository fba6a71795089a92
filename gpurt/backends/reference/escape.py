"""Takes rays to infinity by the paper's step halving (kernels/integrators/escape.h)."""

import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import RayStarts
from gpurt.backends.params import Geometry
from gpurt.backends.reference.geodesics import ARC, Geodesics, U
from gpurt.physics import Array
from gpurt.physics.hole import End


class Polyline(NamedTuple):
    """The points of one ray, from the camera on. The last is at infinity or the metric's end."""

    swept: Array  # the angle since the camera
    u: Array
    direction: Array  # rows of the unit vector from the hole
    escapes: bool
    passes_throat: bool


class Escape:
    """Traces rays to infinity, or inwards to u_stop. `rays` are then at their ends.

    With `keep_steps`, it also keeps the points from which they took whole steps. A ray
    that passes a throat is folded back onto our side, which mirrors the other.
    """

    def __init__(
        self, geometry: Geometry, starts: RayStarts, u_stop: float = 0, keep_steps: bool = False
    ) -> None:
        spacetime = geometry.spacetime
        complete = spacetime.spin != 0 or geometry.camera.is_ingoing
        self.rays = rays = Geodesics(geometry, starts, complete)
        self._u_stop, self._keep_steps = u_stop or spacetime.u_inner_orbit, keep_steps
        self._fraction = rays.is_from_our_side * 1.0
        # Without spin, the steps are counted in the first one's size, which avoids rounding.
        self._steps, self._first_step = np.zeros(rays.index.size), rays.step_size()
        self._kept: list[Array] = []
        self.beyond_throat, self._u_throat = np.zeros(rays.index.size, bool), math.inf
        if spacetime.hole.end is End.THROAT:
            self._u_throat, self._u_stop = spacetime.hole.u_end, math.inf
        shortest = 0.5**spacetime.halvings
        rays.integrate(self._step, lambda some: self._fraction[some.index] >= shortest)
        self.escaped = escaped = (self._fraction > 0) & (self._fraction < 1)

        # The rest of the way is less than a step, and is found by linear interpolation.
        h, most = rays.step_size(), np.where(escaped, 2 * self._fraction, 1)
        change = np.where(escaped, rays.du * h, rays.stepped(h)[U] - rays.u)
        rest = np.fmin(np.fmax((np.where(escaped, 0, self._u_stop) - rays.u) / change, 0), most)
        rays.state, self._steps = (
            rays.stepped(h * rest),
            self._steps + rest * (h / self._first_step),
        )
        self.swept = self._swept(rays, self._steps)

    def _step(self, rays: Geodesics) -> Array:
        """A step that would make u negative is rejected, and the next is half as long."""
        fraction = self._fraction[rays.index]
        if self._keep_steps:
            points = np.vstack([rays.index, self._steps[rays.index], rays.state])
            self._kept.append(points[:, fraction == 1])
        trial = rays.stepped((h := rays.step_size()) * fraction)
        if (passes := trial[U] > self._u_throat).any():
            trial[:, passes] = [2 * self._u_throat - trial[U, passes], -trial[1, passes]]
            self.beyond_throat[rays.index] |= passes
        overshoots, falls = trial[U] < 0, ~(trial[U] < np.maximum(self._u_stop, rays.u))
        accepted = ~overshoots & ~falls
        self._steps[rays.index] += fraction * accepted * (h / self._first_step[rays.index])
        self._fraction[rays.index] = np.where(overshoots, fraction / 2, fraction * accepted)
        return np.where(accepted, trial, rays.state)

    def paths(self) -> list[Polyline]:
        ends = np.vstack([self.rays.index, self._steps, self.rays.state])
        ends[2 + U] = np.where(self.escaped, 0, self._u_stop)
        table = np.hstack([*self._kept, ends])
        points = self.rays[table[0].astype(int)]
        points.state = table[2:]
        direction = points.direction(swept := self._swept(points, table[1]))
        found = []
        for index, beyond in enumerate(self.beyond_throat.tolist()):
            own = np.flatnonzero(points.index == index)
            if beyond:  # the path is shown on our side alone
                own = own[: max(np.count_nonzero(points.du[own] > 0), 1)]
            escapes = bool(self.escaped[index] and not beyond)
            found.append(Polyline(swept[own], points.u[own], direction[:, own], escapes, beyond))
        return found

    def _swept(self, rays: Geodesics, steps: Array) -> Array:
        return (
            rays.state[ARC, :] if rays.complete else steps * self._first_step[rays.index] * rays.b
        )
