"""The skies that have stars: a plain field of them, and a galaxy."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Grid, Sky, StarCatalog
from gpurt.compile import galaxy, noise
from gpurt.compile.sky_shift import with_temperatures
from gpurt.compile.stored_tables import stored_for_default_seed
from gpurt.physics import Array, colour
from gpurt.physics import galaxy as galaxy_model
from gpurt.physics.table import read_only
from gpurt.scene import Scene


class StellarPopulation(NamedTuple):
    star_count: int
    coolest: float  # in K
    hottest: float
    band_fraction: float  # of the stars, which crowd into a band
    band_width: float
    # As in a `StarCatalog`, for the bright stars; and their largest radius over a picture's width.
    star_peak: float
    profile_count: int
    widest: float

    @property
    def kelvins(self) -> Array:
        return np.geomspace(self.coolest, self.hottest, 64)


POPULATIONS = {
    "stars": StellarPopulation(160_000, 3600, 13000, 0.4, 0.11, 1.5, 1, 1 / 250),
    "milky-way": StellarPopulation(110_000, 2900, 22000, 0.5, 0.25, 0.13, 4, 1 / 125),
}
_FAINT_ROWS, _BRIGHT_ROWS = 144, 32  # of the cells of latitude and longitude in each catalog
_BLOCK = 8  # cells a side, as in kernels/sky/catalog.h
_BAND_TILT = math.radians(35)  # against the disk
_BAND_POLE = 0, -math.sin(_BAND_TILT), math.cos(_BAND_TILT)
# The linear light at a star's centre, in a default picture.
_FAINTEST, _BRIGHT, _BRIGHTEST = 0.006, 0.2, 60
_BRIGHTEST_IN_GALAXY = 20  # a brighter star would burn out its halo
_STAR_RADIUS = 1.6  # pixels
_STAR_GAIN = math.pi / 4 * (_STAR_RADIUS * 16 / 15 / 1000) ** 2  # from that light to a flux


@functools.lru_cache(maxsize=2)
def starry_sky(name: str, seed: int) -> Sky:
    def catalog(stars: Array, firsts: Array, rows: int, max_search: float) -> StarCatalog:
        mean = tuple((stars[3:].sum(axis=1) / (4 * np.pi)).tolist())
        longitudes = np.linspace(-np.pi, np.pi, 4 * rows, endpoint=False)
        angles = read_only(np.array([np.cos(longitudes), np.sin(longitudes)], np.float32))
        max_flux = float(stars[3:].max())
        return StarCatalog(stars, firsts, angles, mean, max_flux, stars.shape[1], rows, max_search)

    population = POPULATIONS[name]
    diffuse = _galaxy(seed) if name == "milky-way" else None
    tables = _galaxy_tables(seed) if diffuse else _field_tables(seed)
    bright = catalog(tables[2], tables[3], _BRIGHT_ROWS, max_search=0.3)
    return Sky(
        "galaxy" if diffuse else "stars",
        diffuse.mean if diffuse else (0, 0, 0),
        _STAR_GAIN,
        faint=catalog(tables[0], tables[1], _FAINT_ROWS, max_search=0.05),
        bright=bright._replace(
            star_peak=population.star_peak, profile_count=population.profile_count
        ),
        galaxy=diffuse,
        band_fraction=population.band_fraction,
        band_width=population.band_width,
        band_pole=_BAND_POLE,
    )


@functools.lru_cache(maxsize=2)
def starry_sky_with_temperatures(name: str, seed: int) -> Sky:
    """A star's colour tells its temperature, as blue over red rises with that."""
    sky, known = starry_sky(name, seed), POPULATIONS[name].kelvins
    red, _, blue = colour.blackbody(known)[0]

    def completed(catalog: StarCatalog | None) -> StarCatalog:
        assert catalog
        kelvins = np.interp(catalog.stars[5] / catalog.stars[3], blue / red, known)
        return with_temperatures(catalog, kelvins)

    return sky._replace(faint=completed(sky.faint), bright=completed(sky.bright))


def _galaxy(seed: int) -> galaxy_model.Galaxy:
    return galaxy.galaxy_of(seed, _BAND_POLE, _STAR_GAIN)


@stored_for_default_seed("stars", colour)
def _field_tables(seed: int) -> tuple[Array, ...]:
    return _star_tables(POPULATIONS["stars"], seed)


@stored_for_default_seed("galaxy-stars", colour, galaxy, galaxy_model, noise)
def _galaxy_tables(seed: int) -> tuple[Array, ...]:
    def dimmed(directions: Array, light: Array) -> Array:
        """The fainter a star is, the more of the dust lies in front of it."""
        depth = _galaxy(seed).depth(directions, np.full(light.size, 4e-3))
        passed = np.exp(-np.minimum(depth, 4) * (_FAINTEST / light) ** 0.4)
        return np.asarray(np.minimum(light * passed, _BRIGHTEST_IN_GALAXY), np.float32)

    return _star_tables(POPULATIONS["milky-way"], seed, dimmed)


def _star_tables(
    population: StellarPopulation, seed: int, dimmed: Callable[[Array, Array], Array] | None = None
) -> tuple[Array, ...]:
    """The `stars` and `cells` of the faint catalog, and then those of the bright one."""
    # The raw bits of PCG64 are the one part of NumPy's generators that is promised not to change.
    generator = np.random.PCG64(seed)
    height, longitude, rank, warmth = (
        (
            (generator.random_raw(population.star_count) >> np.uint64(41))
            .astype(np.int32)
            .astype("f4")
            + 0.5
        )
        / np.float32(1 << 23)
        for _ in range(4)
    )
    z, in_band = 2 * height - 1, slice(round(population.star_count * population.band_fraction))
    z[in_band] = np.tanh(population.band_width * np.arctanh(z[in_band]))
    level = np.sqrt(1 - z * z)
    x, y = level * np.cos(2 * np.pi * longitude), level * np.sin(2 * np.pi * longitude)
    cos_tilt, sin_tilt = math.cos(_BAND_TILT), math.sin(_BAND_TILT)
    y, z = y * cos_tilt - z * sin_tilt, y * sin_tilt + z * cos_tilt
    hues = colour.blackbody(population.kelvins)[0].astype(np.float32)
    hue, light = (warmth * 64).astype(np.uint8), np.minimum(_FAINTEST / rank, _BRIGHTEST)
    if dimmed:
        light = dimmed(np.array([x, y, z]), light)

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


def sized_for(sky: Sky, scene: Scene, grid: Grid) -> Sky:
    """A star has one flux in every picture. It is a few pixels wide, and more on a poster, where
    the bright ones grow so that their light is not clipped away."""
    min_radius = max(_STAR_RADIUS, grid.width / 1600)
    # The angle of sky in a pixel, roughly. For a distant camera it is all due to lensing.
    bent = 17 / max(grid.pixel * grid.width, 16) / grid.width
    angle = max(grid.pixel / (scene.camera_distance or math.inf), bent)

    def sized(stars: StarCatalog | None, brightest: float) -> StarCatalog:
        assert stars
        needed = math.sqrt(4 / math.pi * sky.gain * brightest / stars.star_peak) / angle
        radius = max(min_radius, min(needed, POPULATIONS[scene.sky].widest * grid.width))
        search = max(min(4 * radius * angle, 0.2), stars.max_search)  # a thumbnail keeps its stars
        return stars._replace(max_radius=radius, max_search=search)

    faint, bright = sized(sky.faint, _BRIGHT), sized(sky.bright, _BRIGHTEST)
    return sky._replace(faint=faint, bright=bright, star_radius=min_radius)
