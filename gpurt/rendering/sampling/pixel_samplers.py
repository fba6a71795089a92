"""Chooses how a frame's pixels are sampled: by fixed patterns, or by adaptive subdivision."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from gpurt.backends.base import Backend
from gpurt.backends.compositor import Compositor, Planes
from gpurt.backends.params import Frame, Geometry, Grid, View
from gpurt.physics.tonemap import RGB

if TYPE_CHECKING:
    from gpurt.backends.subdivision import Subdivision

_LARGE_PIXEL = 1.0  # R_S. In smaller pixels, the kernels' lattices are good to a level or so.
_INVISIBLE = 0.01 / 12.92  # in levels of linear light: a hundredth of sRGB's finest


@dataclasses.dataclass(frozen=True, eq=False)
class FrameLight:
    """A `BandLight` that traces a frame.

    Data has each channel's flux in a pixel, over the solid angle of a pixel on the camera's axis.
    If it is subdivided, a last plane has the first one's estimated error wherever a limit was met.
    """

    frame: Frame
    is_data: bool
    subdivision: tuple[Frame, Subdivision] | None = None
    threshold: float = 0  # if not 0, only the highlights above it are kept, for bloom

    def __call__(self, compositor: Compositor, rows: range) -> Planes:
        planes = self._traced(compositor, rows)
        return compositor.highlights(planes, self.threshold) if self.threshold else planes

    def _traced(self, compositor: Compositor, rows: range) -> Planes:
        frame, camera = self.frame, self.frame.geometry.camera
        if not self.subdivision:
            planes = compositor.render(frame, rows)
            if self.is_data and camera.u:
                return compositor.times_solid_angle(planes, View(camera, frame.grid))
            return planes
        disk = compositor.subdivide(*self.subdivision, rows)
        if self.is_data:
            return disk
        disk = disk._replace(depth=RGB.stop)
        if not frame.has_background:
            return disk
        compositor.paste(planes := compositor.render(frame, rows), disk)
        return planes

    @property
    def depth(self) -> int:
        """The number of its planes."""
        return self.frame.planes + bool(self.is_data and self.subdivision)

    def on(self, grid: Grid) -> FrameLight:
        """The same for a part of the picture, with the same size of pixel."""
        parts = self.subdivision and (self.subdivision[0].on(grid), self.subdivision[1])
        return dataclasses.replace(self, frame=self.frame.on(grid), subdivision=parts)


# Takes a frame, and the σ in its pixels of any blur that will follow.
PixelSampler: TypeAlias = Callable[[Frame, float], FrameLight]


def _can_subdivide(frame: Frame) -> bool:
    shines = frame.geometry.disk.max_order >= frame.geometry.camera.first_order
    return (shines or frame.geometry.volume) and bool(frame.refinements)


def subdivides_picture(frame: Frame) -> bool:
    return _can_subdivide(frame) and frame.grid.pixel > _LARGE_PIXEL


def for_picture(
    backend: Backend, depth: int, exact: Geometry | None, frame: Frame, beam: float
) -> FrameLight:
    if not subdivides_picture(frame):
        return FrameLight(frame, is_data=False)
    from gpurt.rendering.sampling.subdivision import plan_subdivision

    negligible = 0 if depth == 32 else _INVISIBLE / 2**depth
    planned = plan_subdivision(backend, frame, 0, False, negligible, exact, beam)
    return FrameLight(frame, False, planned)


def for_data(
    backend: Backend, last_order: int, exact: Geometry | None, frame: Frame, beam: float
) -> FrameLight:
    if not _can_subdivide(frame):
        return FrameLight(frame, is_data=True)
    from gpurt.rendering.sampling.subdivision import plan_subdivision

    planned = plan_subdivision(backend, frame, last_order, True, exact=exact, beam=beam)
    return FrameLight(frame, True, planned)
