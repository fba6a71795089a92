"""The whole disk's moments at many times, from one stratified sample of rays.

This serves where the disk's images are not smooth, or the camera is near. The strata are the cells
into which subdivision cuts the disk, with any spot drawn out along its whole orbit. Each cell gets
rays in proportion to its light, besides those that its edges and thin rings need. They are traced
once, and shaded for each time.

A cell's rays are two lattices with independent shifts. Their differences give the standard error
at each time, and the sample grows until that is small.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gpurt.backends.compositor import Compositor
from gpurt.backends.params import Frame
from gpurt.backends.subdivision import Leaves, lattice_points
from gpurt.compile.emitter import flux_channels
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.physics.shader import Emitter
from gpurt.rendering.executors.threads import threaded_map, workers_for
from gpurt.rendering.flux import UNFRAMED, check_steps
from gpurt.rendering.plan import Plan
from gpurt.rendering.sampling import patterns, pixel_samplers
from gpurt.rendering.transfer.quadrature import FLUX, Quadrature
from gpurt.rendering.warnings import TOLERANCE
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.motion import STEADY
from gpurt.scene.settings import HARDWARE, Settings, configure

_RAYS_BY_LIGHT, _RAYS_FOR_EDGES = 150_000, 1_000_000  # at first, and at most
_MAX_RAYS = 6_000_000
_LOOSER = 5  # than an image's tolerance for one cell
# The tolerance is to be so many standard errors: at the times that size the sample, and at all.
_SIZING_ERRORS, _WARNING_ERRORS = 4, 3
_TIMES_AT_ONCE = 32  # for which a ray is traced once


def stratified_moments(
    scene: Scene, settings: Settings, times: Array
) -> tuple[Array, Array, float]:
    """The moments of the disk without its spot and turbulence, those with them by time, and their
    intensity unit. A near camera is a fisheye of 360°."""
    around = {"projection": "fisheye", "view_angle": 360} if scene.camera_distance else {}
    hardware = {name: getattr(settings, name) for name in (*HARDWARE, "step")}
    whole = UNFRAMED | {"position_angle": None, "time": 0, "res": 16}
    plan = Plan(*configure(scene, hardware, whole, around), channels=flux_channels(scene))
    still, still_unit = plan.data_emitter_of(plan.scene.replace(**STEADY))
    if disk := plan.data_emitter[0].disk:
        still = still._replace(disk=disk._replace(gain=float(model_of(scene).shines)))
    sample = _Sample(plan, still)
    check_steps(plan)

    def emitters(some: Array) -> list[Emitter]:
        return [
            plan.data_emitter_of(plan.scene.replace(time=time))[0] for time in times[some].tolist()
        ]

    # Each group of times is spread over the whole list, so the first can size the sample.
    count = max(-(-times.size // _TIMES_AT_ONCE), 1)
    first, *others = (np.arange(start, times.size, count) for start in range(count))
    sizing = [*emitters(first), still]
    found, error = sample.moments(sizing)
    while error * _SIZING_ERRORS > TOLERANCE and sample.grow(error * _SIZING_ERRORS / TOLERANCE):
        found, error = sample.moments(sizing)
    sums = np.empty((times.size, found.shape[1]))
    sums[first] = found[:-1]
    for some in others:
        sums[some], own_error = sample.moments(emitters(some))
        error = max(error, own_error)
    if (off := error * _WARNING_ERRORS) > TOLERANCE:
        warn(f"the curve is not converged, and may be off by {off:.1%}")
    unit = plan.data_emitter[1]
    return found[-1] * still_unit / (unit or 1), sums, unit


class _Sample:
    """Rays through the cells of a plan's picture. `still` is its disk's steady emitter."""

    def __init__(self, plan: Plan, still: Emitter) -> None:
        self._backend, self._workers = plan.backend, workers_for(plan.settings)
        self._frame, cells = _strata(plan)
        self._cells = cells = Leaves(*(v[(cells.light > 0) | (cells.rays > 0)] for v in cells))
        # A bright spot's orbit must not leave the rest of the disk with few rays.
        steady = np.zeros(0)
        if cells.x.size:
            steady = self._backend.shade_points(self._frame._replace(emitter=still), *cells[:2])[0]
        steady = steady * self._frame.geometry.camera.solid_angle(cells.x, cells.y)
        fluxes = np.array([cells.light, steady]) * cells.size**2
        fraction = (fluxes / (fluxes.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
        for_edges = cells.rays / max(cells.rays.sum() / _RAYS_FOR_EDGES, 1)
        self._rays = self._first_rays = for_edges + _RAYS_BY_LIGHT * fraction
        self._seed = 0
        self._variance = np.zeros(cells.x.size)  # of each cell, over the flux², at the worst time

    def grow(self, excess: float) -> bool:
        """Add the rays for an error that is so many times too large, if there is room for them.

        A third are shared as the first rays were. The rest go where the last variance was: as it
        falls with n^(−3/2), the best n is in proportion to (variance × n^(3/2))^(2/5). The lattices
        get new shifts, or those that had both missed a cell's light would stay, and bias the sum.
        """
        total = self._rays.sum()
        added = min(1.3 * excess**1.6, 2, _MAX_RAYS / total) - 1
        if has_room := added > 0.2:
            needed = (self._variance * self._rays**1.5) ** 0.4
            shares = self._first_rays / self._first_rays.sum() + 2 * needed / needed.sum()
            self._rays, self._seed = self._rays + added * total * shares / 3, self._seed + 1
        return has_room

    def moments(self, emitters: Sequence[Emitter]) -> tuple[Array, float]:
        """For each emitter; and the largest relative standard error of a flux."""
        frames = [self._frame._replace(emitter=emitter) for emitter in emitters]
        counts = np.ceil(self._rays / 2).astype(int)
        # NumPy promises that the raw bits of PCG64 will not change.
        shifts = np.random.PCG64(self._seed).random_raw((2, counts.size, 2)) / 2.0**64
        chunk = counts.cumsum() // (self._backend.band_pixels // 16)
        ends = [*np.flatnonzero(np.diff(chunk, prepend=-1)), counts.size]

        def of_cells(part: slice) -> tuple[Array, Array]:
            return self._sums(frames, part, counts[part], shifts[:, part])

        parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        sums = np.zeros((len(frames), FLUX + len(frames[0].emitter.channels)))
        errors = np.empty((len(frames), counts.size))
        for part, (own, error) in zip(
            parts, threaded_map(of_cells, parts, self._workers), strict=True
        ):
            sums, errors[:, part] = sums + own, error
        errors /= sums[:, FLUX, None] + 1e-300
        self._variance = (variances := np.square(errors, out=errors)).max(axis=0)
        return sums, math.sqrt(variances.sum(axis=1).max())

    def _sums(
        self, frames: list[Frame], part: slice, counts: Array, shifts: Array
    ) -> tuple[Array, Array]:
        """For each frame: the moments of some cells, and the estimated error of each one's flux."""
        cells, counts = Leaves(*(values[part] for values in self._cells)), counts.repeat(2)
        lattice, right, up = lattice_points(counts, shifts.reshape(2, -1))
        width = cells.size[cell := lattice // 2] * self._frame.grid.pixel
        x, y = cells.x[cell] + width * right, cells.y[cell] + width * up
        area = self._frame.geometry.camera.solid_angle(x, y) * width**2 / (2 * counts[lattice])
        light = self._backend.shade_series(frames, x, y)
        quadrature = Quadrature(x, y, area, lambda index: (slice(None), light[int(index)]))
        halves = np.add.reduceat(light[:, 0] * area, counts.cumsum() - counts, axis=1)
        sums = np.array(list(map(quadrature.moments, range(len(frames)))))
        return sums, halves[:, ::2] - halves[:, 1::2]


def _strata(plan: Plan) -> tuple[Frame, Leaves]:
    """The frame as subdivision traces it, and the cells of a disk that is as bright as the spot all
    along its orbit."""
    emitter = plan.data_emitter[0]
    profile, spot, gas = emitter.profile, emitter.spot, emitter.gas
    if spot:
        boost = spot.boost_on_orbit(emitter.r_in + profile.arguments())
        profile = profile.with_values(profile.values * boost)
    ring = spot.as_ring() if spot and spot.flare else None
    smooth = emitter._replace(profile=profile, spot=ring, gas=gas and gas._replace(turbulence=None))
    frame = patterns.frame_of(plan.geometry_for(smooth), plan.grid, smooth, None)
    planned = pixel_samplers.for_data(plan.backend, plan.last_order, None, frame, 0).subdivision
    if not planned:  # no image of the disk is to be shown
        return frame, Leaves(*np.zeros((len(Leaves._fields), 0)))
    frame, rules = planned
    rules = rules._replace(tolerance=_LOOSER * rules.tolerance, takes_every_pixel=True)

    def leaves(compositor: Compositor, rows: range) -> Array:
        return np.array(compositor.leaves(frame, rules, rows), float)

    return frame, Leaves(*plan.backend.compose(leaves, range(plan.height), axis=1))
