"""The tables by which the sky's light follows its redshift g (kernels/sky/shift.h).

A black body at T is seen as one at g T. A star is a black body of its own temperature. A map says
nothing of its spectra, so each of its channels changes as that of sRGB's white, at 6500 K, would.
"""

import functools

import numpy as np

from gpurt.backends.params import SkyShift, StarCatalog
from gpurt.compile import colours
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.hole import Hole
from gpurt.physics.table import Table, read_only

WHITE_KELVINS = 6500.0
_SHIFT_NODES, _KELVIN_NODES = (-8, 16, 7), (6, 30, 7)
_WIDEST_PHOTON_ORBIT = 8  # in M: over the impact parameter of any, which is 7 against a spin of 1


def sky_shift_of(hole: Hole, camera: Camera, kelvins: tuple[float, ...]) -> SkyShift:
    """For a sky whose light comes in equal parts from black bodies of those temperatures."""
    max_impact = 1 / camera.u + _WIDEST_PHOTON_ORBIT * max(hole.relative_size, 1)
    return SkyShift(_factors(kelvins), _blackbody(), max_impact)


def with_temperatures(catalog: StarCatalog, kelvins: Array) -> StarCatalog:
    """The catalog with the two more rows that a `SkyShift` reads."""
    scale = catalog.stars[4] / _blackbody().lookup(kelvins, 1)
    return catalog._replace(stars=read_only(np.vstack([catalog.stars, kelvins, scale], dtype="f4")))


@functools.cache
def _blackbody() -> Table:
    return Table.of(lambda kelvins: colours.radiance(kelvins, WHITE_KELVINS), *_KELVIN_NODES)


@functools.cache
def _factors(kelvins: tuple[float, ...]) -> Table:
    def factors(g: Array) -> Array:
        own = np.array([colours.radiance(np.array([each]), each) for each in kelvins])
        seen = np.array([colours.radiance(g * each, each) for each in kelvins])
        return np.vstack([seen.sum(axis=0) / own.sum(axis=0), (seen / own).max(axis=(0, 1))])

    return Table.of(factors, *_SHIFT_NODES)
