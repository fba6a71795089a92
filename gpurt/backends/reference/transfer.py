"""Radiative transfer from the camera into the gas, in cgs (kernels/emission/transfer.h).

Each step is a uniform layer. For polarised light it acts on the coherency matrix C = ½ Σ S_k σ_k
as J C J†, with the Jones matrix J = exp(−½ (α_I + (α + iρ)·σ) s). Arrays are by frequency and ray.
"""

import numpy as np

from gpurt.backends.reference.medium import GasSample
from gpurt.physics import Array
from gpurt.physics.synchrotron import Plasma
from gpurt.physics.volume import Volume

_PAULI = np.array([np.eye(2), [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
_FARADAY_WEIGHT = 0.2  # of a radian against a unit of optical depth, in judging a step's length
_THINNEST = 1e-10  # depth. Less would lose the digits of the emitted light, 1 − J J†.


def _plasma(volume: Volume, gas: GasSample) -> Plasma:
    frequency, factor, _ = np.transpose(volume.observations)[..., None]
    density, field = volume.medium.units[0] * factor, volume.medium.units[1] * np.sqrt(factor)
    along, across = field * gas.field_along, field * gas.field_across
    return Plasma(frequency * gas.frequency, density * gas.density, gas.temperature, along, across)


def _unpolarized(volume: Volume, gas: GasSample) -> tuple[Array, Array]:
    """The emissivity and the absorptivity."""
    medium = volume.medium
    if medium.is_plasma:
        emissivity = (plasma := _plasma(volume, gas)).unpolarized_emissivity()
        return emissivity, emissivity / plasma.planck()
    frequency, factor, _ = np.transpose(volume.observations)[..., None]
    x = frequency * gas.frequency / medium.reference_frequency
    return (
        factor * medium.units[0] * gas.density * x**-medium.emission_index,
        factor * medium.units[1] * gas.temperature * x**-medium.absorption_index,
    )


def depths_of(volume: Volume, gas: GasSample) -> Array:
    """At the first frequency: a step's optical depth if unpolarised, and its Faraday depth."""
    absorptivity = _unpolarized(volume, gas)[1][0]
    rotation = _plasma(volume, gas).rotation()[0] if volume.medium.is_plasma else 0 * absorptivity
    return np.asarray(np.array([absorptivity, abs(rotation)]) * gas.length * volume.length)


class Transfer:
    """The light that has reached the camera so far, and the Jones matrix of the gas so far."""

    def __init__(self, volume: Volume, is_polarized: bool, rays: int) -> None:
        self._volume, self._is_polarized, count = volume, is_polarized, volume.frequency_count
        self.stokes = np.zeros((count, 4 if is_polarized else 1, rays))
        self._jones = np.tile(
            np.eye(2, dtype=complex) if is_polarized else 1.0, (count, rays, 1, 1)
        )

    def transmittance(self, index: Array) -> Array:
        """For unpolarised light."""
        return np.asarray((abs(self._jones[:, index]) ** 2).sum(axis=-1).mean(axis=-1))

    def add(self, index: Array, gas: GasSample) -> tuple[Array, Array]:
        """Adds a step of those rays. Returns its light, and the depth to judge it by."""
        volume, so_far = self._volume, self._jones[:, index]
        length = gas.length * volume.length
        if self._is_polarized:
            plasma = _plasma(volume, gas)
            emissivity, linear, circular = plasma.polarized_emissivity()
            absorptivity = emissivity / plasma.planck()
        else:
            emissivity, absorptivity = _unpolarized(volume, gas)
        tau = np.maximum(absorptivity * length, _THINNEST)
        # The source function as the camera sees it, since I/ν³ is constant along a ray.
        units = np.array([seen.unit for seen in volume.observations])[:, None]
        source = emissivity * length / tau / gas.frequency**3 / units

        if self._is_polarized:
            conversion, rotation = plasma.conversion() * length, plasma.rotation() * length
            across = linear * tau + 1j * conversion
            vector = [across * np.cos(2 * gas.evpa), across * np.sin(2 * gas.evpa)]
            jones = _jones_matrix(tau, np.array([*vector, circular * tau + 1j * rotation]))
            # By Kirchhoff's law, a layer emits what it would take from its own source function.
            after = _product(so_far, jones)
            coherency = _product(so_far, _adjoint(so_far)) - _product(after, _adjoint(after))
            added = np.einsum("fnij,kji->fkn", coherency, _PAULI).real * source[:, None] / 2
            tau = tau + _FARADAY_WEIGHT * (abs(conversion) + abs(rotation))
        else:
            after = so_far * np.exp(-tau / 2)[..., None, None]
            added = (so_far[..., 0, 0] ** 2 * source * -np.expm1(-tau))[:, None]
        self._jones[:, index] = after
        self.stokes[:, :, index] += added
        return added, tau


def _jones_matrix(tau: Array, vector: Array) -> Array:
    """exp(−½ (τ + vector·σ)), from its eigenvalues −½ (τ ± z) with z² = vector·vector."""
    z = np.sqrt((vector * vector).sum(axis=0)) + 1e-30
    slow, difference = np.exp((z - tau) / 2), np.expm1(-z) / 2
    terms = np.array([1 + difference, *(vector * difference / z)]) * slow
    return np.asarray(np.einsum("kfn,kij->fnij", terms, _PAULI))


def _product(a: Array, b: Array) -> Array:
    return np.asarray(a[..., :1] * b[..., :1, :] + a[..., 1:] * b[..., 1:, :])


def _adjoint(a: Array) -> Array:
    return a.conj().swapaxes(-1, -2)
