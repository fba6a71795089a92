"""The numpy backend. It needs no compiler, and is the plain reference for the kernels.

Each method is written once, as a textbook would, and in double precision. It has none of the
kernels' shortcuts: no early exits, no fitted forces, no auxiliary ray and no cache of hits.
Nothing outside this package may import its modules.

Captured rays overflow on their way, and `np.where` evaluates both its branches, so NumPy's
floating-point warnings are off here.
"""

import math
from collections.abc import Sequence

import numpy as np

from gpurt.backends.base import Backend, Composition, RayStarts
from gpurt.backends.params import Frame, Geometry
from gpurt.backends.reference import picture, thin_disk
from gpurt.backends.reference.compositor import ArrayCompositor
from gpurt.backends.reference.escape import Escape, Polyline
from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord


class ReferenceBackend(Backend):
    name = "numpy"
    band_pixels = 1 << 16

    def describe(self) -> str:
        return f"NumPy {np.__version__}"

    def trace(
        self, geometry: Geometry, rays: RayStarts, fields: Sequence[str], min_order: Array | int = 0
    ) -> HitRecord:
        found = {name: np.full(rays[0].size, np.nan, geometry.dtype) for name in ("order", *fields)}
        found["order"][:] = -1
        with np.errstate(all="ignore"):
            traced = thin_disk.trace(geometry, rays, fields, min_order, stop_at_hit=True)
        for index, hits in traced.hits:
            for name, values in found.items():
                values[index] = getattr(hits, name)
        return HitRecord(**found | {"escaped": traced.escaped.astype(geometry.dtype)})

    def escape(self, geometry: Geometry, rays: RayStarts) -> Array:
        with np.errstate(all="ignore"):
            end = Escape(geometry, rays)
            rows = np.vstack([end.swept, end.rays.direction(end.swept), end.beyond_throat])
        return np.where(end.escaped & end.rays.in_view, rows, np.nan).astype(geometry.dtype)

    def paths(self, geometry: Geometry, rays: RayStarts) -> list[Polyline]:
        """Each ray's points, step by step, to infinity or the horizon. No kernel keeps those."""
        # With spin, the azimuth has no limit at the horizon, so a path ends just outside it.
        spacetime = geometry.spacetime
        u_stop = (0.997 if spacetime.spin else 1) / spacetime.r_plus
        if spacetime.metric and (core := spacetime.metric.core):
            u_stop = math.inf if core.reflects else core.w_last / spacetime.metric.length
        with np.errstate(all="ignore"):
            return Escape(geometry, rays, u_stop, keep_steps=True).paths()

    def shade_points(self, frame: Frame, x: Array, y: Array, min_order: Array | int = 0) -> Array:
        with np.errstate(all="ignore"):
            samples = picture.sample(frame, x, y, min_order)
        return np.vstack([samples.light, samples.path_id], dtype=frame.geometry.dtype)

    def spectra(self, frame: Frame, x: Array, y: Array) -> Array:
        from gpurt.backends.reference import hot_gas  # which imports SciPy

        with np.errstate(all="ignore"):
            return hot_gas.light_of(frame, x, y).stokes

    def depths(self, frame: Frame, x: Array, y: Array) -> Array:
        from gpurt.backends.reference import hot_gas

        with np.errstate(all="ignore"):
            return hot_gas.depths(frame, x, y).astype(frame.geometry.dtype)

    def compose(
        self, work: Composition, rows: range, axis: int, device: int | None = None
    ) -> Array:
        return work(ArrayCompositor(), rows)
