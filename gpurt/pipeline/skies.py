"""The backdrop of a scene: the grid, a field of stars, or the user's picture."""

import dataclasses
import functools
import math
import threading
from pathlib import Path

import numpy as np

from gpurt.backends.params import Grid, Sky
from gpurt.formats.files import cached_by_file
from gpurt.physics import colour
from gpurt.scene import Scene

# South-west, south-east, north-west, north-east, and the lines.
_GRID_COLOURS = ((28, 84, 100), (112, 52, 72), (40, 60, 128), (128, 96, 40), (190, 196, 208))

_STAR_COUNT = 160_000
_CELL_ROWS = 256
_FAINTEST = 0.006  # in linear light, at the middle of an unlensed star
_WIDEST_STAR = 1 / 350  # radians. In coarser pictures stars fade, as they would in a scaled copy.
_DISTANT_SCALE = 15.0  # R_S of a distant camera's picture to a radian of sky, roughly

_building = threading.Lock()


def sky_of(scene: Scene, grid: Grid) -> Sky | None:
    if scene.sky == "black":
        return None
    with _building:
        if scene.sky == "grid":
            sky = _grid()
        elif scene.sky == "stars":
            sky = _sized(_stars(scene.sky_seed), scene, grid)
        else:
            sky = _picture(scene.sky)
    turn = math.radians(scene.sky_rotation)
    gain = sky.gain * 2.0 ** (scene.exposure + scene.sky_exposure)
    return dataclasses.replace(sky, gain=gain, cos_turn=math.cos(turn), sin_turn=math.sin(turn))


@cached_by_file(2)
def _picture(path: Path) -> Sky:
    from gpurt.pipeline.sky_maps import picture_sky

    return picture_sky(path)


@functools.cache
def _grid() -> Sky:
    colours = colour.srgb_to_linear(np.array(_GRID_COLOURS) / 255).astype(np.float32)
    clear = 0.95**2
    mean = clear * colours[:4].mean(axis=0) + (1 - clear) * colours[4]
    return Sky("grid", tuple(mean.tolist()), colours=colours)


@functools.lru_cache(maxsize=2)
def _stars(seed: int) -> Sky:
    # The raw bits of PCG64 are the one part of NumPy's generators that is promised not to change.
    bits = np.random.PCG64(seed).random_raw((4, _STAR_COUNT)) >> np.uint64(41)
    height, longitude, rank, warmth = (bits.astype(np.float32) + 0.5) / (1 << 23)

    # Two fifths of the stars crowd into a band, which is tilted against the disk.
    z = 2 * height - 1
    z[: _STAR_COUNT * 2 // 5] = np.tanh(0.11 * np.arctanh(z[: _STAR_COUNT * 2 // 5]))
    level = np.sqrt(1 - z * z)
    x, y = level * np.cos(2 * np.pi * longitude), level * np.sin(2 * np.pi * longitude)
    tilt = math.radians(35)
    y, z = y * math.cos(tilt) - z * math.sin(tilt), y * math.sin(tilt) + z * math.cos(tilt)

    hues, _ = colour.blackbody(np.geomspace(3600, 13000, 64))
    flux = np.minimum(_FAINTEST / rank, 60) * hues.astype(np.float32)[:, (warmth * 64).astype(int)]

    per_radian = _CELL_ROWS / np.pi
    row = np.minimum((np.arctan2(z, np.hypot(x, y)) + np.pi / 2) * per_radian, _CELL_ROWS - 1)
    column = np.minimum((np.arctan2(y, -x) + np.pi) * per_radian, 2 * _CELL_ROWS - 1)
    cell = row.astype(np.int64) * 2 * _CELL_ROWS + column.astype(np.int64)
    order = np.sort(cell * _STAR_COUNT + np.arange(_STAR_COUNT)) % _STAR_COUNT
    counts = np.bincount(cell, minlength=2 * _CELL_ROWS**2)
    return Sky(
        "stars",
        tuple((flux.sum(axis=1) / (4 * np.pi)).tolist()),
        stars=np.vstack([x, y, z, flux]).take(order, axis=1),
        cells=np.append(0, counts.cumsum()).astype(np.int32),
        star_count=_STAR_COUNT,
        cell_rows=_CELL_ROWS,
    )


def _sized(stars: Sky, scene: Scene, grid: Grid) -> Sky:
    """Stars are a few pixels wide, a little more on a poster, and as bright in any field."""
    radius = max(1.6, grid.width / 1600)
    angle = radius * grid.pixel / (scene.camera_distance or _DISTANT_SCALE)
    return dataclasses.replace(
        stars,
        gain=math.pi / 4 * min(angle, _WIDEST_STAR) ** 2,
        star_radius=radius,
        star_reach=min(max(4 * angle, 0.08), 0.2),
    )
