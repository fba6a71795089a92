"""Each pixel's footprint on the sky (kernels/sky/footprint.h)."""

from typing import NamedTuple

import numpy as np

from gpurt.backends.params import Frame, Sky, SkyShift
from gpurt.backends.reference.escape import Escape
from gpurt.physics import Array

_DIFFERENCES = np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]]) / 2  # of the corners: right, and down

_LONGEST_MOTION = 0.6  # radians
_SECOND_SKY = 80 * np.pi  # as in kernels/sky/nodes.h


class Footprints(NamedTuple):
    """The ellipse of sky that each pixel sees. Its sizes are full widths, in radians."""

    centre: Array  # rows of x, y and z
    major_axis: Array
    major: Array
    minor: Array
    taper: Array  # near an Einstein ring, the slope of the minor size along the major axis
    shift: Array  # the sky's g, if its light follows that, and else 1
    motion: Array  # of the centre, while the shutter is open

    def where(self, chosen: Array) -> "Footprints":
        return Footprints(*(values[..., chosen] for values in self))


def _corners(frame: Frame, rows: range) -> list[Array]:
    """The directions on the map, and the swept angles, by corner, component and pixel."""
    grid, sky = frame.grid, frame.sky_in_view
    right, up = np.meshgrid(np.arange(grid.width + 1), np.arange(rows.start, rows.stop + 1))
    points = grid.point(right.ravel() - grid.width / 2, grid.height / 2 - up.ravel())
    end = Escape(frame.geometry, points)
    x, y, z = end.rays.direction(end.swept)
    turned = (x + 1j * y) * (sky.cos_rotation - 1j * sky.sin_rotation)
    swept = end.swept + _SECOND_SKY * end.beyond_throat
    table = np.where(end.escaped, [turned.real, turned.imag, z, swept], [[1], [0], [0], [-1]])
    table = table.reshape(4, *right.shape)
    four = [table[:, :-1, :-1], table[:, :-1, 1:], table[:, 1:, :-1], table[:, 1:, 1:]]
    return np.split(np.reshape(four, (4, 4, -1)), [3], axis=1)


def _centre(corners: Array) -> Array:
    total = corners.sum(axis=0)
    return np.asarray(total / np.maximum(np.linalg.norm(total, axis=0), 1e-15))


def _redshift(frame: Frame, shift: SkyShift, rows: range) -> Array:
    """At the pixels' centres. In the shadow, E is held to the least with which a ray escapes."""
    rays, _ = frame.geometry.camera.rays(*(values.ravel() for values in frame.grid.band(rows)))
    least = np.hypot(rays.alpha, rays.beta) / shift.max_impact
    return np.asarray(1 / np.maximum(rays.energy, least).clip(1e-30))


def footprints_of(frame: Frame, sky: Sky, rows: range) -> tuple[Footprints, Array]:
    """From the rays at the pixels' corners. Also the weight of the sky's mean in each pixel."""
    grid, (corners, sweeps) = frame.grid, _corners(frame, rows)
    # Near the photon ring, two corners can point alike although their swept angles differ by 2π.
    mean_weight = np.where(sweeps.min(axis=0) < 0, 1, np.clip(np.ptp(sweeps, axis=0) - 1, 0, 1))[0]

    centre = _centre(corners)
    jacobian = np.einsum("dk,kcn->dcn", _DIFFERENCES, corners)
    jacobian -= centre * (jacobian * centre).sum(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(jacobian.T, full_matrices=False)
    axis, major, minor = axes[..., 0].T, sizes[:, 0].clip(1e-7), sizes[:, 1]

    # Round a static hole the minor size is sin(swept) over the pixel's distance from the hole.
    row, column = np.mgrid[rows.start : rows.stop, : grid.width].reshape(2, -1)
    pixels = np.maximum(np.hypot(column - grid.hole_column, row - grid.hole_row), 1)
    rising = np.einsum("dn,dcn,cn->n", _DIFFERENCES @ sweeps[:, 0], jacobian, axis)
    parity = (np.cross(jacobian[0], jacobian[1], axis=0) * centre).sum(axis=0)
    swept = (sweeps.min(axis=0) + sweeps.max(axis=0))[0] / 2
    is_thin = np.clip(2 - 10 * minor / major, 0, 1)
    taper = np.cos(swept) * is_thin / pixels * np.where(rising * parity < 0, -1, 1)

    motion = np.zeros_like(centre)
    if frame.later:  # the frame itself is half way between the shutter's opening and its closing
        later, later_sweeps = _corners(frame.later, rows)
        motion = 2 * (_centre(later) - centre)
        motion *= np.minimum(_LONGEST_MOTION / np.linalg.norm(motion, axis=0), 1)
        lost = np.where(later_sweeps < 0, 1, np.minimum(abs(later_sweeps - swept) - 1, 1))
        mean_weight = np.maximum(mean_weight, lost.max(axis=0)[0])
    shift = _redshift(frame, sky.shift, rows) if sky.shift else np.ones_like(major)
    return Footprints(centre, axis, major, minor, taper, shift, motion), mean_weight
