"""The sky of a scene: the grid, a field of stars, or the user's picture."""

import functools
import math
import threading
from pathlib import Path

import numpy as np

from gpurt.backends.params import Grid, Sky, StarCatalog
from gpurt.compile.sky_shift import WHITE_KELVINS, sky_shift_of, with_temperatures
from gpurt.compile.stored_tables import stored_for_default_seed
from gpurt.formats.files import cached_by_file
from gpurt.physics import Array, colour
from gpurt.physics.camera import Camera
from gpurt.physics.table import read_only
from gpurt.scene import Scene
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.look import shifts_sky

# South-west, south-east, north-west, north-east, and the lines.
_GRID_COLOURS = ((28, 84, 100), (112, 52, 72), (40, 60, 128), (128, 96, 40), (190, 196, 208))

_STAR_COUNT = 160_000
_STAR_KELVINS = np.geomspace(3600, 13000, 64)
_FAINT_ROWS, _BRIGHT_ROWS = 144, 32  # of the cells of latitude and longitude in each catalog
_BLOCK = 8  # cells a side, as in kernels/sky/stars.h
# Some of the stars crowd into a band, which is tilted against the disk.
_BAND_FRACTION, _BAND_WIDTH, _BAND_TILT = 0.4, 0.11, math.radians(35)
# The linear light at a star's centre, in a default picture.
_FAINTEST, _BRIGHT, _BRIGHTEST = 0.006, 0.2, 60
_STAR_RADIUS = 1.6  # pixels
_STAR_GAIN = math.pi / 4 * (_STAR_RADIUS * 16 / 15 / 1000) ** 2  # from that light to a flux
_WIDEST_STAR = 1 / 250  # of the picture's width: as in a preview of 400 pixels

_building = threading.Lock()


def sky_of(scene: Scene, camera: Camera, grid: Grid) -> Sky | None:
    if scene.sky == "black":
        return None
    is_shifted = shifts_sky(scene)
    with _building:
        if scene.sky == "grid":
            sky = _grid()
        elif scene.sky == "stars":
            sky = (_stars_with_temperatures if is_shifted else _stars)(scene.sky_seed)
        else:
            sky = _picture(scene.sky)
        if is_shifted:
            kelvins = tuple(_STAR_KELVINS[::3]) if scene.sky == "stars" else (WHITE_KELVINS,)
            sky = sky._replace(shift=sky_shift_of(hole_of(scene), camera, kelvins))
    rotation = map_rotation(scene, camera)
    gain = sky.gain * 2.0 ** (scene.exposure + scene.sky_exposure)
    sky = sky._replace(gain=gain, cos_rotation=math.cos(rotation), sin_rotation=math.sin(rotation))
    return _sized(sky, scene, grid) if scene.sky == "stars" else sky


def map_rotation(scene: Scene, camera: Camera) -> float:
    """The angle about the axis from the azimuth at which rays are traced to the map's own."""
    return math.radians(scene.sky_rotation) - camera.azimuth


@cached_by_file(2)
def _picture(path: Path) -> Sky:
    from gpurt.compile.sky_map import picture_sky

    return picture_sky(path)


@functools.cache
def _grid() -> Sky:
    colours = colour.srgb_to_linear(np.array(_GRID_COLOURS) / 255).astype(np.float32)
    clear = 0.95**2
    mean = clear * colours[:4].mean(axis=0) + (1 - clear) * colours[4]
    return Sky("grid", tuple(mean.tolist()), colours=read_only(colours))


@functools.lru_cache(maxsize=2)
def _stars(seed: int) -> Sky:
    def catalog(stars: Array, firsts: Array, rows: int, max_search: float) -> StarCatalog:
        mean = tuple((stars[3:].sum(axis=1) / (4 * np.pi)).tolist())
        longitudes = np.linspace(-np.pi, np.pi, 4 * rows, endpoint=False)
        angles = read_only(np.array([np.cos(longitudes), np.sin(longitudes)], np.float32))
        max_flux = float(stars[3:].max())
        return StarCatalog(stars, firsts, angles, mean, max_flux, stars.shape[1], rows, max_search)

    faint, faint_firsts, bright, bright_firsts = _star_tables(seed)
    return Sky(
        "stars",
        (0, 0, 0),
        _STAR_GAIN,
        faint=catalog(faint, faint_firsts, _FAINT_ROWS, max_search=0.05),
        bright=catalog(bright, bright_firsts, _BRIGHT_ROWS, max_search=0.3),
        band_fraction=_BAND_FRACTION,
        band_width=_BAND_WIDTH,
        band_pole=(0, -math.sin(_BAND_TILT), math.cos(_BAND_TILT)),
    )


