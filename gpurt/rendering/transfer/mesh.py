"""Builds the mesh of each of the disk's images, with the area and the redshift of every cell."""

import math
from typing import NamedTuple

import numpy as np

from gpurt.backends import get_backend
from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import polarization_of
from gpurt.compile.gas import transmittance_of
from gpurt.compile.geometry import geometry_of
from gpurt.errors import InputError, warn
from gpurt.physics import Array, disks
from gpurt.physics.hit_record import POLARIZATION_FIELDS
from gpurt.physics.travel_time import near_horizon_delay
from gpurt.rendering.root_finding import Isoradials, PolarGrid
from gpurt.rendering.transfer.cells import closed, unoccluded
from gpurt.rendering.transfer.radial_grid import (
    RadialInterval,
    cell_edges,
    interpolation_matrix,
    intervals_of,
)
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.model import limb_law_of
from gpurt.scene.groups.disk import is_thick, require_disk
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.motion import changes
from gpurt.scene.settings import Settings

_RESOLVED = 2e-3  # the fraction of the flux that the highest angular harmonics may hold
_FAINT = 3e-4  # the fraction of the flux below which the next image is left out
_FOR_DELAYS = 2.5  # times as many radii, since faint outer cells weigh much in a mean delay
_DOUBLINGS = 3  # of the number of angles


class Mesh(NamedTuple):
    """The cells of one interval of one image, by radius and polar angle."""

    order: int
    area: Array  # that is visible, in R_S² of the picture, times limb darkening and emissivity
    radius: Array  # of the cells' centres, as a column
    temperature: Array  # there, over the peak
    corner_distance: Array  # from the hole, with one more row and column than there are cells
    corner_redshift: Array
    directions: Array  # of the polar angles
    centre_positions: Array  # in the interval
    node_redshift: Array  # at the interval's nodes
    corner_radius: Array  # a column
    stokes: Array | None = None  # of polarised light: the factors that give I, Q and U
    corner_delay: Array | None = None

    def weights(self) -> Array:
        """The areas, flat: one row, or those for I, Q and U."""
        weighted = self.area if self.stokes is None else self.area * self.stokes
        return weighted.reshape(-1, self.area.size)

    def centres(self) -> tuple[Array, Array]:
        """x and y of the cells' centres."""
        distance = (self.corner_distance[1:] + self.corner_distance[:-1]) / 2
        x, y = (_between_angles(distance * along) for along in closed(self.directions))
        return x, y

    @property
    def redshift(self) -> Array:
        """At the cells' centres. The Wien tail magnifies any error, so it is interpolated there."""
        return _between_angles(self._redshift_between_radii())

    def redshift_nodes(self, rows: Array, columns: Array) -> Array:
        """At 3 x 3 points of those cells, by radius, angle and cell: the corners, the middles of
        the sides, and the centre."""
        corners, cell = self.corner_redshift, np.arange(rows.size)
        rings = np.array([corners[rows], self._redshift_between_radii()[rows], corners[rows + 1]])
        between = _between_angles(rings.reshape(-1, rings.shape[2])).reshape(3, rows.size, -1)
        points = rings[:, cell, columns], between[:, cell, columns], rings[:, cell, columns + 1]
        return np.stack(points, axis=1)

    def _redshift_between_radii(self) -> Array:
        weights = interpolation_matrix(self.centre_positions, len(self.node_redshift))
        return np.asarray(np.maximum(weights @ self.node_redshift, 0))


def meshes_of(
    scene: Scene, settings: Settings, fineness: int, continuum: bool, delays: bool = False
) -> list[Mesh]:
    """With about `fineness` cells between two of the angles that are traced.

    A `continuum` may be wanted at any frequency. For a line, the images after the third are found
    only if the third is bright. With `delays`, the meshes have those too.
    """
    require_disk(scene, "a spectrum or line")
    if scene.camera_distance:
        raise InputError("a spectrum or line needs a distant observer, so no camera_distance")
    if changes(scene):
        warn("a spectrum or line is that of the steady disk, without its spot or turbulence")
    if is_thick(scene):
        warn("a spectrum or line is that of the flat disk, without its thickness")
    geometry = geometry_of(scene, "double", settings.step, unbounded=True)
    if not (intervals := list(intervals_of(scene, first := geometry.camera.first_order))):
        raise InputError(f"max_order = {scene.max_order}: no part of the disk is in view")
    backend = get_backend(settings.backend, settings.devices)
    PolarGrid(backend, geometry, 1).refuse_caustic(scene.r_in, scene.r_out)
    early = [interval for interval in intervals if continuum or interval.order < first + 3]

    def traced(grid: PolarGrid, some: list[RadialInterval]) -> dict[RadialInterval, Isoradials]:
        curves = grid.find([each.order for each in some], [each.nodes() for each in some])
        found = dict(zip(some, curves, strict=True))
        # In some metrics a late image is thinner than rounding, and then it holds no light.
        lost = (each.order for each in some if np.isnan(found[each].distance).any())
        last = min((order for order in lost if order > first + 1), default=math.inf)
        return {each: found[each] for each in some if each.order < last}

    for doubling in range(_DOUBLINGS + 1):
        found = traced(grid := PolarGrid(backend, geometry, 2**doubling, scene.opacity), early)
        fluxes = _rough_fluxes(scene, grid, found)
        harmonics = np.abs(np.fft.rfft(fluxes.sum(axis=0)))
        if (detail := np.nan_to_num(harmonics[-3:].max() / harmonics[0], nan=1)) < _RESOLVED:
            break
    else:
        warn(f"the disk's image is not fully resolved: this may be off by {detail:.1%} or more")
    has_later_images = len(found) == len(early) < len(intervals)
    if has_later_images and fluxes[-1].sum() ** 2 > _FAINT * fluxes[-2].sum() * fluxes.sum():
        found |= traced(grid, intervals[len(early) :])
    if scene.r_out < 1.2 * scene.r_in or model_of(scene).bright_lines():
        fineness *= 4  # the horns of a narrow ring's line are sharp
    fineness = max(fineness >> doubling, 1)
    meshes = [
        _mesh(scene, grid, found, interval, fineness, continuum, delays) for interval in found
    ]
    if not any(mesh.temperature.any() for mesh in meshes):
        raise InputError("disk: no part of it shines")
    return meshes


