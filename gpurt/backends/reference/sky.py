"""The sky, filtered over each pixel's footprint. kernels/sky/ explains the filters."""

import numpy as np

from gpurt.backends.params import Frame, Sky
from gpurt.backends.reference.footprints import Footprints, footprints_of
from gpurt.backends.reference.stars import shift_factors, star_light
from gpurt.physics import Array
from gpurt.physics.stripes import stripes
from gpurt.physics.texels import unpack_texels

_MAX_TAPS, _MAX_INSTANTS = 8, 32


def sky_light(frame: Frame, rows: range, visible: Array) -> Array:
    """The sky's red, green and blue in each pixel, of which the fraction `visible` shows it."""
    sky = frame.sky_in_view
    footprints, mean_weight = footprints_of(frame, sky, rows)
    some = footprints.where(wanted := (visible.ravel() > 0) & (mean_weight < 1))
    filtered, mean = np.zeros_like(some.centre), np.array(sky.mean, float)
    if sky.kind != "stars":
        filtered += _filter_texture(sky, some) * shift_factors(sky, some)
    for catalog in filter(None, (sky.faint, sky.bright)):
        filtered, mean = filtered + star_light(sky, catalog, some), mean + catalog.mean
    total = mean[:, None] * shift_factors(sky, footprints) * mean_weight
    total[:, wanted] += filtered * (1 - mean_weight[wanted])
    return np.asarray(total.reshape(3, *visible.shape) * (visible * sky.gain))


def _lerp(a: Array, b: Array, t: Array) -> Array:
    return np.asarray(a + t * (b - a))


def _filter_texture(sky: Sky, footprints: Footprints) -> Array:
    """Anisotropic filtering: the mean of round taps that are spaced along the major axis, and along
    any motion."""
    centre, axis, major, minor, *_, motion = footprints
    max_taps = 1 if sky.galaxy else _MAX_TAPS
    taps = np.clip(np.ceil(major / np.maximum(minor, sky.texel_angle) - 0.25), 1, max_taps)
    width, total = np.maximum(minor, major / taps), np.zeros_like(centre)
    length = np.linalg.norm(motion, axis=0)
    instants = np.clip(
        np.ceil(length / np.maximum(width, sky.texel_angle) - 0.25), 1, _MAX_INSTANTS
    )
    width = np.maximum(width, length / instants)
    for instant, tap in np.ndindex(int(instants.max(initial=1)), max_taps):
        offset = axis * ((tap + 0.5) / taps - 0.5) * major
        offset += motion * ((instant + 0.5) / instants - 0.5)
        some = (taps > tap) & (instants > instant)
        total[:, some] += _read(sky, (centre + offset)[:, some], width[some])
    return np.asarray(total / (taps * instants))


def _read(sky: Sky, direction: Array, width: Array) -> Array:
    """One round tap."""
    if sky.galaxy:
        return sky.galaxy.light(direction, width)
    (x, y, z), read = direction, _read_grid if sky.kind == "grid" else _read_picture
    return read(sky, np.arctan2(y, -x), np.arctan2(z, np.maximum(np.hypot(x, y), 1e-6)), width)


def _read_picture(sky: Sky, longitude: Array, latitude: Array, width: Array) -> Array:
    """Trilinear filtering. The mip level is log2 of the width, linear between powers of 2."""
    mantissa, exponent = np.frexp(width / sky.texel_angle)
    level = np.clip(exponent + 2 * mantissa - 2, 0, sky.level_count - 1)
    levels = level.astype(int), np.ceil(level).astype(int)
    fine, coarse = (_read_level(sky, longitude, latitude, each) for each in levels)
    return _lerp(fine, coarse, level % 1)


def _read_level(sky: Sky, longitude: Array, latitude: Array, level: Array) -> Array:
    assert sky.levels is not None and sky.texels is not None
    start, width, height = sky.levels[level].T
    x = (longitude / (2 * np.pi) + 0.5) * width - 0.5
    y = np.clip((0.5 - latitude / np.pi) * height - 0.5, 0, height - 1)
    columns = np.array([np.floor(x), np.ceil(x)], int) % width
    rows = np.array([[np.floor(y)], [np.ceil(y)]], int)
    texels = unpack_texels(sky.texels[start + rows * width + columns])
    across = _lerp(texels[:, :, 0], texels[:, :, 1], x % 1)
    return _lerp(across[:, 0], across[:, 1], y % 1)


def _read_grid(sky: Sky, longitude: Array, latitude: Array, width: Array) -> Array:
    """Four coloured quadrants, ruled every 10 degrees, under a box filter."""
    assert sky.colours is not None
    lines, duty = 36, 0.05
    x, y, dy = np.array([longitude, latitude, np.maximum(width, 1e-5)]) / (2 * np.pi)
    dx = dy / np.cos(latitude)
    colour, east = sky.colours[:, :, None], stripes(x, dx, 0.5)
    south, north = _lerp(colour[0], colour[1], east), _lerp(colour[2], colour[3], east)
    meridians = stripes(x * lines + duty / 2, dx * lines, duty)
    parallels = stripes(y * lines + duty / 2, dy * lines, duty)
    ground = _lerp(south, north, stripes(y, dy, 0.5))
    return _lerp(colour[4], ground, (1 - meridians) * (1 - parallels))
