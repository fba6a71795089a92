"""Bounds on the light in squares of a picture (kernels/subdivision/bounds.h), in R_S."""

import math
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.camera import Camera, Projection
from gpurt.physics.table import Table

_HALF_DIAGONAL = 0.71


class SpotImages(NamedTuple):
    """The images of the annulus that a spot sweeps, against the polar angle in the picture.

    `maxima` is a sparse table. At [image, row, k, i] it has the maximum of the 2^k values from
    angle i on. Its rows are the light, the outer distance from the hole, and minus the inner one.
    """

    angles: Array
    maxima: Array
    margin: float = 0.01  # of a distance, by which a ring may bulge between two angles

    @property
    def image_count(self) -> int:
        return len(self.maxima)

    @property
    def level_count(self) -> int:
        return int(self.maxima.shape[2])

    @property
    def angle_count(self) -> int:
        return self.angles.size

    def max_radiance(self, x: Array, y: Array, reach: Array | float) -> Array:
        """Within that distance of each point. It is 0 where no ray comes from the annulus."""
        distance, angle, count = np.hypot(x, y), np.arctan2(x, y), self.angle_count
        half = np.arcsin(reach / np.maximum(distance, reach))
        first, last = (
            np.searchsorted(self.angles, (angle + side * half) % math.tau) - 1 for side in (-1, 1)
        )
        length = np.where(distance > reach, (last - first) % count + 1, count)
        level = np.log2(length).astype(int)
        radiance = np.zeros(distance.shape)
        for maxima in self.maxima:
            ends = first % count, (first + length - 2**level) % count
            light, outer, inner = np.maximum(*(maxima[:, level, end] for end in ends))
            near = distance - reach < outer * (1 + self.margin)
            near &= distance + reach > -inner * (1 - self.margin)
            radiance += np.where(near, light, 0)
        return radiance


class SquareBounds(NamedTuple):
    """For each of some squares of the picture."""

    impact: Array  # the least impact parameter
    feature_size: Array  # the least size of a feature of the direct image, but for its edges
    max_radiance: Array  # the most light that a ray can bring
    max_steady_radiance: Array  # the same for a ray that misses any spot


class RadianceBounds(NamedTuple):
    """What a pilot pass knows of a picture. Light is in the unit of the frame's emitter."""

    # The most light at each impact parameter less first_impact, or at any greater one. A second
    # row allows for a spot.
    radiance: Table
    first_impact: float
    last_impact: float  # beyond which there is no light
    foreshortening: float  # of the gas towards the line y = 0
    detail: float = 1e30  # the least size of the gas's structure, over its radius
    # Beyond the Einstein ring only the direct image shows. If that is less high than a square, it
    # adds less noise to it.
    far_impact: float = math.inf
    far_height: float = 0.0
    spot_images: SpotImages | None = None

    def of_squares(self, camera: Camera, x: Array, y: Array, width: Array | float) -> SquareBounds:
        """For squares of that width about these points."""
        impact, height = impact_and_height(camera, x, y, width)
        flattened = np.maximum(height, self.foreshortening * impact)
        feature_size = np.minimum(flattened, self.detail * np.maximum(impact, 1))
        node = np.searchsorted(self.radiance.arguments(), impact - self.first_impact, "right") - 1
        rows = self.radiance.values.take(node, axis=1, mode="clip") * (impact < self.last_impact)
        steady, radiance = rows[0], rows[-1]
        if self.spot_images:
            of_spot = self.spot_images.max_radiance(x, y, _HALF_DIAGONAL * width)
            radiance = np.minimum(radiance, np.maximum(steady, of_spot))
        filled = np.where(impact > self.far_impact, np.minimum(self.far_height / width, 1), 1)
        return SquareBounds(impact, feature_size, radiance * filled**0.5, steady * filled**0.5)


def impact_and_height(
    camera: Camera, x: Array, y: Array, width: Array | float
) -> tuple[Array, Array]:
    """The least impact parameter in each square, and its least distance from the line y = 0."""
    reach = _HALF_DIAGONAL * width
    if camera.projection == Projection.DISTANT:
        return np.hypot(x, y) - reach, abs(y) - reach
    rays = camera.rays(x, y)[0]
    scale = 1 / np.maximum(camera.doppler_factor(rays), 1e-6)
    b = np.where(rays.du > 0, np.hypot(rays.alpha, rays.beta) * scale, 2 / camera.radians_per_rs)
    return b / 2 - 1.2 * reach * scale, (abs(rays.beta) / 2 - 1.2 * reach) * scale
