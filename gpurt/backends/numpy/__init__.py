"""The kernels' algorithm on NumPy arrays. It needs no compiler, and is written to be read.

Rays that are captured overflow on the way, and formulas are worked out for rays that they do not
apply to before the choice is made, so NumPy's floating-point warnings are off here.
"""

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy import picture, shading
from gpurt.backends.numpy.paths import escape, follow, launch
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.params import Display, Frame, Geometry
from gpurt.physics import Array


class NumpyBackend(Backend):
    name = "numpy"
    band_pixels = 1 << 16

    def describe(self) -> str:
        return f"NumPy {np.__version__}"

    def first_hits(self, geometry: Geometry, x: Array, y: Array, min_order: int = 0) -> Crossing:
        hits = Crossing(*np.full((len(Crossing._fields), x.size), np.nan, geometry.dtype))
        hits.order[:] = -1

        def record(number: Array, crossing: Crossing) -> None:
            for every, some in zip(hits, crossing, strict=True):
                every[number] = some

        with np.errstate(all="ignore"):
            follow(Photons(geometry, x, y), record, min_order=min_order, with_azimuth=True)
        return hits

    def escape_angles(self, geometry: Geometry, x: Array, y: Array) -> Array:
        with np.errstate(all="ignore"):
            rays = launch(Photons(geometry, x, y))
            return np.where(escape(rays) & rays.photons.in_view, rays.swept(), np.nan)

    def light(self, frame: Frame, rows: range) -> Array:
        with np.errstate(all="ignore"):
            return picture.light(frame, rows)

    def develop(self, display: Display, light: Array) -> Array:
        with np.errstate(all="ignore"):
            return shading.develop(display, light)
