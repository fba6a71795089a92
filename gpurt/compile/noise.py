"""The band-limited noise of which turbulence is made: periodic tiles, and the table of octaves."""

import functools
import math

import numpy as np

from gpurt.compile.stored_tables import stored_for_default_seed
from gpurt.physics import Array, turbulence
from gpurt.physics.table import read_only
from gpurt.physics.turbulence import TILE_COLUMNS, TILE_ROWS

_OCTAVES, _TILES = 12, 4  # the last tile serves all the finer octaves too
_LOWEST_WAVE_NUMBER = 12.0  # in ln r
_STRETCH = (7, 7, 6, 6, 5, 4)  # of each octave's eddies along the flow, before shear
_SLOPE = 0.25  # an octave's amplitude goes as its wave number to minus this power
_WARP = 0.6  # how far an octave displaces the finer ones, in radians of its shortest wave
_CUT_OFF = 6.0  # an octave has faded out when a footprint spans this phase of its middle wave


def _scales(octave: int) -> tuple[float, int, float]:
    """Texels to a unit of ln r and to a turn, and the lowest wave number in radians a texel."""
    tile, stretch = min(octave, _TILES - 1), _STRETCH[min(octave, len(_STRETCH) - 1)]
    lowest, wave = _LOWEST_WAVE_NUMBER * 2**octave, (0.15, 0.3, 0.5, 0.6)[tile]
    repeats = max(round(lowest / stretch * math.tau / wave / TILE_COLUMNS), 1)
    return lowest / wave, repeats * TILE_COLUMNS, wave


@functools.cache
def octaves() -> Array:
    """The table that `Turbulence` describes. The squares of its amplitudes add up to 1."""
    amplitudes = 2.0 ** (-_SLOPE * np.arange(_OCTAVES))
    amplitudes /= np.sqrt((amplitudes**2).sum())
    rows, columns, wave = np.transpose([_scales(octave) for octave in range(_OCTAVES)])
    fade, warp = (1.5 * wave / _CUT_OFF) ** 2, _WARP / (amplitudes * 2 * wave * rows)
    tile = np.minimum(np.arange(_OCTAVES), _TILES - 1)
    return read_only(np.column_stack([rows, columns, fade, amplitudes, warp, tile]).astype("f4"))


@functools.lru_cache(maxsize=4)
def tiles(seed: int) -> Array:
    """One octave of waves with random phases in each. After bilinear filtering, σ is 32 levels."""
    return _built_tiles(seed)[0]


@stored_for_default_seed("noise", turbulence)
def _built_tiles(seed: int) -> tuple[Array]:
    down = math.tau * np.fft.fftfreq(TILE_ROWS)[:, None]
    right = math.tau * np.fft.rfftfreq(TILE_COLUMNS)
    # The raw bits of PCG64 are the one part of NumPy's generators that is promised not to change.
    phases = np.random.PCG64(seed).random_raw((_TILES, down.size, right.size)) / 2.0**64
    corners = np.empty((_TILES, TILE_ROWS, TILE_COLUMNS, 4), np.uint8)
    for index, tile in enumerate(corners):
        rows, columns, wave = _scales(index)
        squeeze = columns / math.tau * _STRETCH[index] / rows if columns == TILE_COLUMNS else 1
        k = np.hypot(down, right * squeeze) / wave
        # Axisymmetric waves are left out, so that the mean over each circle is 0 too.
        amplitude = (k >= 1) * (k < 2) * (right > 0) / np.maximum(k, 1) ** (1 + _SLOPE)
        variance = 2 * (amplitude**2 * (2 + np.cos(down)) * (2 + np.cos(right)) / 9).sum()
        waves, some = np.zeros(k.shape, complex), amplitude > 0
        waves[some] = amplitude[some] * np.exp(1j * math.tau * phases[index][some])
        waves /= math.sqrt(variance)
        levels = (128 + 32 * np.fft.irfft2(waves, norm="forward")).clip(0, 255)
        for corner, shift in enumerate([(0, 0), (0, -1), (-1, 0), (-1, -1)]):
            tile[..., corner] = np.roll(levels, shift, axis=(0, 1))
    return (read_only(corners.view("<i4").reshape(_TILES, -1)),)