def _rough_fluxes(scene: Scene, grid: PolarGrid, found: dict[RadialInterval, Isoradials]) -> Array:
    """By order and angle, from the trapezoidal rule on the nodes."""
    emission, fluxes = emission_of(scene), np.zeros((max(found).order + 1, grid.count))
    for interval, (radius, distance, redshift, _) in found.items():
        light = np.square(np.square(redshift * emission.relative(radius) + 1e-9))
        fluxes[interval.order] += (np.diff(distance**2, axis=0) * (light[1:] + light[:-1])).sum(0)
    return np.asarray(fluxes * grid.widths(1))


def _mesh(
    scene: Scene,
    grid: PolarGrid,
    found: dict[RadialInterval, Isoradials],
    interval: RadialInterval,
    fineness: int,
    continuum: bool,
    delays: bool,
) -> Mesh:
    curves, factor = found[interval], (fineness, -(-fineness // 2), 1)[interval.rank]
    edges = cell_edges(scene, interval, curves, continuum, _FOR_DELAYS if delays else 1)
    weights, centres = interpolation_matrix(edges, len(curves.radius)), (edges[1:] + edges[:-1]) / 2
    radius = interval.radii(centres)
    law, transmittance = limb_law_of(scene), transmittance_of(scene)
    distance = np.exp(weights @ _upsampled(np.log(curves.distance), factor))
    strips = np.maximum(np.diff(distance**2, axis=0), 0) * (closed(grid.widths(factor)) / 2)
    if law or transmittance:
        cosine = weights @ _upsampled(curves.emission_cosine, factor)
        cosine = (cosine[1:] + cosine[:-1]) / 2
        strips *= disks.LIMB_LAWS[law](cosine) if law else 1
        strips *= 1 - transmittance(radius[:, None], cosine) if transmittance else 1
    area, nodes = (strips[:, 1:] + strips[:, :-1]) / 2, _upsampled(curves.redshift, factor)
    cells = area, radius[:, None], emission_of(scene).relative(radius)[:, None]
    corners = distance, np.maximum(weights @ nodes, 0), grid.directions(factor)
    mesh = Mesh(interval.order, *cells, *corners, centres, nodes, interval.radii(edges)[:, None])

    for order in () if scene.transparent else range(min(found).order, interval.order):
        if transmittance:  # an earlier image dims this one
            area *= grid.transmittance(order, *mesh.centres(), transmittance)
        else:  # or hides it
            front = [curves.distance for each, curves in found.items() if each.order == order]
            rims = np.exp(_upsampled(np.log([front[0][0], front[-1][-1]]), factor))
            area *= unoccluded(distance, *rims)
    if delays:
        hole, points = hole_of(scene), curves.distance * grid.directions(1)[:, None]
        traced = grid.trace(interval.order, points[0], points[1], ("delay",)).delay
        smooth = np.nan_to_num(traced - near_horizon_delay(hole, curves.radius))
        steep = near_horizon_delay(hole, mesh.corner_radius)
        mesh = mesh._replace(corner_delay=weights @ _upsampled(smooth, factor) + steep)
    if polarization := polarization_of(scene):
        hits = grid.trace(interval.order, *mesh.centres(), POLARIZATION_FIELDS)
        return mesh._replace(stokes=polarization.stokes_factors(hits.polarization))
    return mesh


def _upsampled(rows: Array, factor: int) -> Array:
    """Periodic rows, at `factor` times as many angles by Fourier interpolation, and closed."""
    if factor > 1:
        harmonics = np.fft.rfft(rows) * factor
        harmonics[..., -1] /= 2
        rows = np.fft.irfft(harmonics, rows.shape[-1] * factor)
    return closed(rows)


def _between_angles(rows: Array) -> Array:
    """Closed rows, halfway between their columns, by cubic interpolation."""
    pairs = rows[:, 1:] + rows[:, :-1]
    return np.asarray((10 * pairs - np.roll(pairs, 1, axis=1) - np.roll(pairs, -1, axis=1)) / 16)
