"""The diffuse light of a galaxy, seen from within its disk (kernels/sky/galaxy.h).

Coarse maps hold the logarithms of its sources and of its dust. Octaves of noise, down to the size
of a pixel, cut the dust into filaments, and a tile of faint points gives the glow the grain of
unresolved stars. The galaxy's centre is in the middle of the sky's map.
"""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.tiles import TILE_COLUMNS, TILE_ROWS, sample_tile

OLD_STARS, YOUNG_STARS, NEBULAE, DUST, NOISE, GRAIN = range(6)  # the tiles
LEVELS_PER_EFOLD = 20  # in a map
TEXEL = 2 * np.pi / TILE_ROWS  # radians, of a map along the longitude, and of the first octave
_CROWDING = 0.25  # half of a map's columns lie within about this sine of the latitude
_OCTAVES, _ROUGHNESS = 12, 0.8  # and each one's amplitude, over the last one's
_FLATTENING = 1.4  # of the dust's filaments, along the band
_WARP = 2.0  # texels, by which an octave displaces the next but one
_FOREGROUND = 0.07  # the fraction of the light that lies in front of all the dust
_FINEST_GRAIN = 11  # octaves below a map's texel
_GRAINIEST = 7e-4  # radians. A wider footprint holds more stars, so its grain has less contrast.
_BLURRED = 0.2  # radians: the footprint that sees as much of the mean as of the maps


class Galaxy(NamedTuple):
    tiles: Array
    colours: Array  # red, green and blue: of the three sources, and then of the dust's opacity
    mean: tuple[float, ...]
    pole: tuple[float, ...]  # of its disk, in the plane of y and z
    dust_sigma: float  # of ln depth, in the first octave
    grain_scale: float  # from that tile's levels to a factor whose mean is 1

    def depth(self, direction: Array, width: Array) -> Array:
        """The dust's optical depth, in round footprints of those widths."""
        row, z = self._place(direction)
        return self._map(DUST, row, z) * np.exp(self.dust_sigma * self._noise(row, z, width))

    def light(self, direction: Array, width: Array) -> Array:
        """Red, green and blue, in the same."""
        (row, z), colours = self._place(direction), self.colours[:, :, None]
        noise = self._noise(row, z, width)
        old, young, nebulae, dust = (self._map(tile, row, z) for tile in range(NOISE))
        stars = (old * colours[OLD_STARS] + young * colours[YOUNG_STARS]) * self._grain(
            row, z, width
        )
        light = stars + nebulae * np.exp(-0.5 * noise) * colours[NEBULAE]
        passed = np.exp(-dust * np.exp(self.dust_sigma * noise) * colours[DUST])
        light *= _FOREGROUND + (1 - _FOREGROUND) * passed
        blurred = width**2 / (width**2 + _BLURRED**2)
        return np.asarray(light + blurred * (np.array(self.mean)[:, None] - light))

    def _place(self, direction: Array) -> tuple[Array, Array]:
        """The longitude in a map's rows, and the sine of the latitude."""
        (x, y, z), (_, pole_y, pole_z) = direction, self.pole
        return np.arctan2(y * pole_z - z * pole_y, -x) / TEXEL, (y * pole_y + z * pole_z).clip(
            -1, 1
        )

    def _map(self, tile: int, row: Array, z: Array) -> Array:
        column = (TILE_COLUMNS - 1) / 2 * (1 + (1 + _CROWDING) * z / (abs(z) + _CROWDING))
        return np.asarray(np.exp(sample_tile(self.tiles[tile], row, column) / LEVELS_PER_EFOLD))

    def _noise(self, row: Array, z: Array, width: Array) -> Array:
        total, last, before_last = np.zeros((3, row.size))
        for j in range(_OCTAVES):
            resolved = np.clip(2 - 0.625 * 2**j * width / TEXEL, 0, 1)
            if not resolved.any():
                break
            along = row * 2**j + _WARP * before_last
            across = z * (_FLATTENING / TEXEL * 2**j) + _WARP * before_last + 37 * j
            across += along * (0.25 if j % 2 else -0.25)
            last, before_last = sample_tile(self.tiles[NOISE], along, across) / 32 * resolved, last
            total += _ROUGHNESS**j * last
        return total

    def _grain(self, row: Array, z: Array, width: Array) -> Array:
        """A cross-fade of the two scales whose texels are about as wide as the footprint."""
        mantissa, exponent = np.frexp(np.clip(TEXEL / (1.3 * width), 1, 2**_FINEST_GRAIN))
        coarse, fine = (
            sample_tile(self.tiles[GRAIN], row * scale, z * scale / TEXEL)
            for scale in (2.0 ** (exponent - 1), 2.0**exponent)
        )
        factor = (coarse + (2 * mantissa - 1) * (fine - coarse) + 127.5) * self.grain_scale
        return np.asarray(1 + (factor - 1) / np.sqrt(1 + width / _GRAINIEST))


def map_places() -> tuple[Array, Array]:
    """The longitudes of a map's rows, from −π to π, and the sines of its columns' latitudes."""
    t = np.linspace(-1, 1, TILE_COLUMNS) / (1 + _CROWDING)
    return 2 * np.pi * np.fft.fftfreq(TILE_ROWS)[:, None], _CROWDING * t / (1 - abs(t))
