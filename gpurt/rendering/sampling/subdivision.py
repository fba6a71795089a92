"""Sets the tolerances of adaptive subdivision for a frame, from a pilot pass."""

import math

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry
from gpurt.backends.subdivision import RINGS, Subdivision
from gpurt.rendering.sampling.pilot import DiskPilot, Pilot

_TOLERANCE = 1e-4  # of a cell, as a fraction of the picture's flux
_SMOOTH = 0.01
_RING_RAYS = 3000  # that should fall on the bright part of each thin ring
_RING_LENGTH = 16  # R_S
_RINGS_WITHIN = 2.5  # times the geometry's `max_bending`
_MAX_CELLS = 200_000
# Eddies under this size in R_S, or this angle at a near camera, count by their mean.
_EDDY, _EDDY_ANGLE = 0.02, 5e-4
_GAS_RAYS = 16  # in turbulent gas, for light equal to the tolerance: about 2e5 in a picture


def plan_subdivision(
    backend: Backend,
    frame: Frame,
    last_order: int,
    weighted: bool,
    negligible: float = 0,
    exact: Geometry | None = None,
    beam: float = 0,
) -> tuple[Frame, Subdivision]:
    """The frame as subdivision traces it, and the rules for its cells.

    `last_order` is the last whose own flux is to converge. With `weighted`, a near camera's light
    is multiplied by its solid angle. An error below `negligible` in a pixel's light does not
    matter, however faint the picture is. `exact` is for the `Pilot`. `beam` is the σ in pixels of a
    blur that will follow, which averages the errors of single pixels.
    """
    geometry, grid, emitter = frame.geometry, frame.grid, frame.emitter
    frame = with_mean_eddies(frame)._replace(has_background=False, sky=None, has_soft_rim=False)
    pilot, area, averaged = _pilot_of(backend, frame, exact), grid.pixel**2, max(beam, 1)
    # Light that rises to where the gas fades away is a narrow crest, which can pass for smooth.
    has_crest = pilot.rises_at_rim and emitter.gas and emitter.gas.has_opacity
    tolerance = max(_TOLERANCE * pilot.flux / area, negligible)
    # A larger picture shows the rings' parts, and can afford more.
    rays = _RING_RAYS * min(max(grid.width / averaged / 64, 1) ** 0.75, 5)
    ring_widths = (math.inf, *map(pilot.ring_width, range(1, RINGS)))
    is_noisy = emitter.volume and emitter.volume.is_scrambled  # which no subdivision mends
    rules = Subdivision(
        bounds=pilot.bounds,
        tolerance=tolerance,
        smooth=_SMOOTH / 10 if has_crest else _SMOOTH,
        min_rays=max((55 if grid.pixel < 0.03 else 88) / averaged, 16),
        gas_rays=_GAS_RAYS * bool(emitter.turbulence) / tolerance,
        ring_widths=ring_widths,
        ring_rays=tuple(rays * area / (_RING_LENGTH * width) for width in ring_widths),
        last_ring=min(last_order, geometry.disk.max_order),
        rings_within=_RINGS_WITHIN * geometry.max_bending,
        spot_width=emitter.spot.width if emitter.spot else 0,
        resolution=4 * float(np.finfo(geometry.dtype).eps),
        hole_distance=math.hypot(*grid.hole),
        max_cells=_MAX_CELLS,
        is_weighted=weighted and geometry.camera.u > 0,
        watches_channels=emitter.is_stokes and not is_noisy,
        is_transparent=geometry.disk.transparent,
    )
    faint = 0.01 * pilot.flux / (area * grid.width * grid.height)
    return frame._replace(dark_level=min(faint, frame.dark_level)), rules


def with_mean_eddies(frame: Frame) -> Frame:
    """The frame with the footprint that subdivision gives its rays."""
    eddy = 1 / max(1 / _EDDY, frame.geometry.camera.radians_per_rs / _EDDY_ANGLE)
    return frame._replace(footprint=min(0.25, eddy / frame.grid.pixel))


def _pilot_of(backend: Backend, frame: Frame, exact: Geometry | None) -> Pilot:
    if not frame.emitter.volume:
        return DiskPilot(backend, frame, exact)
    from gpurt.rendering.sampling.volume_pilot import VolumePilot

    return VolumePilot(backend, frame, frame.emitter.volume.medium)
