"""The sky, filtered by each pixel's footprint (kernels/sky/)."""

import functools
from collections.abc import Callable

import numpy as np

from gpurt.backends.numpy.rays import Bundle
from gpurt.backends.params import Sky, Stars
from gpurt.physics import Array

MAX_TAPS = 8


class Footprints(Bundle):
    """The ellipse of sky that each pixel sees, from the directions and sweeps at its corners."""

    def __init__(self, sky: Sky, corners: Array) -> None:
        x, y, z, swept = corners
        turned = np.array(
            [x * sky.cos_turn + y * sky.sin_turn, y * sky.cos_turn - x * sky.sin_turn, z, swept]
        )
        four = [turned[:, :-1, :-1], turned[:, :-1, 1:], turned[:, 1:, :-1], turned[:, 1:, 1:]]
        quad = np.array(four).reshape(4, 4, -1)
        corner, least, most = quad[:, :3], quad[:, 3].min(axis=0), quad[:, 3].max(axis=0)
        # By the ring, neighbours can point alike and yet be a whole turn apart: the sweep shows it.
        self.blurred = np.where(least < 0, 1, np.clip(most - least - 1, 0, 1))
        total = corner.sum(axis=0)
        self.centre = n = total / np.sqrt(np.maximum(_dot(total, total), 1e-30))

        rho = np.hypot(n[0], n[1])
        east = np.where(
            rho > 1e-6,
            np.array([n[1], -n[0], 0 * rho]) / rho,
            np.array([[0], [1], [0]], np.float32),
        )
        north = np.cross(east, n, axis=0)
        falling, rising = (corner[3] - corner[0]) / 2, (corner[1] - corner[2]) / 2
        a, b = _dot(falling + rising, east), _dot(falling - rising, east)
        c, d = _dot(falling + rising, north), _dot(falling - rising, north)

        # The singular values of the Jacobian [a b; c d], and the direction of the larger.
        spread, skew = a * a + b * b - c * c - d * d, 2 * (a * c + b * d)
        squares = a * a + b * b + c * c + d * d
        self.major = np.sqrt(np.maximum((squares + np.hypot(spread, skew)) / 2, 1e-14))
        self.minor = np.abs(a * d - b * c) / self.major
        angle = np.arctan2(skew, spread) / 2
        self.along = east * np.cos(angle) + north * np.sin(angle)
        self.across = north * np.cos(angle) - east * np.sin(angle)


def paint(sky: Sky, corners: Array, open_share: Array) -> Array:
    """The sky's red, green and blue in each pixel."""
    prints, share = Footprints(sky, corners), open_share.ravel()

    def faded(
        seen: Callable[[Footprints], Array], mean: tuple[float, ...], blurred: Array
    ) -> Array:
        wanted = (share > 0) & (blurred < 1)
        colour = np.tile(np.array(mean, np.float32)[:, None], share.size)
        colour[:, wanted] = _mix(seen(prints[wanted]), colour[:, wanted], blurred[wanted])
        return colour

    def starlight(stars: Stars) -> Array:
        blurred = np.clip(prints.major * (2 * stars.radius / stars.reach) - 1, prints.blurred, 1)
        return faded(functools.partial(_gather_stars, sky, stars), stars.mean, blurred)

    if sky.kind == "stars":
        colour = starlight(sky.faint) + starlight(sky.bright)
    else:
        colour = faded(functools.partial(_filter_surface, sky), sky.mean, prints.blurred)
    painted: Array = (colour * (share * sky.gain)).reshape(3, *open_share.shape)
    return painted


def _dot(a: Array, b: Array) -> Array:
    product: Array = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    return product


def _mix(a: Array, b: Array, share: Array) -> Array:
    mixed: Array = a + share * (b - a)
    return mixed


def _bearing(n: Array) -> tuple[Array, Array, Array]:
    """Longitude, latitude, and the cosine of the latitude."""
    level = np.maximum(np.hypot(n[0], n[1]), 1e-6)
    return np.arctan2(n[1], -n[0]), np.arctan2(n[2], level), level


def _filter_surface(sky: Sky, prints: Footprints) -> Array:
    """Averages round taps laid along each footprint's long axis."""
    taps = np.clip(np.ceil(prints.major / np.maximum(prints.minor, sky.texel) - 0.25), 1, MAX_TAPS)
    spacing = prints.major / taps
    width = np.maximum(prints.minor, spacing)
    read = _read_grid if sky.kind == "grid" else _read_picture
    total = np.zeros_like(prints.centre)
    for tap in range(MAX_TAPS):
        some = np.flatnonzero(taps > tap)
        offset = ((tap + 0.5 - taps / 2) * spacing)[some]
        total[:, some] += read(
            sky, prints.centre[:, some] + prints.along[:, some] * offset, width[some]
        )
    mean: Array = total / taps
    return mean


def unpack_texels(words: Array) -> Array:
    """Red, green and blue, from either kind of texel that kernels/sky/map.h describes."""
    if words.dtype == np.int64:
        first, second = words.astype(np.int32), (words >> 32).astype(np.int32)
        blue = (first & 2047) << 20 | (second & 1023) << 10
        return np.array([first >> 1 & 0x7FFFFC00, second >> 1 & 0x7FFFFC00, blue]).view(np.float32)
    roots = np.array([words & 2047, words >> 11 & 2047, words >> 22 & 1023], np.float32)
    roots[:2] /= 2047
    roots[2] /= 1023
    return roots * roots


