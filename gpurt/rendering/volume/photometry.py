"""The flux of hot gas as a distant observer receives it, converged in the step and in the rays."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.compile.volume import Source, volume_emitter
from gpurt.physics import Array
from gpurt.rendering.executors.threads import threaded_map
from gpurt.rendering.sampling import patterns
from gpurt.rendering.volume.quadrature import Nodes, nodes

FEW_RAYS = 377
_RAYS = (987, 2584, 6765, 17711, 46368, 121393, 317811)  # Fibonacci numbers
_TOLERANCE = 1.5e-3  # the change in a flux, from one step or lattice to the next, that is enough
_STOKES_TOLERANCE = 0.03  # the same for the root mean square of Q and U, ray by ray
_STOKES_MEANINGLESS = 0.1
_MAX_HALVINGS = 3
_LOST = 1e-11  # of the emitter's unit. Light so faint is cut short by the kernels' exponential.
_FREQUENCIES_AT_ONCE, _VALUES_AT_ONCE = 256, 1 << 16


class Step(NamedTuple):
    """A step, and what halving it changes at each frequency."""

    size: float
    flux_error: Array  # relative
    is_scrambled: Array  # whether Faraday rotation leaves Q and U of single rays meaningless


class Flux(NamedTuple):
    janskys: Array  # by frequency and Stokes parameter
    error: Array  # relative to the intensity, by frequency
    rays: int  # of the largest lattice that it took


class Photometer(NamedTuple):
    """Where a method takes `frequencies` and `factors` on the density, they go in pairs."""

    source: Source
    geometry: Geometry
    window: Grid | None  # the part of the sky that counts, if not all
    janskys: float  # of a unit of intensity in cgs at the source, over one R_S²
    backend: Backend
    step: float  # the longest
    workers: int = 1

    def nodes(self, count: int) -> Nodes:
        return nodes(self.geometry, self.window, self.source.medium.thickness, count)

    def frame(self, frequencies: Sequence[float], factors: Sequence[float], step: float) -> Frame:
        emitter = volume_emitter(self.source.volume(frequencies, factors, step), (), np.zeros(1))
        return Frame(self.geometry, Grid(1, 1, 1), emitter, patterns.square(1))

    def intensities(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, count: int
    ) -> Array:
        """In cgs at the source, by frequency, Stokes parameter and node."""
        if len(frequencies) == 1:  # which several checks of one render ask for
            return _remembered(self, frequencies[0], factors[0], step, count)
        return self._traced(frequencies, factors, step, count)

    def _traced(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, count: int
    ) -> Array:
        frame, (x, y, _) = self.frame(frequencies, factors, step), self.nodes(count)
        # Neighbours on the sky take like paths, so they are traced side by side.
        order = np.argsort(np.hypot(x, y), kind="stable")
        pieces = max(count * len(frequencies) // _VALUES_AT_ONCE, 1)
        parts = np.array_split(order, min(pieces, max(count // self.backend.min_rays, 1)))

        def trace(part: Array) -> Array:
            return self.backend.spectra(frame, x[part], y[part])

        found = threaded_map(trace, parts, self.workers) if parts[1:] else [trace(order)]
        light = np.concatenate(list(found), axis=-1)[..., np.argsort(order)]
        assert frame.emitter.volume
        units = np.array([seen.unit for seen in frame.emitter.volume.observations])
        return np.asarray(light * (units * (light[:, 0].max(axis=1) > _LOST))[:, None, None])

    def flux(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, count: int
    ) -> Array:
        """In Jy, by frequency and Stokes parameter, from one lattice."""
        area, at_once = self.nodes(count).area, min(_FREQUENCIES_AT_ONCE, 1 + (1 << 22) // count)
        parts = (slice(start, start + at_once) for start in range(0, len(frequencies), at_once))
        sums = [self.intensities(frequencies[k], factors[k], step, count) @ area for k in parts]
        return np.concatenate(sums) * self.janskys

    def converged_flux(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float
    ) -> Flux:
        """Each frequency gets larger lattices, until two in a row agree."""
        janskys = self.flux(frequencies, factors, step, _RAYS[0])
        error, left = np.zeros(len(janskys)), np.arange(len(janskys))
        for count in _RAYS[1:]:
            chosen = [frequencies[k] for k in left], [factors[k] for k in left]
            found = self.flux(*chosen, step, count)
            error[left] = abs(found - janskys[left]).max(axis=1) / (found[:, 0] + 1e-300)
            janskys[left] = found
            if not (left := left[error[left] > _TOLERANCE]).size:
                break
        return Flux(janskys, error, count)

    def converged_step(self, frequencies: Sequence[float], factors: Sequence[float]) -> Step:
        """The step is halved for as long as that changes the light of a few rays."""
        area, steps = self.nodes(FEW_RAYS).area, [self.step]
        flux_errors, stokes_errors = [], []
        coarse = self.intensities(frequencies, factors, self.step, FEW_RAYS)
        while True:
            fine = self.intensities(frequencies, factors, steps[-1] / 2, FEW_RAYS)
            scale = fine[:, :1].max(axis=-1, keepdims=True) + 1e-300
            change, light = (fine - coarse) / scale, fine / scale
            flux_errors.append(abs(change[:, 0] @ area) / (light[:, 0] @ area + 1e-300))
            # Polarisation under a thousandth of the intensity is as good as none.
            power = (light[:, 1:3] ** 2).sum(axis=1) + (1e-3 * light[:, 0]) ** 2
            squared_change = (change[:, 1:3] ** 2).sum(axis=1)
            stokes_errors.append(np.sqrt(squared_change @ area / (power @ area + 1e-300)))
            is_fine = (flux_errors[-1] < _TOLERANCE) & (stokes_errors[-1] < _STOKES_TOLERANCE)
            if is_fine.all() or len(steps) > _MAX_HALVINGS:
                break
            coarse = fine
            steps.append(steps[-1] / 2)

        # Shorter steps are of no use to Q and U that stay meaningless.
        is_scrambled = stokes_errors[-1] > _STOKES_MEANINGLESS
        for step, flux_error, stokes_error in zip(steps, flux_errors, stokes_errors, strict=True):
            if (
                (flux_error < _TOLERANCE) & ((stokes_error < _STOKES_TOLERANCE) | is_scrambled)
            ).all():
                break
        return Step(step, flux_error, is_scrambled)

    def depths(self, frequency: float, factor: float, x: Array, y: Array) -> Array:
        """Rows of the rays' optical depths for unpolarised light, and of their Faraday depths."""
        source = self.source._replace(is_polarized=False)
        meter = self._replace(source=source, geometry=self.geometry._replace(polarized=False))
        return self.backend.depths(meter.frame([frequency], [factor], self.step), x, y)

    def faraday_depth(self, frequency: float, factor: float) -> float:
        """The mean over the rays, weighted by their light."""
        x, y, area = self.nodes(FEW_RAYS)
        weights = self.intensities([frequency], [factor], self.step, FEW_RAYS)[0, 0] * area
        return float(
            self.depths(frequency, factor, x, y)[1] @ weights / (weights.sum() or math.inf)
        )


@functools.lru_cache(maxsize=32)
def _remembered(
    meter: Photometer, frequency: float, factor: float, step: float, count: int
) -> Array:
    return meter._traced([frequency], [factor], step, count)
