"""Chooses how a frame's pixels are sampled: by the kernels alone, or by adaptive subdivision."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry
from gpurt.physics import Array
from gpurt.physics.tonemap import BACKGROUND, RGB

BandLight: TypeAlias = Callable[[range], Array]  # the light of some rows, by plane, row and column
PixelSampler: TypeAlias = Callable[[Frame], BandLight]

_LARGE_PIXEL = 1.0  # R_S. In smaller pixels, the kernels' lattices are good to a level or so.
_INVISIBLE = 0.01 / 12.92  # in levels of linear light: a hundredth of sRGB's finest


def _can_subdivide(frame: Frame) -> bool:
    shines = frame.geometry.disk.max_order >= frame.geometry.camera.first_order
    return (shines or frame.geometry.volume) and bool(frame.refinements)


def has_large_pixels(frame: Frame) -> bool:
    return _can_subdivide(frame) and frame.grid.pixel > _LARGE_PIXEL


def for_picture(backend: Backend, depth: int, exact: Geometry | None, frame: Frame) -> BandLight:
    if not has_large_pixels(frame):
        return lambda rows: backend.light(frame, rows)
    from gpurt.rendering.sampling.subdivision import Subdivision

    negligible = 0 if depth == 32 else _INVISIBLE / 2**depth
    subdivision = Subdivision(backend, frame, 0, weighted=False, negligible=negligible, exact=exact)

    def light(rows: range) -> Array:
        disk = subdivision.light(rows)[RGB]
        if not frame.has_background:
            return disk
        return np.concatenate([disk, backend.light(frame, rows)[BACKGROUND:]])

    return light


def for_data(backend: Backend, last_order: int, exact: Geometry | None, frame: Frame) -> BandLight:
    """Each channel's flux in a pixel, over the solid angle of a pixel on the camera's axis.

    A last plane has the estimated error of the first, wherever subdivision met a limit.
    """
    from gpurt.rendering.sampling.subdivision import Subdivision

    if _can_subdivide(frame):
        return Subdivision(backend, frame, last_order, weighted=True, exact=exact).light

    def light(rows: range) -> Array:
        planes = backend.light(frame, rows)
        if frame.geometry.camera.u:
            planes *= frame.geometry.camera.solid_angle(*frame.grid.band(rows))
        return np.concatenate([planes, np.zeros_like(planes[:1])])

    return light
