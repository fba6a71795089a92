"""The pattern of the gas. kernels/light/turbulence.h has the method."""

import numpy as np

from gpurt.backends.params import Gas
from gpurt.physics import Array

TILE_TURN, TILE_RADII = 128, 512
_ZONE_BLEND = 0.25


def _texture(tile: Array, row: Array, column: Array) -> Array:
    top, left = np.floor(row), np.floor(column)
    word = tile[top.astype(int) % TILE_RADII * TILE_TURN + left.astype(int) % TILE_TURN]
    corners = word.view(np.uint8).reshape(-1, 4).T.astype(row.dtype)
    above, below = corners[::2] + (column - left) * (corners[1::2] - corners[::2])
    level: Array = above + (row - top) * (below - above) - 127.5
    return level


def _octaves(gas: Gas, height: Array, turns: Array, across: Array, along: Array) -> Array:
    assert gas.octaves is not None and gas.noise is not None
    sums = np.zeros((2, height.size))
    for number, (rows, columns, fineness, strength, warp, tile) in enumerate(gas.octaves.tolist()):
        sharp = np.fmax(1 - fineness * (across * rows**2 + along * columns**2), 0)
        if not sharp.any():
            break
        amplitude = sharp**2 * strength
        level = _texture(gas.noise[int(tile)], height * rows, turns * columns + 37 * number)
        sums += (value := level * amplitude / 32), amplitude**2
        height = height + warp * value
    return sums


def swirl(gas: Gas, over_edge: Array, rate: Array, departure: Array, size: float) -> Array:
    """The resolved part of the pattern, and its variance.

    `departure` has rows of the azimuth, the delay, and the footprints in ln r and in azimuth.
    """
    assert gas.zones is not None
    sums, heights = np.zeros((2, over_edge.size)), np.log(over_edge.astype(float))
    places, sound = heights * gas.zone_scale, np.isfinite(departure[:2]).all(axis=0)
    for z, (life, phase, passed, cycles) in enumerate(gas.zones.tolist()):
        rise = (places - z) / _ZONE_BLEND if z else 1
        inside = np.clip(np.minimum(rise, (z + 1 - places) / _ZONE_BLEND + 1), 0, 1)
        some = np.flatnonzero(sound & (inside > 0))
        azimuth, delay, across, along = departure[:, some]
        height, swept, across = heights[some], rate[some] * life, (across * size) ** 2
        for half in (0, 1):
            cycle, share = np.divmod(phase - delay / life - height * gas.stagger + half / 2, 1)
            name = (((cycle + passed) % cycles).astype(np.int64) * 2 + half + 2731 * z) & 0x3FFF
            turns = (azimuth + gas.spiral * height - swept * (share - 0.5)) / (2 * np.pi)
            shear = gas.spiral + swept * (1.5 * (share - 0.5) + gas.stagger)
            value, variance = _octaves(
                gas,
                height + (name * 49471 & 0xFFFF) / 0x4000,
                (turns + (name * 37345 & 0xFFFF) / 0x10000) % 1,
                across,
                (shear**2 * across + (along * size) ** 2) / (2 * np.pi) ** 2,
            )
            weight = np.sin(np.pi / 2 * inside[some]) * np.sin(np.pi * share)
            sums[:, some] += weight * value, weight**2 * variance
    return sums
