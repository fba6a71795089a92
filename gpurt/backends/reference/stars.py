"""A sky of point stars (kernels/sky/stars.h)."""

import itertools

import numpy as np

from gpurt.backends.params import Sky, StarCatalog
from gpurt.backends.reference.footprints import Footprints
from gpurt.physics import Array

_LONGEST_REACH = 0.6  # the sine of the largest angle at which a star counts
_SHARPEST_STAR = 1.6  # its radius in pixels
_BOX_WIDTH = 0.55  # of a box with the variance of a star's profile


def star_light(sky: Sky, catalog: StarCatalog, footprints: Footprints) -> Array:
    """A pixel whose ellipse holds too many stars to visit takes their expected radiance."""
    kernel = _StarKernel(catalog, footprints)
    swept = np.hypot(kernel.along * kernel.widest, kernel.across * kernel.major) * (2 / np.pi)
    size = np.sqrt(kernel.major * kernel.widest + swept)
    crowding = np.clip(size * (2 / catalog.max_search) - 1, 0, 1)
    light = np.outer(catalog.mean, _relative_density(sky, footprints, kernel) * crowding)
    light *= shift_factors(sky, footprints)
    few = crowding < 1
    light[:, few] += _gather_stars(sky, catalog, footprints.where(few)) * (1 - crowding[few])
    return light


def shift_factors(sky: Sky, footprints: Footprints) -> Array | float:
    """On the red, green and blue of a map, or of the mean light of many stars."""
    return sky.shift.factors.lookup(footprints.shift, slice(3)) if sky.shift else 1.0


class _StarKernel:
    """The half axes of the ellipse of sky whose stars reach each pixel."""

    def __init__(self, catalog: StarCatalog, footprints: Footprints) -> None:
        self._footprints = footprints
        self.radius = np.clip(_LONGEST_REACH / footprints.major, _SHARPEST_STAR, catalog.max_radius)
        self.major = np.minimum(footprints.major * self.radius, _LONGEST_REACH)
        self.widest = np.maximum(self.minor_at(self.major), self.minor_at(-self.major))
        centre, axis = footprints[:2]
        self.axes = np.array([axis, np.cross(centre, axis, axis=0)])
        self.along, self.across = (footprints.motion * self.axes).sum(axis=1)

    def nearest_along(self, along: Array, across: Array, pixel: Array) -> Array:
        """A star's place along the major axis, when the moving ellipse is nearest to it."""
        major, ds = self.major[pixel], self.along[pixel]
        stretch = major / self.widest[pixel]
        dt = self.across[pixel] * stretch
        when = (along * ds + across * stretch * dt) / (ds * ds + dt * dt + 1e-30)
        return np.asarray(np.clip(along - np.clip(when, -0.5, 0.5) * ds, -major, major))

    def minor_at(self, along: Array, pixel: Array | slice = np.s_[:]) -> Array:
        major, minor, taper = (values[..., pixel] for values in self._footprints[2:5])
        thinnest = np.minimum(major * 0.004, 2e-5)
        return np.asarray(np.maximum(abs(minor + taper * along), thinnest) * self.radius[pixel])


def _stars_near(
    catalog: StarCatalog, footprints: Footprints, kernel: _StarKernel
) -> tuple[Array, Array]:
    """Pairs of a pixel and a star. A row of balls covers each pixel's ellipse."""
    from scipy.spatial import KDTree

    longest, widest = kernel.major + abs(kernel.along) / 2, kernel.widest + abs(kernel.across) / 2
    counts = np.ceil(longest / np.maximum(widest, 0.01)).astype(int)
    pixel = np.arange(counts.size).repeat(counts)
    ball, major = np.arange(pixel.size) - (counts.cumsum() - counts)[pixel], longest[pixel]
    half = major / counts[pixel]
    along = half * (2 * ball + 1) - major
    centre, axis = (vectors[:, pixel] for vectors in footprints[:2])
    radius = np.hypot(half, widest[pixel]) * (1 + major**2)
    tree = KDTree(catalog.stars[:3].T, balanced_tree=False)
    nearby = tree.query_ball_point((centre * np.sqrt(1 - along**2) + axis * along).T, radius)
    stars = np.fromiter(itertools.chain.from_iterable(nearby), int)
    pairs = pixel.repeat([len(found) for found in nearby]) * catalog.star_count + stars
    return np.divmod(np.unique(pairs), catalog.star_count)


def _gather_stars(sky: Sky, catalog: StarCatalog, footprints: Footprints) -> Array:
    """The sum of the stars' images, each with the profile (1 − d²)³ in the picture."""
    kernel = _StarKernel(catalog, footprints)
    pixel, index = _stars_near(catalog, footprints, kernel)
    star, flux = catalog.stars[:, index], catalog.stars[3:6, index]
    if sky.shift:
        flux = sky.shift.blackbody.lookup(footprints.shift[pixel] * star[6], slice(3)) * star[7]
    offset = star[:3] - footprints.centre[:, pixel]
    along, across = (offset * kernel.axes[..., pixel]).sum(axis=1)
    major = kernel.major[pixel]
    minor = kernel.minor_at(kernel.nearest_along(along, across, pixel), pixel)
    peak = flux * (4 / np.pi / (major * minor))
    smallest = np.minimum(sky.star_radius / kernel.radius[pixel], 1) ** 2
    widest = np.clip(peak.max(axis=0) * sky.gain / catalog.star_peak, smallest, 1)
    motion, light = np.array([kernel.along[pixel], kernel.across[pixel]]), np.zeros(peak.shape)
    for n in range(catalog.profile_count):
        area = np.maximum(widest / 4**n, smallest)
        half_axes = np.array([major, minor]) * np.sqrt(area)
        profile = _mean_profile([along, across] / half_axes, motion / half_axes)
        light += peak * profile / (area * catalog.profile_count)
    return np.array([np.bincount(pixel, channel, kernel.major.size) for channel in light])


def _mean_profile(middle: Array, motion: Array) -> Array:
    """Of (1 − d²)³ over the points middle + t × motion, for t from −½ to ½. Within the unit circle
    it is of degree 6 in t, so Gauss-Legendre quadrature with four nodes is exact."""
    a, b = (motion**2).sum(axis=0) + 1e-20, (middle * motion).sum(axis=0)
    c = (middle**2).sum(axis=0) - 1
    root = np.sqrt(np.maximum(b * b - a * c, 0))
    low, high = np.clip([(-b - root) / a, (-b + root) / a], -0.5, 0.5)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    t = low + np.outer((nodes + 1) / 2, high - low)
    return np.asarray(weights / 2 @ np.maximum(-(a * t + 2 * b) * t - c, 0) ** 3 * (high - low))


def _relative_density(sky: Sky, footprints: Footprints, kernel: _StarKernel) -> Array:
    """The expected number of stars in each ellipse, over that of an even sky."""
    z, along, across = np.array(sky.band_pole) @ [footprints.centre, *kernel.axes]
    half = np.maximum(_BOX_WIDTH * np.hypot(kernel.major * along, kernel.widest * across), 1e-3)
    low, high = np.tanh(np.arctanh(np.clip([z - half, z + half], -0.9, 0.9)) / sky.band_width)
    return np.asarray(1 + sky.band_fraction * ((high - low) / (2 * half) - 1))