@functools.lru_cache(maxsize=2)
def _stars_with_temperatures(seed: int) -> Sky:
    """A star's colour tells its temperature, as blue over red rises with that."""
    sky, (red, _, blue) = _stars(seed), colour.blackbody(_STAR_KELVINS)[0]

    def completed(catalog: StarCatalog | None) -> StarCatalog:
        assert catalog
        kelvins = np.interp(catalog.stars[5] / catalog.stars[3], blue / red, _STAR_KELVINS)
        return with_temperatures(catalog, kelvins)

    return sky._replace(faint=completed(sky.faint), bright=completed(sky.bright))


@stored_for_default_seed("stars", colour)
def _star_tables(seed: int) -> tuple[Array, ...]:
    """The `stars` and `cells` of the faint catalog, and then those of the bright one."""
    # The raw bits of PCG64 are the one part of NumPy's generators that is promised not to change.
    generator = np.random.PCG64(seed)
    height, longitude, rank, warmth = (
        ((generator.random_raw(_STAR_COUNT) >> np.uint64(41)).astype(np.int32).astype("f4") + 0.5)
        / np.float32(1 << 23)
        for _ in range(4)
    )
    z, in_band = 2 * height - 1, slice(round(_STAR_COUNT * _BAND_FRACTION))
    z[in_band] = np.tanh(_BAND_WIDTH * np.arctanh(z[in_band]))
    level = np.sqrt(1 - z * z)
    x, y = level * np.cos(2 * np.pi * longitude), level * np.sin(2 * np.pi * longitude)
    cos_tilt, sin_tilt = math.cos(_BAND_TILT), math.sin(_BAND_TILT)
    y, z = y * cos_tilt - z * sin_tilt, y * sin_tilt + z * cos_tilt
    hues = colour.blackbody(_STAR_KELVINS)[0].astype(np.float32)
    hue, light = (warmth * 64).astype(np.uint8), np.minimum(_FAINTEST / rank, _BRIGHTEST)

    def tables(chosen: Array, rows: int) -> tuple[Array, Array]:
        order, firsts = _by_cell(x[chosen], y[chosen], z[chosen], rows)
        index, stars = np.flatnonzero(chosen)[order], np.empty((6, order.size), np.float32)
        stars[0], stars[1], stars[2] = x.take(index), y.take(index), z.take(index)
        np.multiply(light.take(index), hues.take(hue.take(index), axis=1), out=stars[3:])
        return read_only(stars), read_only(firsts)

    return *tables(light <= _BRIGHT, _FAINT_ROWS), *tables(light > _BRIGHT, _BRIGHT_ROWS)


def _by_cell(x: Array, y: Array, z: Array, rows: int) -> tuple[Array, Array]:
    """The order of some directions by the blocks and cells of a grid of latitude and longitude, and
    the first of each cell in that order."""
    latitude, longitude = np.arcsin(z.clip(-1, 1)), np.arctan2(y, -x)
    row = np.minimum((latitude + np.pi / 2) * (rows / np.pi), rows - 1).astype(np.uint16)
    column = np.minimum((longitude + np.pi) * (rows / np.pi), 2 * rows - 1).astype(np.uint16)
    block = row // _BLOCK * (2 * rows // _BLOCK) + column // _BLOCK
    cell = (block * _BLOCK + row % _BLOCK) * _BLOCK + column % _BLOCK
    firsts = np.append(0, np.bincount(cell, minlength=2 * rows**2).cumsum()).astype(np.int32)
    return np.argsort(cell, kind="stable"), firsts  # a radix sort, as the keys have 16 bits


def _sized(sky: Sky, scene: Scene, grid: Grid) -> Sky:
    """A star has one flux in every picture. It is a few pixels wide, and more on a poster, where
    the bright ones grow so that their light is not clipped away."""
    min_radius = max(_STAR_RADIUS, grid.width / 1600)
    # The angle of sky in a pixel, roughly. For a distant camera it is all due to lensing.
    bent = 17 / max(grid.pixel * grid.width, 16) / grid.width
    angle = max(grid.pixel / (scene.camera_distance or math.inf), bent)

    def sized(stars: StarCatalog | None, brightest: float) -> StarCatalog:
        assert stars
        needed = math.sqrt(4 / math.pi * sky.gain * brightest / sky.star_peak) / angle
        radius = max(min_radius, min(needed, _WIDEST_STAR * grid.width))
        search = max(min(4 * radius * angle, 0.2), stars.max_search)  # a thumbnail keeps its stars
        return stars._replace(max_radius=radius, max_search=search)

    faint, bright = sized(sky.faint, _BRIGHT), sized(sky.bright, _BRIGHTEST)
    return sky._replace(faint=faint, bright=bright, star_radius=min_radius)
