"""The sky, filtered over each pixel's footprint. kernels/sky/ explains the filters."""

from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Frame, Sky, StarCatalog
from gpurt.backends.reference.escape import Escape
from gpurt.physics import Array
from gpurt.physics.texels import unpack_texels

_MAX_TAPS = 8


class Footprints(NamedTuple):
    """The ellipse of sky that each pixel sees. Its sizes are full widths, in radians."""

    centre: Array  # rows of x, y and z
    major_axis: Array
    major: Array
    minor: Array

    def where(self, chosen: Array) -> "Footprints":
        return Footprints(*(values[..., chosen] for values in self))


def sky_light(frame: Frame, sky: Sky, rows: range, visible: Array) -> Array:
    """The sky's red, green and blue in each pixel, of which the fraction `visible` shows it."""
    footprints, mean_weight = _footprints(frame, sky, rows)
    total = np.zeros((3, visible.size))
    for catalog in (sky.faint, sky.bright) if sky.kind == "stars" else (None,):
        mean, weight = np.array(catalog.mean if catalog else sky.mean)[:, None], mean_weight
        if catalog:  # a footprint that holds too many stars takes their mean
            crowding = footprints.major * (2 * catalog.max_radius / catalog.max_search) - 1
            weight = np.clip(crowding, mean_weight, 1)
        some = footprints.where(wanted := (visible.ravel() > 0) & (weight < 1))
        filtered = _gather_stars(sky, catalog, some) if catalog else _filter_texture(sky, some)
        total += mean * weight
        total[:, wanted] += filtered * (1 - weight[wanted])
    return np.asarray(total.reshape(3, *visible.shape) * (visible * sky.gain))


def _footprints(frame: Frame, sky: Sky, rows: range) -> tuple[Footprints, Array]:
    """From the rays at the pixels' corners. Also the weight of the sky's mean in each pixel."""
    grid = frame.grid
    right, up = np.meshgrid(np.arange(grid.width + 1), np.arange(rows.start, rows.stop + 1))
    points = grid.point(right.ravel() - grid.width / 2, grid.height / 2 - up.ravel())
    end = Escape(frame.geometry, points)
    x, y, z = end.rays.direction(end.swept)
    turned = (x + 1j * y) * (sky.cos_rotation - 1j * sky.sin_rotation)
    table = np.where(end.escaped, [turned.real, turned.imag, z, end.swept], [[1], [0], [0], [-1]])
    table = table.reshape(4, *right.shape)
    four = [table[:, :-1, :-1], table[:, :-1, 1:], table[:, 1:, :-1], table[:, 1:, 1:]]
    corners, sweeps = np.split(np.reshape(four, (4, 4, -1)), [3], axis=1)
    # Near the photon ring, two corners can point alike although their swept angles differ by 2π.
    mean_weight = np.where(sweeps.min(axis=0) < 0, 1, np.clip(np.ptp(sweeps, axis=0) - 1, 0, 1))[0]

    centre = corners.sum(axis=0)
    centre /= np.maximum(np.linalg.norm(centre, axis=0), 1e-15)
    jacobian = np.einsum("dk,kcn->dcn", [[-0.5, 0.5, -0.5, 0.5], [-0.5, -0.5, 0.5, 0.5]], corners)
    jacobian -= centre * (jacobian * centre).sum(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(jacobian.T, full_matrices=False)
    return Footprints(centre, axes[..., 0].T, sizes[:, 0].clip(1e-7), sizes[:, 1]), mean_weight


def _lerp(a: Array, b: Array, t: Array) -> Array:
    return np.asarray(a + t * (b - a))


def _filter_texture(sky: Sky, footprints: Footprints) -> Array:
    """Anisotropic filtering: the mean of round taps that are spaced along the major axis."""
    centre, axis, major, minor = footprints
    taps = np.clip(np.ceil(major / np.maximum(minor, sky.texel_angle) - 0.25), 1, _MAX_TAPS)
    width, total = np.maximum(minor, major / taps), np.zeros_like(centre)
    read = _read_grid if sky.kind == "grid" else _read_picture
    for tap in range(_MAX_TAPS):
        x, y, z = (centre + axis * ((tap + 0.5) / taps - 0.5) * major)[:, (some := taps > tap)]
        latitude = np.arctan2(z, np.maximum(np.hypot(x, y), 1e-6))
        total[:, some] += read(sky, np.arctan2(y, -x), latitude, width[some])
    return np.asarray(total / taps)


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


def _stripes(x: Array, width: Array, duty: float) -> Array:
    """The fraction of x ± width / 2 that lies in stripes from each integer to `duty` above it."""
    whole, part = np.divmod([x - width / 2, x + width / 2], 1)
    below, above = whole * duty + np.minimum(part, duty)
    return np.asarray(np.clip((above - below) / width, 0, 1))


def _read_grid(sky: Sky, longitude: Array, latitude: Array, width: Array) -> Array:
    """Four coloured quadrants, ruled every 10 degrees, under a box filter."""
    assert sky.colours is not None
    lines, duty = 36, 0.05
    x, y, dy = np.array([longitude, latitude, np.maximum(width, 1e-5)]) / (2 * np.pi)
    dx = dy / np.cos(latitude)
    colour, east = sky.colours[:, :, None], _stripes(x, dx, 0.5)
    south, north = _lerp(colour[0], colour[1], east), _lerp(colour[2], colour[3], east)
    meridians = _stripes(x * lines + duty / 2, dx * lines, duty)
    parallels = _stripes(y * lines + duty / 2, dy * lines, duty)
    ground = _lerp(south, north, _stripes(y, dy, 0.5))
    return _lerp(colour[4], ground, (1 - meridians) * (1 - parallels))


def _gather_stars(sky: Sky, catalog: StarCatalog, footprints: Footprints) -> Array:
    """The sum of the stars' images, each with the profile (1 − d²)³ in the picture."""
    from scipy.spatial import KDTree

    centre, major_axis, major, minor = footprints
    major, minor = major * catalog.max_radius, np.maximum(minor, major * 0.004) * catalog.max_radius
    tree = KDTree(catalog.stars[:3].T, balanced_tree=False)
    nearby = tree.query_ball_point(centre.T, major)
    pixel = np.arange(major.size).repeat([len(stars) for stars in nearby])
    star = catalog.stars[:, np.concatenate([[], *nearby]).astype(int)]

    axes = np.array([major_axis / major, np.cross(centre, major_axis, axis=0) / minor])
    distance2 = (((star[:3] - centre[:, pixel]) * axes[..., pixel]).sum(axis=1) ** 2).sum(axis=0)
    peak = star[3:] * (4 / np.pi / (major * minor))[pixel]
    smallest = (sky.star_radius / catalog.max_radius) ** 2
    area = np.clip(peak.max(axis=0) * sky.gain / sky.star_peak, smallest, 1)
    light = peak * np.maximum(1 - distance2 / area, 0) ** 3 / area
    return np.array([np.bincount(pixel, channel, major.size) for channel in light])
