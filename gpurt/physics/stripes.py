"""Patterns of stripes under a box filter (kernels/simd/stripes.h)."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord

_DARK = 0.1  # the light of a checkerboard's dark squares, over that of its bright ones


def stripes(x: Array, width: Array, duty: float) -> Array:
    """The fraction of x ± width / 2 that lies in stripes from each integer to `duty` above it."""
    whole, part = np.divmod([x - width / 2, x + width / 2], 1)
    below, above = whole * duty + np.minimum(part, duty)
    return np.asarray(np.clip((above - below) / width, 0, 1))


class Checkerboard(NamedTuple):
    """On the disk. Its rings are even in ln r, so that its fields are nearly square."""

    per_efold: float  # pairs of rings
    per_radian: float  # pairs of sectors

    def factor(self, hits: HitRecord, r_in: float, footprint: float) -> Array:
        """On the light of some hits, for rays whose footprints in the picture have that width."""
        places = np.log(hits.radius / r_in), hits.azimuth
        widths = hits.radial_footprint * footprint, hits.azimuthal_footprint * footprint
        ring, sector = (
            2 * stripes(place * scale, np.maximum(width * scale, 1e-4), 0.5) - 1
            for place, width, scale in zip(places, widths, self, strict=True)
        )
        return np.asarray((1 + _DARK + (1 - _DARK) * ring * sector) / 2)
