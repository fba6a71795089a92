"""Makes a galaxy like the Milky Way from a seed. Its shapes and colours are chosen by eye."""

import functools
import math

import numpy as np

from gpurt.compile import noise
from gpurt.compile.stored_tables import stored_for_default_seed
from gpurt.physics import Array, galaxy, tiles
from gpurt.physics.galaxy import LEVELS_PER_EFOLD, Galaxy, map_places
from gpurt.physics.table import read_only
from gpurt.physics.tiles import TILE_COLUMNS, TILE_ROWS, pack_tile, sample_tile

# Linear red, green and blue: of old stars, young stars and nebulae; and the dust's opacity.
_COLOURS = ((1, 0.76, 0.54), (0.4, 0.64, 1.35), (1.3, 0.24, 0.5), (0.7, 1, 1.4))
_UNIT = 0.02  # the light of a source whose map is 1, in a default picture
_DUST_SIGMA = 0.62


@functools.lru_cache(maxsize=2)
def galaxy_of(seed: int, pole: tuple[float, ...], gain: float) -> Galaxy:
    """`gain` is the sky's, which takes its light to that of a default picture."""
    packed, (grain_scale, *mean) = _tables(seed)
    colours = np.array(_COLOURS) * np.array([[_UNIT / gain]] * 3 + [[1]])
    mean_light = tuple(float(part) * _UNIT / gain for part in mean)
    return Galaxy(
        packed, read_only(colours.astype("f4")), mean_light, pole, _DUST_SIGMA, grain_scale
    )


@stored_for_default_seed("galaxy", noise, galaxy, tiles)
def _tables(seed: int) -> tuple[Array, ...]:
    """The tiles; and the scale of the grain, followed by the mean light."""
    waves = noise.isotropic_tile(seed)
    maps = [pack_tile(128 + LEVELS_PER_EFOLD * np.log(each + 1e-9)) for each in _maps(waves)]
    rank = (np.random.PCG64(seed).jumped().random_raw((TILE_ROWS, TILE_COLUMNS)) + 1.0) / 2.0**64
    grain = np.minimum(11 + 7 * rank**-0.55, 255).astype(np.uint8)
    packed, grain_scale = read_only(np.array([*maps, waves, pack_tile(grain)])), 1 / grain.mean()

    z, longitude = np.linspace(-1, 1, 20001), np.arange(20001) * 2.4  # a Fibonacci lattice
    directions = np.array([*np.sqrt(1 - z * z) * [np.cos(longitude), np.sin(longitude)], z])
    unit = Galaxy(packed, np.array(_COLOURS), (0, 0, 0), (0, 0, 1), _DUST_SIGMA, grain_scale)
    mean = unit.light(directions, np.full(z.size, 2e-3)).mean(axis=1)
    return packed, read_only(np.append(grain_scale, mean))


def _maps(waves: Array) -> list[Array]:
    """The light of old stars, of young stars and of nebulae, and the dust's optical depth."""
    longitude, z = np.broadcast_arrays(*map_places())

    def clouds(index: int, *counts: float) -> Array:
        """Noise of unit variance, with octaves of about so many clouds round the band."""
        total = np.zeros(z.size)
        for k, count in enumerate(counts):
            texels = 7 * count  # the tile's waves are some 7 texels long
            # A spiral through the tile would not close, so the band is laid on it as a circle.
            circle = texels / math.tau * np.exp(1.5 * z.ravel() + 1j * longitude.ravel())
            total += (
                sample_tile(waves, circle.real + 97 * index + 31 * k, circle.imag + 53 * k) / 32
            )
        return total.reshape(z.shape) / math.sqrt(len(counts))

    inner = np.exp(-((longitude / 1.2) ** 2))  # the band is brighter and wider towards the centre
    bulge = 60 * np.exp(-np.hypot(np.hypot(longitude / 0.075, z / 0.05), 0.5))
    band = (1.5 + 4 * inner) * np.exp(-np.hypot(z / (0.045 + 0.015 * inner), 0.5))
    old = (bulge + band) * np.exp(0.2 * clouds(0, 12, 30, 70)) + 0.012

    height = z + 0.015 * clouds(1, 5, 12)
    arms = 6 * np.exp(-np.hypot(height / 0.06, 0.6) + 0.55 * clouds(2, 8, 20, 45, 90))
    young = arms + 0.3 * np.exp(-np.hypot(z / 0.2, 0.3)) + 0.01
    knots = np.exp(1.5 * np.minimum(clouds(3, 25, 60, 110), 2.8) - 3)
    nebulae = 4 * knots * np.exp(-np.hypot(height / 0.055, 0.5))

    lane = np.exp(-np.hypot((z + 0.018 * clouds(4, 7, 16, 36)) / 0.016, 0.6))
    streamers = np.exp(-abs(z) / 0.1 + 1.1 * clouds(5, 9, 22, 50))
    return [old, young, nebulae, (3.5 + 2 * inner) * lane + 0.4 * streamers]
