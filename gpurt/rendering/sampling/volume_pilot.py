"""The pilot pass for hot gas, whose bounds all come from the pilot's own rays."""

import math

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame
from gpurt.physics import Array
from gpurt.physics.radiance_bounds import RadianceBounds, impact_and_height
from gpurt.physics.volume import FAINTEST_LIGHT, Medium
from gpurt.rendering.sampling.pilot import Pilot, impact_table

_FINEST = 0.02  # of the radius. Gas with finer structure than this has edges, which rays find.


class VolumePilot(Pilot):
    rises_at_rim = False

    def __init__(self, backend: Backend, frame: Frame, medium: Medium) -> None:
        self._backend, self._frame, self._r_out = backend, frame, frame.geometry.disk.r_out
        self._thickness, camera = medium.summary.thickness, frame.geometry.camera
        last_impact = self._r_out + frame.geometry.max_bending
        self.bounds = RadianceBounds(
            impact_table(last_impact, np.zeros_like),
            first_impact=0,
            last_impact=last_impact,
            foreshortening=max(abs(camera.cos_i), self._thickness),
            detail=max(medium.summary.detail, _FINEST),
        )
        found = self._estimate(frame)
        self.flux = max(found.flux, FAINTEST_LIGHT * min(frame.grid.pixel**2, 1))
        if not found.light.any():
            return
        order = np.argsort(impacts := impact_and_height(camera, found.x, found.y, 0)[0])
        brightest_beyond = 2 * np.maximum.accumulate(found.light[order][::-1])[::-1]

        def radiance(impact: Array) -> Array:
            nearer = np.maximum(np.searchsorted(impacts[order], 0.8 * impact) - 1, 0)
            return np.asarray(brightest_beyond[nearer])

        self.bounds = self.bounds._replace(radiance=impact_table(last_impact, radiance))

    def ring_width(self, order: int) -> float:
        return min(0.1 + self._thickness, 0.5) * math.exp(-math.pi * (order - 1))
