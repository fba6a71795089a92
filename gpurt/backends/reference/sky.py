"""The sky, filtered over each pixel's footprint. kernels/sky/ explains the filters."""

import itertools
from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Frame, Sky, StarCatalog
from gpurt.backends.reference.escape import Escape
from gpurt.physics import Array
from gpurt.physics.texels import unpack_texels

_MAX_TAPS = 8
_CROWDED = 0.2  # the mean radius of an ellipse whose stars are too many to visit
_DIFFERENCES = np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]]) / 2  # of the corners: right, and down
_LONGEST_REACH = 0.6  # the sine of the largest angle at which a star counts
_SHARPEST_STAR = 1.6  # its radius in pixels


class Footprints(NamedTuple):
    """The ellipse of sky that each pixel sees. Its sizes are full widths, in radians."""

    centre: Array  # rows of x, y and z
    major_axis: Array
    major: Array
    minor: Array
    taper: Array  # near an Einstein ring, the slope of the minor size along the major axis

    def where(self, chosen: Array) -> "Footprints":
        return Footprints(*(values[..., chosen] for values in self))


def sky_light(frame: Frame, sky: Sky, rows: range, visible: Array) -> Array:
    """The sky's red, green and blue in each pixel, of which the fraction `visible` shows it."""
    footprints, mean_weight = _footprints(frame, sky, rows)
    total = np.zeros((3, visible.size))
    for catalog in (sky.faint, sky.bright) if sky.kind == "stars" else (None,):
        mean, weight = np.array(catalog.mean if catalog else sky.mean)[:, None], mean_weight
        if catalog:  # a footprint that holds too many stars takes their mean
            kernel = _StarKernel(catalog, footprints)
            crowding = np.sqrt(kernel.major * kernel.widest) * (2 / _CROWDED) - 1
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
    jacobian = np.einsum("dk,kcn->dcn", _DIFFERENCES, corners)
    jacobian -= centre * (jacobian * centre).sum(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(jacobian.T, full_matrices=False)
    axis, major, minor = axes[..., 0].T, sizes[:, 0].clip(1e-7), sizes[:, 1]

    # Round a static hole the minor size is sin(swept) over the pixel's distance from the hole.
    row, column = np.mgrid[rows.start : rows.stop, : grid.width].reshape(2, -1)
    pixels = np.maximum(np.hypot(column - sky.hole_column, row - sky.hole_row), 1)
    rising = np.einsum("dn,dcn,cn->n", _DIFFERENCES @ sweeps[:, 0], jacobian, axis)
    parity = (np.cross(jacobian[0], jacobian[1], axis=0) * centre).sum(axis=0)
    swept = (sweeps.min(axis=0) + sweeps.max(axis=0))[0] / 2
    is_thin = np.clip(2 - 10 * minor / major, 0, 1)
    taper = np.cos(swept) * is_thin / pixels * np.where(rising * parity < 0, -1, 1)
    return Footprints(centre, axis, major, minor, taper), mean_weight


def _lerp(a: Array, b: Array, t: Array) -> Array:
    return np.asarray(a + t * (b - a))


def _filter_texture(sky: Sky, footprints: Footprints) -> Array:
    """Anisotropic filtering: the mean of round taps that are spaced along the major axis."""
    centre, axis, major, minor, _ = footprints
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


class _StarKernel:
    """The half axes of the ellipse of sky whose stars reach each pixel."""

    def __init__(self, catalog: StarCatalog, footprints: Footprints) -> None:
        self._footprints = footprints
        self.radius = np.clip(_LONGEST_REACH / footprints.major, _SHARPEST_STAR, catalog.max_radius)
        self.major = np.minimum(footprints.major * self.radius, _LONGEST_REACH)
        self.widest = np.maximum(self.minor_at(self.major), self.minor_at(-self.major))

    def minor_at(self, along: Array, pixel: Array | slice = np.s_[:]) -> Array:
        _, _, major, minor, taper = (values[..., pixel] for values in self._footprints)
        thinnest = np.minimum(major * 0.004, 2e-5)
        return np.asarray(np.maximum(abs(minor + taper * along), thinnest) * self.radius[pixel])


def _stars_near(
    catalog: StarCatalog, footprints: Footprints, kernel: _StarKernel
) -> tuple[Array, Array]:
    """Pairs of a pixel and a star. A row of balls covers each pixel's ellipse."""
    from scipy.spatial import KDTree

    counts = np.ceil(kernel.major / np.maximum(kernel.widest, 0.01)).astype(int)
    pixel = np.arange(counts.size).repeat(counts)
    ball, major = np.arange(pixel.size) - (counts.cumsum() - counts)[pixel], kernel.major[pixel]
    half = major / counts[pixel]
    along = half * (2 * ball + 1) - major
    centre, axis = (vectors[:, pixel] for vectors in footprints[:2])
    radius = np.hypot(half, kernel.widest[pixel]) * (1 + major**2)
    tree = KDTree(catalog.stars[:3].T, balanced_tree=False)
    nearby = tree.query_ball_point((centre * np.sqrt(1 - along**2) + axis * along).T, radius)
    stars = np.fromiter(itertools.chain.from_iterable(nearby), int)
    pairs = pixel.repeat([len(found) for found in nearby]) * catalog.star_count + stars
    return np.divmod(np.unique(pairs), catalog.star_count)


def _gather_stars(sky: Sky, catalog: StarCatalog, footprints: Footprints) -> Array:
    """The sum of the stars' images, each with the profile (1 − d²)³ in the picture."""
    kernel = _StarKernel(catalog, footprints)
    pixel, index = _stars_near(catalog, footprints, kernel)
    star, (centre, axis) = catalog.stars[:, index], footprints[:2]
    axes = np.array([axis, np.cross(centre, axis, axis=0)])
    along, across = ((star[:3] - centre[:, pixel]) * axes[..., pixel]).sum(axis=1)
    major, minor = kernel.major[pixel], kernel.minor_at(along, pixel)
    distance2 = (along / major) ** 2 + (across / minor) ** 2
    peak = star[3:] * (4 / np.pi / (major * minor))
    smallest = np.minimum(sky.star_radius / kernel.radius[pixel], 1) ** 2
    area = np.clip(peak.max(axis=0) * sky.gain / sky.star_peak, smallest, 1)
    light = peak * np.maximum(1 - distance2 / area, 0) ** 3 / area
    return np.array([np.bincount(pixel, channel, kernel.major.size) for channel in light])
