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
    crowding = np.clip(np.sqrt(kernel.major * kernel.widest) * (2 / catalog.max_search) - 1, 0, 1)
    light = np.outer(catalog.mean, _relative_density(sky, footprints, kernel) * crowding)
    few = crowding < 1
    light[:, few] += _gather_stars(sky, catalog, footprints.where(few)) * (1 - crowding[few])
    return light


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


def _relative_density(sky: Sky, footprints: Footprints, kernel: _StarKernel) -> Array:
    """The expected number of stars in each ellipse, over that of an even sky."""
    centre, axis = footprints[:2]
    z, along, across = np.array(sky.band_pole) @ [centre, axis, np.cross(centre, axis, axis=0)]
    half = np.maximum(_BOX_WIDTH * np.hypot(kernel.major * along, kernel.widest * across), 1e-3)
    low, high = np.tanh(np.arctanh(np.clip([z - half, z + half], -0.9, 0.9)) / sky.band_width)
    return np.asarray(1 + sky.band_fraction * ((high - low) / (2 * half) - 1))
