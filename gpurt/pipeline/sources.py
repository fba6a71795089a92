"""How a frame's light is sampled: by the kernels alone, or by subdividing its pixels."""

import dataclasses
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import DISK, Frame
from gpurt.physics import Array
from gpurt.pipeline import sampling

Light: TypeAlias = Callable[[range], Array]  # of some rows, by plane, row and column
Source: TypeAlias = Callable[[Frame], Light]

_LARGE_PIXEL = 1.0  # R_S. In smaller ones, the kernels' lattices are good to a level or so.
_UNSEEN = 0.01 / 12.92  # a hundredth of a level, where sRGB's are finest


def _can_subdivide(frame: Frame) -> bool:
    """Exactly edge-on, the first image is of order 1."""
    shines = frame.geometry.disk.max_order >= (frame.geometry.camera.cos_i == 0)
    return shines and bool(frame.refinements)


def has_large_pixels(frame: Frame) -> bool:
    return _can_subdivide(frame) and frame.grid.pixel > _LARGE_PIXEL


def for_picture(backend: Backend, depth: int, frame: Frame) -> Light:
    if not has_large_pixels(frame):
        return lambda rows: backend.light(frame, rows)
    from gpurt.pipeline.subdivision import Subdivided

    unseen = 0 if depth == 32 else _UNSEEN / 2**depth
    subdivided = Subdivided(backend, frame, deepest=0, weighted=False, unseen=unseen)

    def light(rows: range) -> Array:
        disk = subdivided.light(rows)[DISK]
        if not frame.backdrop:
            return disk
        return np.concatenate([disk, backend.light(frame, rows)[DISK.stop :]])

    return light


def for_glow_of_gas(backend: Backend, depth: int, draft: bool, frame: Frame) -> Light:
    """Its rays are dear, and a glow needs few. A draft's has one a pixel."""
    gas = dataclasses.replace(frame.palette.gas, footprint=1)
    palette = dataclasses.replace(frame.palette, gas=gas, curvature=1)
    few = tuple(map(sampling.fibonacci, (5, 13, 34))) if frame.refinements and not draft else ()
    return for_picture(backend, depth, dataclasses.replace(frame, palette=palette, refinements=few))


def for_data(backend: Backend, deepest: int, frame: Frame) -> Light:
    """The flux in each pixel, over the solid angle of one on the camera's axis, and its doubt."""
    from gpurt.pipeline.prospect import solid_angle
    from gpurt.pipeline.subdivision import Subdivided, with_no_doubt

    if _can_subdivide(frame):
        return Subdivided(backend, frame, deepest, weighted=True).light

    def light(rows: range) -> Array:
        planes = with_no_doubt(backend.light(frame, rows))
        if frame.geometry.camera.u:
            planes *= solid_angle(frame.geometry.camera, *frame.grid.band(rows))
        return planes

    return light
