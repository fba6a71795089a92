"""A scene's polarisation, as the backends take it and as they give it back."""

import cmath
import functools
import math

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.crossing import Polarization
from gpurt.backends.numpy.polarization import shares
from gpurt.backends.params import NO_POLARIZER, NO_TABLE, Polarizer, Table
from gpurt.physics import Array, disks
from gpurt.pipeline.geometry import geometry_of
from gpurt.scene import Scene


def polarizer_of(scene: Scene, stokes: bool) -> Polarizer:
    if scene.polarization == "scattering":
        return Polarizer(NO_TABLE, _scattering(), stokes)
    if scene.polarization == "synchrotron":
        degree = Table.of(lambda x: np.full_like(x, scene.polarization_degree), 0, 1, 0)
        return Polarizer(_pitch(scene.spectral_index), degree, stokes)
    return NO_POLARIZER


@functools.cache
def _scattering() -> Table:
    return Table.of(lambda x: disks.scattering_degree(x - 1), 0, 1, 10)


@functools.lru_cache(maxsize=16)
def _pitch(spectral_index: float) -> Table:
    return Table.of(lambda square: square ** ((1 + spectral_index) / 2), -40, 0, 7)


def polarizations(
    backend: Backend, scene: Scene, step: float | None, x: Array, y: Array, orders: Array
) -> Array:
    """The rows of `Polarization` at each ray's crossing of that order; NaN where that is -1.

    Light that leaves nearly along the field has a touchy angle, so this is in double precision.
    """
    found, hit = np.full((len(Polarization._fields), x.size), np.nan), orders >= 0
    if hit.any():
        geometry = geometry_of(scene, "double", step, leaps=True, bare=True)
        found[:, hit] = backend.polarizations(geometry, x[hit], y[hit], orders[hit])
    return found


def stokes_shares(scene: Scene, light: Polarization) -> Array:
    """Rows of the factors that give I, Q and U from unpolarised light. A miss has zeros."""
    return np.where(np.isnan(light.up), 0, shares(polarizer_of(scene, stokes=True), light))


def turned(scene: Scene, q: Array, u: Array) -> tuple[Array, Array]:
    """From the disk's own axes to those of the picture."""
    turn = cmath.rect(1, 2 * math.radians(scene.position_angle))
    return q * turn.real - u * turn.imag, u * turn.real + q * turn.imag
