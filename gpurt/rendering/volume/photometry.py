"""The flux of hot gas as a distant observer receives it, converged in the step and in the rays."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.compile.volume import GasSource, volume_emitter
from gpurt.physics import Array
from gpurt.physics.volume import FAINTEST_LIGHT
from gpurt.rendering.executors.threads import threaded_map
from gpurt.rendering.sampling import patterns
from gpurt.rendering.volume.quadrature import Nodes, nodes

FEW_RAYS = 377
RAYS = (987, 2584, 6765, 17711, 46368, 121393, 317811)  # Fibonacci numbers
_TOLERANCE = 1.5e-3  # the change in a flux, from one step or lattice to the next, that is enough
_STOKES_TOLERANCE = 0.03  # the same for the root mean square of Q and U, ray by ray
_STOKES_MEANINGLESS = 0.07
_GRID_ERROR = 3e-4  # about that of a density which is interpolated between nodes
_MAX_HALVINGS = 3
_VALUES_IN_MEMORY, _VALUES_AT_ONCE = 1 << 22, 1 << 16  # rays times frequencies; and in one launch


class ConvergedStep(NamedTuple):
    """A step, and what halving it changes at each frequency."""

    size: float
    flux_error: Array  # relative
    is_scrambled: Array  # whether Faraday rotation leaves Q and U of single rays meaningless


class ConvergedFlux(NamedTuple):
    janskys: Array  # by frequency and Stokes parameter
    error: Array  # relative to the intensity, by frequency
    rays: int  # of the largest lattice that it took


class Photometer(NamedTuple):
    """Where a method takes `frequencies` and `factors` on the density, they go in pairs.

    It is the key of some caches. It can be, since a volume's geometry holds no array.
    """

    source: GasSource
    geometry: Geometry
    window: Grid | None  # the part of the sky that counts, if not all
    janskys: float  # of a unit of intensity in cgs at the source, over one R_S²
    backend: Backend
    step: float  # the longest
    workers: int = 1

    def nodes(self, count: int) -> Nodes:
        return nodes(self.geometry, self.window, self.source.medium.summary.thickness, count)  # type: ignore[arg-type]

    def frame(self, frequencies: Sequence[float], factors: Sequence[float], step: float) -> Frame:
        emitter = volume_emitter(self.source.volume(frequencies, factors, step), (), np.zeros(1))
        return Frame(self.geometry, Grid(1, 1, 1), emitter, patterns.square(1))

    def intensities(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, count: int
    ) -> Array:
        """In cgs at the source, by frequency, Stokes parameter and node."""
        if len(frequencies) == 1:  # which several checks of one render ask for
            remembered = _of_few_rays if count <= RAYS[2] else _of_many_rays
            return remembered(self, frequencies[0], factors[0], step, count)  # type: ignore[arg-type]
        return self._traced(frequencies, factors, step, count)

    def _traced(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, count: int
    ) -> Array:
        frame, (x, y, _) = self.frame(frequencies, factors, step), self.nodes(count)
        # Neighbours on the sky take like paths, so they are traced side by side.
        order = np.argsort(np.hypot(x, y), kind="stable")
        pieces = max(count * len(frequencies) // _VALUES_AT_ONCE, 1)
        # A snapshot's rays are slow enough to share out among a CPU's threads, however few.
        if self.workers > 1 and self.geometry.snapshot and self.backend.name == "cpu":
            pieces = max(pieces, 4 * self.workers)
        parts = np.array_split(order, min(pieces, max(count // self.backend.min_rays, 1)))

        def trace(part: Array) -> Array:
            return self.backend.spectra(frame, x[part], y[part])

        found = threaded_map(trace, parts, self.workers) if parts[1:] else [trace(order)]
        light = np.concatenate(list(found), axis=-1)[..., np.argsort(order)]
        assert frame.emitter.volume
        units = np.array([seen.unit for seen in frame.emitter.volume.observations])
        return np.asarray(
            light * (units * (light[:, 0].max(axis=1) > FAINTEST_LIGHT))[:, None, None]
        )

    def flux(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, count: int
    ) -> Array:
        """In Jy, by frequency and Stokes parameter, from one lattice."""
        area, at_once = self.nodes(count).area, 1 + _VALUES_IN_MEMORY // count
        parts = (slice(start, start + at_once) for start in range(0, len(frequencies), at_once))
        sums = [self.intensities(frequencies[k], factors[k], step, count) @ area for k in parts]
        return np.asarray(np.concatenate(sums) * self.janskys)

    def converged_flux(
        self, frequencies: Sequence[float], factors: Sequence[float], step: float, stokes: int = 1
    ) -> ConvergedFlux:
        """Each frequency gets larger lattices, until three in a row agree in so many of I, Q, U
        and V."""
        janskys = self.flux(frequencies, factors, step, RAYS[0])
        left, change = np.arange(len(janskys)), np.full(len(janskys), np.inf)
        error = change.copy()
        for count in RAYS[1:]:
            pairs = np.array([frequencies, factors])[:, left].tolist()
            found = self.flux(pairs[0], pairs[1], step, count)
            latest = abs(found - janskys[left])[:, :stokes].max(axis=1) / (found[:, 0] + 1e-300)
            error[left] = np.maximum(latest, change[left] / 2)  # a lattice errs twice as the next
            janskys[left], change[left] = found, latest
            if not (left := left[error[left] > _TOLERANCE]).size:
                break
        return ConvergedFlux(janskys, error, count)

    def converged_step(
        self, frequencies: Sequence[float], factors: Sequence[float]
    ) -> ConvergedStep:
        """The step is halved for as long as that changes the light of a few rays."""
        area, step = self.nodes(FEW_RAYS).area, self.step
        light = self.intensities(frequencies, factors, step, FEW_RAYS)
        is_scrambled = np.zeros(len(light), bool)
        if self.source.is_polarized:  # no step mends Q and U that turn with the grid's own error
            denser = [factor * (1 + _GRID_ERROR) for factor in factors]
            nudged = self.intensities(frequencies, denser, step, FEW_RAYS)
            is_scrambled = _changes(light, nudged, area)[1] > _STOKES_MEANINGLESS

        tried = []
        for _ in range(_MAX_HALVINGS + 1):
            finer = self.intensities(frequencies, factors, step / 2, FEW_RAYS)
            flux_error, stokes_error = _changes(light, finer, area)
            tried.append((step, flux_error, stokes_error))
            if _is_converged(flux_error, stokes_error, is_scrambled):
                break
            light, step = finer, step / 2
        is_scrambled |= stokes_error > _STOKES_MEANINGLESS
        enough = (each for each in tried if _is_converged(*each[1:], is_scrambled))
        step, flux_error, _ = next(enough, tried[-1])
        return ConvergedStep(step, flux_error, is_scrambled)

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


def _changes(light: Array, other: Array, area: Array) -> tuple[Array, Array]:
    """By frequency: the relative change of the flux, and the root mean square one of Q and U."""
    scale = light[:, :1].max(axis=-1, keepdims=True) + 1e-300
    light, change = light / scale, (other - light) / scale
    # Polarisation under 1e-5 of the intensity is within rounding of none.
    power = (light[:, 1:3] ** 2).sum(axis=1) + (1e-5 * light[:, 0]) ** 2
    squared = (change[:, 1:3] ** 2).sum(axis=1) @ area / (power @ area + 1e-300)
    # Changes of both signs may cancel by luck among few rays, so their sizes count too.
    net = np.maximum(abs(change[:, 0] @ area), 0.6 * abs(change[:, 0]) @ area)
    return net / (light[:, 0] @ area + 1e-300), np.sqrt(squared)


def _is_converged(flux_error: Array, stokes_error: Array, is_scrambled: Array) -> bool:
    return bool(
        ((flux_error < _TOLERANCE) & ((stokes_error < _STOKES_TOLERANCE) | is_scrambled)).all()
    )


def _traced_once(
    meter: Photometer, frequency: float, factor: float, step: float, count: int
) -> Array:
    return meter._traced([frequency], [factor], step, count)


_of_few_rays, _of_many_rays = (functools.lru_cache(size)(_traced_once) for size in (32, 4))