def _read_picture(sky: Sky, n: Array, width: Array) -> Array:
    # A float's bits are its logarithm, near enough for blending two levels.
    octaves = (width / sky.texel).astype(np.float32).view(np.int32) / (1 << 23) - 127
    level = np.clip(octaves, 0, sky.level_count - 1)
    fine = level.astype(int)
    longitude, latitude, _ = _bearing(n)
    sharp = _read_level(sky, longitude, latitude, fine)
    soft = _read_level(sky, longitude, latitude, np.minimum(fine + 1, sky.level_count - 1))
    return _mix(sharp, soft, level - fine)


def _read_level(sky: Sky, longitude: Array, latitude: Array, level: Array) -> Array:
    assert sky.levels is not None
    assert sky.texels is not None
    start, width, height = sky.levels[level].T
    x = (longitude / (2 * np.pi) + 0.5) * width - 0.5
    y = np.clip((0.5 - latitude / np.pi) * height - 0.5, 0, height - 1)
    x0, y0 = np.floor(x).astype(int), y.astype(int)
    upper, lower = (
        _mix(
            unpack_texels(sky.texels[start + row * width + x0 % width]),
            unpack_texels(sky.texels[start + row * width + (x0 + 1) % width]),
            x - x0,
        )
        for row in (y0, np.minimum(y0 + 1, height - 1))
    )
    return _mix(upper, lower, y - y0)


def _stripes(x: Array, width: Array, duty: float) -> Array:
    """The share of x ± width / 2 that lies in stripes from each whole number to `duty` above it."""
    whole, part = np.divmod([x % 1 - width / 2, x % 1 + width / 2], 1)
    below, above = whole * duty + np.minimum(part, duty)
    share: Array = np.clip((above - below) / width, 0, 1)
    return share


def _read_grid(sky: Sky, n: Array, width: Array) -> Array:
    assert sky.colours is not None
    lines, duty = 36, 0.05
    longitude, latitude, level = _bearing(n)
    x, y = longitude / (2 * np.pi), latitude / (2 * np.pi)
    dy = np.maximum(width, 1e-5) / (2 * np.pi)
    dx = dy / level
    colour, east = sky.colours[:, :, None], _stripes(x, dx, 0.5)
    south, north = _mix(colour[0], colour[1], east), _mix(colour[2], colour[3], east)
    meridians = _stripes(x * lines + duty / 2, dx * lines, duty)
    parallels = _stripes(y * lines + duty / 2, dy * lines, duty)
    ground = _mix(south, north, _stripes(y, dy, 0.5))
    return _mix(colour[4], ground, (1 - meridians) * (1 - parallels))


def _gather_stars(sky: Sky, stars: Stars, prints: Footprints) -> Array:
    assert stars.stars is not None
    assert stars.cells is not None
    major = prints.major * stars.radius
    minor = np.maximum(prints.minor, prints.major * 0.004) * stars.radius
    along, across = prints.along / major, prints.across / minor

    longitude, latitude, level = _bearing(prints.centre)
    columns, per_radian = 2 * stars.cell_rows, stars.cell_rows / np.pi
    x, y = (longitude + np.pi) * per_radian, (latitude + np.pi / 2) * per_radian
    row = np.maximum(np.floor(y - major * per_radian), 0).astype(int)
    last_row = np.minimum(np.floor(y + major * per_radian), stars.cell_rows - 1)
    reach = major * per_radian / np.maximum(level - major, 1e-30)
    west = np.where(reach < columns // 4, np.floor(x - reach), 0).astype(int)
    east = np.where(reach < columns // 4, np.floor(x + reach) + 1, columns).astype(int)

    total, density = np.zeros((3, major.size)), (4 / np.pi) / (major * minor)
    while (pixel := np.flatnonzero(row <= last_row)).size:
        # A row of cells is a ring of stars: count along it, and wrap round.
        cells = row[pixel] * columns
        start, size = stars.cells[cells], stars.cells[cells + columns] - stars.cells[cells]
        first, end = (
            stars.cells[cells + edge[pixel] % columns] - start + edge[pixel] // columns * size
            for edge in (west, east)
        )
        pair = np.repeat(np.arange(pixel.size), end - first)
        place = np.arange(pair.size) - (np.cumsum(end - first) - end)[pair]
        star, pixel = stars.stars[:, start[pair] + place % size[pair]], pixel[pair]
        offset = star[:3] - prints.centre[:, pixel]
        out = _dot(offset, along[:, pixel]) ** 2 + _dot(offset, across[:, pixel]) ** 2
        peak = star[3:].max(axis=0) * density[pixel] * sky.gain
        area = np.clip(peak / sky.star_peak, (sky.star_radius / stars.radius) ** 2, 1)
        weight = np.maximum(1 - out / area, 0) ** 3 / area * (_dot(offset, offset) < 1)
        total += [np.bincount(pixel, flux * weight, major.size) for flux in star[3:]]
        row += 1
    seen: Array = total * density
    return seen
