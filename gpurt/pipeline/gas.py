"""A scene's turbulence and opacity, as the tables of kernels/light/turbulence.h."""

import functools
import math

import numpy as np

from gpurt.backends.numpy.turbulence import TILE_RADII, TILE_TURN
from gpurt.backends.params import NO_GAS, Gas, Table
from gpurt.physics import Array, disks
from gpurt.pipeline.emission import emission_of
from gpurt.scene import Scene
from gpurt.scene.groups.hole import hole_of

_HEAT, _CLUMPING = 0.09, 1.2  # at a turbulence of 1
_ZONE_SCALE = 1.5 / math.log(3)  # from one zone to the next, an orbit takes three times as long
_SWEPT = 6.0  # radians, in a pattern's life at the inner edge of its zone
_MOST_CYCLES = 4096  # after which a zone's patterns come again
_SPIRAL, _STAGGER = 2.5, 0.4

_OCTAVES, _TILES = 12, 4  # the last tile serves all the finer octaves too
_LONGEST = 12.0  # the least wave number, in ln r
_STRETCH = (7, 7, 6, 6, 5, 4)  # of each octave's eddies along the flow, before shear
_SLOPE = 0.25  # an octave's amplitude goes as its wave number to minus this
_MEANDER = 0.6  # how far an octave moves the finer ones, in radians of its shortest wave
_CUT_OFF = 6.0  # radians of an octave's middle wave across a footprint, at which it is gone

_PACE_FOR_GAS, _PACE_FOR_SPOTS = 0.4, 0.1
_COARSE_PIXEL = 0.004  # R_S


def gas_of(scene: Scene, power: float = 1 / 4) -> Gas:
    """For a profile that goes as that power of the emissivity: a temperature, unless given."""
    if not (scene.turbulence or scene.opacity or scene.spot):
        return NO_GAS
    gas = Gas(pace=_PACE_FOR_SPOTS if scene.spot else _PACE_FOR_GAS, power=4 * power)
    if scene.turbulence or scene.opacity:
        last = math.ceil(math.log2(scene.r_out - scene.r_in))
        # If the gas is hottest where it thins out, the light hangs on how it does.
        hot_rim = scene.opacity and emission_of(scene).outline[0][-1] > 0.9 * scene.r_out
        nodes = min(last, 0) - 12, last, 12 if hot_rim else 7
        gas.flow = Table.of(functools.partial(_flow, scene), *nodes)
        gas.thin, gas.absorbs = bool(scene.opacity), bool(scene.opacity) and not scene.transparent
    if scene.turbulence:
        gas.noise, gas.octaves, gas.zones = _noise(scene.turbulence_seed), _octaves(), _zones(scene)
        gas.heat, gas.clumping = _HEAT * scene.turbulence, _CLUMPING * min(scene.turbulence, 1.5)
        gas.spiral, gas.stagger, gas.zone_scale = _SPIRAL, _STAGGER, _ZONE_SCALE
    return gas


def focus(gas: Gas, pixel: float, samples: int | None) -> None:
    """Suit it to a picture. Small pixels shorten the pace, whose error goes as its fourth power."""
    gas.footprint = 1 / (samples or 1)
    if gas.octave_count:
        gas.pace = min(gas.pace, _PACE_FOR_GAS * max(pixel / _COARSE_PIXEL, 1e-3) ** 0.25)


def _orbital_rate(scene: Scene, r: Array) -> Array:
    """Within the last stable orbit, the pattern turns as it does there."""
    hole = hole_of(scene)
    return hole.angular_velocity(np.clip(r, hole.isco, hole.outermost_orbit))


def _flow(scene: Scene, from_edge: Array) -> Array:
    r = scene.r_in + from_edge
    depth = (scene.opacity or 0) * disks.thinning(r, scene.r_in, scene.r_out)
    return np.array([_orbital_rate(scene, r) * (scene.rotation != "static"), depth])


def _zones(scene: Scene) -> Array:
    """By zone: a pattern's life, the share of one and the number that have passed, and how many
    there are before they repeat. The time comes in here alone, in double precision."""
    count = int(math.log(scene.r_out / scene.r_in) * _ZONE_SCALE) + 1
    life = _SWEPT / _orbital_rate(scene, scene.r_in * np.exp(np.arange(count) / _ZONE_SCALE))
    cycles, time = np.full(count, _MOST_CYCLES), scene.time
    if period := scene.turbulence_period:
        lives = np.maximum(np.round(period / life), 1)
        cycles = np.minimum(lives, _MOST_CYCLES)
        life, time = period / (np.round(lives / cycles) * cycles), time % period
    passed, share = np.divmod(time / life + 0.3 * np.arange(count), 1)
    return np.column_stack([life, share, passed % cycles, cycles]).astype(np.float32)


def _scales(octave: int) -> tuple[float, int, float]:
    """Texels to a unit of ln r and to a turn, and the least wave number in radians a texel."""
    tile, stretch = min(octave, _TILES - 1), _STRETCH[min(octave, len(_STRETCH) - 1)]
    lowest, wave = _LONGEST * 2**octave, (0.15, 0.3, 0.5, 0.6)[tile]
    repeats = max(round(lowest / stretch * math.tau / wave / TILE_TURN), 1)
    return lowest / wave, repeats * TILE_TURN, wave


@functools.cache
def _octaves() -> Array:
    amplitudes = 2.0 ** (-_SLOPE * np.arange(_OCTAVES))
    amplitudes /= np.sqrt((amplitudes**2).sum())
    rows = []
    for octave, amplitude in enumerate(amplitudes):
        across, along, wave = _scales(octave)
        warp = _MEANDER / (amplitude * 2 * wave * across)
        rows.append(
            [across, along, (1.5 * wave / _CUT_OFF) ** 2, amplitude, warp, min(octave, _TILES - 1)]
        )
    return np.array(rows, np.float32)


@functools.lru_cache(maxsize=4)
def _noise(seed: int) -> Array:
    """Tiles of one octave each, with a deviation of 32 levels once they are interpolated."""
    down = math.tau * np.fft.fftfreq(TILE_RADII)[:, None]
    right = math.tau * np.fft.rfftfreq(TILE_TURN)
    # The raw bits of PCG64 are the one part of NumPy's generators that is promised not to change.
    phases = np.random.PCG64(seed).random_raw((_TILES, down.size, right.size)) / 2.0**64
    tiles = np.empty((_TILES, TILE_RADII, TILE_TURN, 4), np.uint8)
    for index, tile in enumerate(tiles):
        across, along, wave = _scales(index)
        squeeze = along / math.tau * _STRETCH[index] / across if along == TILE_TURN else 1
        number = np.hypot(down, right * squeeze) / wave
        # With no wave that is the same all round, the mean over each circle is kept too.
        size = (number >= 1) * (number < 2) * (right > 0) / np.maximum(number, 1) ** (1 + _SLOPE)
        kept = 2 * (size**2 * (2 + np.cos(down)) * (2 + np.cos(right)) / 9).sum()
        waves = size * np.exp(1j * math.tau * phases[index]) / math.sqrt(kept)
        levels = (128 + 32 * np.fft.irfft2(waves, norm="forward")).clip(0, 255)
        for corner, shift in enumerate([(0, 0), (0, -1), (-1, 0), (-1, -1)]):
            tile[..., corner] = np.roll(levels, shift, axis=(0, 1))
    return tiles.view("<i4").reshape(_TILES, -1)
