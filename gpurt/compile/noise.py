"""The band-limited noise of which turbulence is made: periodic tiles, and the table of octaves."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from gpurt.compile.stored_tables import stored_for_default_seed
from gpurt.physics import Array
from gpurt.physics import tiles as tile_format
from gpurt.physics.table import read_only
from gpurt.physics.tiles import TILE_COLUMNS, TILE_ROWS, pack_tile

_OCTAVES, _TILES = 12, 4  # the last tile serves all the finer octaves too
_LOWEST_WAVE_NUMBER = 12.0  # in ln r
_STRETCH = (7, 7, 6, 6, 5, 4)  # of each octave's eddies along the flow, before shear
_SLOPE = 0.25  # an octave's amplitude goes as its wave number to minus this power
_WARP = 0.6  # how far an octave displaces the finer ones, in radians of its shortest wave
_CUT_OFF = 6.0  # an octave has faded out when a footprint spans this phase of its middle wave

# Those of a thick disk.
_ROUND_STRETCH = (4, 3, 2, 1.5)
_SLANT = 1.2  # of an octave's extrusion, against the disk's axis
_GOLDEN_ANGLE = 2.4  # by which the slant turns from one octave to the next
_UNWINDING = 3.5  # radians for each unit of ln r, which undo the mean shear of round eddies
_AZIMUTHAL_WARP = 1.5  # over the radial one


def _scales(octave: int, stretches: Sequence[float] = _STRETCH) -> tuple[float, int, float]:
    """Texels to a unit of ln r and to a turn, and the lowest wave number in radians a texel."""
    tile, stretch = min(octave, _TILES - 1), stretches[min(octave, len(stretches) - 1)]
    lowest, wave = _LOWEST_WAVE_NUMBER * 2**octave, (0.15, 0.3, 0.5, 0.6)[tile]
    repeats = max(round(lowest / stretch * math.tau / wave / TILE_COLUMNS), 1)
    return lowest / wave, repeats * TILE_COLUMNS, wave


@functools.lru_cache(maxsize=4)
def octaves(billowing: float = 0) -> Array:
    """The table that `Turbulence` describes. The squares of its amplitudes add up to 1.

    `billowing` cross-fades the flat disk's long eddies to a thick disk's round ones.
    """
    both = np.stack([_octaves(1 - billowing, False), _octaves(billowing, True)], axis=1)
    return read_only(both[:, [billowing < 1, billowing > 0]].reshape(-1, both.shape[2]))


def _octaves(variance: float, is_round: bool) -> Array:
    index = np.arange(_OCTAVES)
    amplitudes = 2.0 ** (-_SLOPE * index)
    amplitudes /= np.sqrt((amplitudes**2).sum())
    stretches = _ROUND_STRETCH if is_round else _STRETCH
    rows, columns, wave = np.transpose([_scales(octave, stretches) for octave in range(_OCTAVES)])
    fade, warp = (1.5 * wave / _CUT_OFF) ** 2, _WARP / (amplitudes * 2 * wave * rows)
    tile, first_column = np.minimum(index, _TILES - 1), 37 * index + 53 * is_round
    in_plane = rows, columns, fade, amplitudes * math.sqrt(variance), warp, tile, first_column
    slant = _SLANT * rows * np.exp(1j * (_GOLDEN_ANGLE * index + 0.7))
    unwinding = -_UNWINDING / math.tau * columns * (index > 1)
    azimuthal_warp = _AZIMUTHAL_WARP / math.tau * warp * (-1) ** index
    in_depth = np.array([slant.real, slant.imag, unwinding, azimuthal_warp]) * is_round
    return np.column_stack([*in_plane, *in_depth]).astype(np.float32)


@functools.lru_cache(maxsize=4)
def tiles(seed: int) -> Array:
    """One octave of waves with random phases in each. After bilinear filtering, σ is 32 levels."""
    return _built_tiles(seed)[0]


def isotropic_tile(seed: int) -> Array:
    """Its waves are 5 to 10 texels long, in every direction."""
    return np.asarray(tiles(seed)[-1])


@stored_for_default_seed("noise", tile_format)
def _built_tiles(seed: int) -> tuple[Array]:
    down = math.tau * np.fft.fftfreq(TILE_ROWS)[:, None]
    right = math.tau * np.fft.rfftfreq(TILE_COLUMNS)
    # The raw bits of PCG64 are the one part of NumPy's generators that is promised not to change.
    phases = np.random.PCG64(seed).random_raw((_TILES, down.size, right.size)) / 2.0**64
    packed = np.empty((_TILES, TILE_ROWS * TILE_COLUMNS), np.int32)
    for index in range(_TILES):
        rows, columns, wave = _scales(index)
        squeeze = columns / math.tau * _STRETCH[index] / rows if columns == TILE_COLUMNS else 1
        k = np.hypot(down, right * squeeze) / wave
        # Axisymmetric waves are left out, so that the mean over each circle is 0 too.
        amplitude = (k >= 1) * (k < 2) * (right > 0) / np.maximum(k, 1) ** (1 + _SLOPE)
        variance = 2 * (amplitude**2 * (2 + np.cos(down)) * (2 + np.cos(right)) / 9).sum()
        waves, some = np.zeros(k.shape, complex), amplitude > 0
        waves[some] = amplitude[some] * np.exp(1j * math.tau * phases[index][some])
        waves /= math.sqrt(variance)
        packed[index] = pack_tile(128 + 32 * np.fft.irfft2(waves, norm="forward"))
    return (read_only(packed),)
