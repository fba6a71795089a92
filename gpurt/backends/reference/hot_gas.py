"""The light and the depths of hot gas (kernels/integrators/hot_gas.h)."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gpurt.backends.params import Frame
from gpurt.backends.reference.geodesics import Geodesics
from gpurt.backends.reference.medium import GasSample, gas_at, steps_needed
from gpurt.backends.reference.transfer import Transfer, depths_of
from gpurt.backends.reference.volume import VolumeGas, for_each_step, per_radian, weight
from gpurt.physics import Array
from gpurt.physics.volume import Volume

_FIRST_STEP, _OPAQUE = 1 / 64, 1e-6

# Takes the indices of some rays, their next step's gas, and its order. Gives the depth that the
# step's length should be judged by, and the transmittance so far: each by frequency and ray.
Visitor: TypeAlias = Callable[[Array, GasSample, Array], tuple[Array, Array]]


class RayLight(NamedTuple):
    stokes: Array  # by frequency, Stokes parameter and ray
    by_order: Array  # the first frequency's light, by order, Stokes parameter and ray
    transmittance: Array  # at that frequency
    escaped: Array
    path_id: Array


def light_of(frame: Frame, x: Array, y: Array) -> RayLight:
    transfer = Transfer(_volume_of(frame), frame.geometry.polarized, x.size)
    by_order = np.zeros((frame.geometry.disk.max_order + 1, *transfer.stokes.shape[1:]))

    def shade(index: Array, gas: GasSample, order: Array) -> tuple[Array, Array]:
        added, depth = transfer.add(index, gas)
        by_order[order, :, index] += added[0].T
        return depth, transfer.transmittance(index)

    escaped, path_id = for_each_step(frame.geometry, x, y, _HotGas(_volume_of(frame), shade))
    passed = transfer.transmittance(np.arange(x.size))[0]
    return RayLight(transfer.stokes, by_order, passed, escaped, path_id)


def depths(frame: Frame, x: Array, y: Array) -> Array:
    sums = np.zeros((2, x.size))

    def add(index: Array, gas: GasSample, order: Array) -> tuple[Array, Array]:
        sums[:, index] += depths_of(_volume_of(frame), gas)
        return np.zeros((1, index.size)), np.ones((1, index.size))

    for_each_step(frame.geometry, x, y, _HotGas(_volume_of(frame), add))
    return sums


def _volume_of(frame: Frame) -> Volume:
    assert frame.emitter.volume
    return frame.emitter.volume


class _HotGas(VolumeGas):
    def __init__(self, volume: Volume, visitor: Visitor) -> None:
        self.size, self._volume, self._visitor = volume.step, volume, visitor

    def first_step(self, rays: Geodesics) -> Array:
        radial = rays.u / abs(rays.du)
        return np.asarray(np.minimum(per_radian(rays), radial) * self.size * _FIRST_STEP)

    def steps_needed(self, rays: Geodesics) -> Array:
        return steps_needed(rays, self._volume.medium)

    def visit(self, rays: Geodesics, h: Array, order: Array) -> tuple[Array, Array]:
        gas = gas_at(rays, self._volume, weight(rays, h))
        depth, passing = self._visitor(rays.index, gas, order)
        visible = np.where(passing > _OPAQUE, depth * np.sqrt(passing), 0).max(axis=0)
        return visible, passing.max(axis=0) <= _OPAQUE
