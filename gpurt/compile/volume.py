"""A scene's hot gas as the backends take it: its medium, seen at some frequencies."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpurt.compile.medium import medium_of
from gpurt.physics import Array, synchrotron
from gpurt.physics.constants import ELECTRON_MASS, PLANCK, C
from gpurt.physics.shader import Emitter
from gpurt.physics.synchrotron import CYCLOTRON, DEXTER, FARADAY, LEUNG, Plasma
from gpurt.physics.table import Table, read_only, table_of_ones
from gpurt.physics.volume import THETA_RANGE, FrequencyTerms, Medium, Observation, Volume
from gpurt.scene.disks.hot_gas import HotGas

_REDSHIFT = 0.6  # the g that the brightest gas is taken to have
_SMALLEST, _LARGEST = 1e-18, 1e18  # of a constant, so that its products fit single precision


class GasSource(NamedTuple):
    """All that decides the light that a scene's gas gives off."""

    model: HotGas
    is_polarized: bool

    @property
    def medium(self) -> Medium:
        return medium_of(self.model)

    def volume(self, frequencies: Sequence[float], factors: Sequence[float], step: float) -> Volume:
        """Seen at each of those frequencies, with the corresponding factor on the density."""
        medium = self.medium
        units = self._units(medium, np.array(frequencies), np.array(factors)).tolist()
        seen = tuple(map(Observation, frequencies, factors, units))
        terms = read_only(np.array([self._terms(medium, each) for each in seen], np.float32))
        return Volume(medium, self.model.length, seen, terms, step, *_fit_tables())

    def _units(self, medium: Medium, frequency: Array, factor: Array) -> Array:
        """Intensities near the picture's brightest, from the brightest cell at each radius."""
        first, second, field = medium.summary.brightest
        frequency, factor = frequency[:, None] / _REDSHIFT, factor[:, None]
        amount, column = first * medium.units[0] * factor, medium.summary.radii * self.model.length
        if medium.is_plasma:
            field = field * np.sqrt(factor) * medium.units[1]
            gas = Plasma(frequency, amount, second, 0 * field, field)
            thin = (
                gas.polarized_emissivity()[0] if self.is_polarized else gas.unpolarized_emissivity()
            )
            light = np.minimum(thin * column, gas.planck())
        else:
            x = frequency / medium.reference_frequency
            depth = second * medium.units[1] * factor * x**-medium.absorption_index
            light = amount * x**-medium.emission_index * column / (1 + depth * column)
        return np.asarray(np.maximum(light.max(axis=1), 1e-250))

    def _terms(self, medium: Medium, seen: Observation) -> FrequencyTerms:
        length, (frequency, factor, unit) = self.model.length, seen
        column = medium.units[0] * factor * length
        if not medium.is_plasma:
            x = frequency / medium.reference_frequency
            log_emission = math.log(column * x**-medium.emission_index) - math.log(unit)
            depth = medium.units[1] * factor * length * x**-medium.absorption_index
            excess = max(depth / _LARGEST, 1)  # opaque gas keeps its source function
            return FrequencyTerms(0, log_emission - math.log(excess), _bounded(depth), 0, 0, 0)
        cyclotron = CYCLOTRON * medium.units[1] * math.sqrt(factor) / frequency
        emission = (DEXTER if self.is_polarized else LEUNG) * column * frequency
        return FrequencyTerms(
            over_cyclotron=min(1 / cyclotron, _LARGEST),
            log_emission=math.log(emission) - math.log(unit),
            absorption=_bounded(unit / (2 * frequency**2 * ELECTRON_MASS)),
            planck=_bounded(PLANCK * frequency / (ELECTRON_MASS * C**2)),
            rotation=_bounded(2 * FARADAY * column * cyclotron / frequency),
            conversion=_bounded(FARADAY * column * cyclotron**2 / frequency),
        )


def volume_emitter(volume: Volume, channels: tuple[str, ...], weights: Array) -> Emitter:
    """An emitter whose tables, which describe a thin disk, are unused."""
    one = table_of_ones()
    return Emitter(channels, 0, one, one, read_only(weights.astype(np.float32)), volume=volume)


def _bounded(constant: float) -> float:
    return min(constant, _LARGEST) if constant > _SMALLEST else 0.0


@functools.cache
def _fit_tables() -> tuple[Table, Table]:
    """A `Volume`'s `bessel` and `faraday`."""
    first, last = (round(math.log2(end)) for end in THETA_RANGE)
    bessel, faraday = Table.of(np.ones_like, first, last, 6), Table.of(np.ones_like, -40, 50, 6)
    theta, harmonic = bessel.arguments(), faraday.arguments()
    of_theta = synchrotron.minus_log_k2, synchrotron.hot_rotation, synchrotron.hot_conversion
    of_harmonic = synchrotron.rotation_fit, synchrotron.conversion_fit
    return (
        bessel.with_values(np.array([function(theta) for function in of_theta])),
        faraday.with_values(np.array([function(harmonic) for function in of_harmonic])),
    )
