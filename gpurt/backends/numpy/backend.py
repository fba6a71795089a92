"""The backend that runs this package's functions.

Rays that are captured overflow on the way, and formulas are worked out for rays that they do not
apply to before the choice is made, so NumPy's floating-point warnings are off here.
"""

from contextlib import nullcontext

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.crossing import Crossing, Polarization
from gpurt.backends.numpy import picture, shading
from gpurt.backends.numpy.delay import TimedRays
from gpurt.backends.numpy.formula import ClockedRays
from gpurt.backends.numpy.paths import escape, follow, launch
from gpurt.backends.numpy.polarization import polarization
from gpurt.backends.numpy.rays import Photons, Rays
from gpurt.backends.params import DISK, OPEN, Display, Frame, Geometry
from gpurt.physics import Array


class NumpyBackend(Backend):
    name = "numpy"
    band_pixels = 1 << 16

    def describe(self) -> str:
        return f"NumPy {np.__version__}"

    def first_hits(self, geometry: Geometry, x: Array, y: Array, min_order: int = 0) -> Crossing:
        return _hits(Photons(geometry, x, y), np.full(x.size, min_order), with_azimuth=True)[0]

    def crossings(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Crossing:
        hits, escaped = _hits(Photons(geometry, x, y), orders, with_azimuth=False)
        hits.radius[hits.order < 0], hits.radius[escaped] = 0, np.inf
        return hits

    def delay_parts(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Array:
        with np.errstate(all="ignore"):
            if geometry.spacetime.formula.metric:
                return ClockedRays(Photons(geometry, x, y), orders).parts()
            return TimedRays(Photons(geometry, x, y), orders).finish(2)

    def polarizations(self, geometry: Geometry, x: Array, y: Array, orders: Array) -> Polarization:
        found = np.full((len(Polarization._fields), x.size), np.nan, geometry.dtype)

        def record(rays: Rays, hits: Crossing) -> Array:
            wanted: Array = hits.order == orders[rays.photons.number]
            found[:, rays.photons.number[wanted]] = polarization(rays[wanted], hits.where(wanted))
            return wanted

        with np.errstate(all="ignore"):
            follow(Photons(geometry, x, y), record)
        return Polarization(*found)

    def shade_points(self, frame: Frame, x: Array, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.delete(picture.sample(frame, x, y), [OPEN, picture.STEADY], axis=0)

    def centres(self, frame: Frame, rows: range) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            found, tiers = picture.classified(frame, rows)
        return found[DISK], tiers

    def escape_angles(self, geometry: Geometry, x: Array, y: Array) -> Array:
        with np.errstate(all="ignore"):
            rays = launch(Photons(geometry, x, y))
            return np.where(escape(rays) & rays.photons.in_view, rays.swept(), np.nan)

    def light(self, frame: Frame, rows: range) -> Array:
        band = (self, frame.sampling, rows)
        with (
            np.errstate(all="ignore"),
            frame.reel.take(band) if frame.reel else nullcontext() as take,
        ):
            return picture.light(frame, rows, take)

    def develop(self, display: Display, light: Array) -> Array:
        with np.errstate(all="ignore"):
            return shading.develop(display, light)


def _hits(photons: Photons, orders: Array, with_azimuth: bool) -> tuple[Crossing, Array]:
    """Each ray's first hit at its own order or a later one, and who escaped."""
    shape = (len(Crossing._fields), orders.size)
    hits = Crossing(*np.full(shape, np.nan, photons.geometry.dtype))
    hits.order[:] = -1

    def record(rays: Rays, crossing: Crossing) -> Array:
        number = rays.photons.number
        wanted: Array = crossing.order >= orders[number]
        for every, some in zip(hits, crossing.where(wanted), strict=True):
            every[number[wanted]] = some
        return wanted

    with np.errstate(all="ignore"):
        return hits, follow(photons, record, with_azimuth=with_azimuth)[0]
