"""The pilot pass for hot gas, whose bounds all come from the pilot's own rays."""

import math

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame
from gpurt.physics import Array
from gpurt.physics.volume import FAINTEST_LIGHT, Medium
from gpurt.rendering.sampling.pilot import Pilot, RadianceBounds

_FINEST = 0.02  # of the radius. Gas with finer structure than this has edges, which rays find.


class VolumePilot(Pilot):
    rises_at_rim = False

    def __init__(self, backend: Backend, frame: Frame, medium: Medium) -> None:
        self._backend, self._frame, self._r_out = backend, frame, 0.5 / frame.geometry.disk.u_out
        self._thickness, self._detail = (
            medium.summary.thickness,
            max(medium.summary.detail, _FINEST),
        )
        self._impacts, self._brightest_beyond = np.array([np.inf]), np.zeros(1)
        found = self._estimate(frame)
        self.flux = max(found.flux, FAINTEST_LIGHT * min(frame.grid.pixel**2, 1))
        if found.light.any():
            order = np.argsort(impact := self._impact_and_height(found.x, found.y, 0)[0])
            self._impacts = impact[order]
            self._brightest_beyond = 2 * np.maximum.accumulate(found.light[order][::-1])[::-1]

    def bounds(self, x: Array, y: Array, size: float) -> RadianceBounds:
        geometry = self._frame.geometry
        impact, height = self._impact_and_height(x, y, size)
        # A thin flow is foreshortened towards the line y = 0, as a disk is.
        of_flow = np.maximum(height, max(abs(geometry.camera.cos_i), self._thickness) * impact)
        feature_size = np.minimum(of_flow, self._detail * np.maximum(impact, 1))
        nearer = np.maximum(np.searchsorted(self._impacts, 0.8 * impact) - 1, 0)
        radiance = self._brightest_beyond[nearer] * (impact < self._r_out + geometry.max_bending)
        return RadianceBounds(impact, feature_size, radiance, radiance)

    def ring_width(self, order: int) -> float:
        return min(0.1 + self._thickness, 0.5) * math.exp(-math.pi * (order - 1))
