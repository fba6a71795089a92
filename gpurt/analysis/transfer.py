"""The disk's images as a distant observer sees them, on a mesh that is fixed to the disk.

These are Cunningham's (1975) transfer functions. Along spokes from the hole's place in the picture,
rays are sought that meet the disk at chosen radii. Their distance from the hole and their redshift
are smooth in the radius and round the spokes, so a few give all the rest by interpolation. Edges
are exact, however thin the disk or its image, and every result is smooth in every parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from gpurt.analysis.radial import Piece, cell_edges, interpolating, passed, pieces_of
from gpurt.analysis.spokes import Rings, Spokes
from gpurt.backends import get_backend
from gpurt.errors import InputError, warn
from gpurt.physics import Array, disks
from gpurt.pipeline.emission import emission_of
from gpurt.pipeline.geometry import geometry_of
from gpurt.pipeline.polarizers import stokes_shares
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.disk import limb_law_of
from gpurt.scene.groups.motion import changes
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.settings import Settings

_RESOLVED = 2e-3  # the share of the flux that the finest detail between the spokes may hold
_FAINT = 3e-4  # the share below which the next image, going by the last two, is left out
_DOUBLINGS = 3


class Patches(NamedTuple):
    """Cells of one image, by radius and spoke."""

    area: Array  # what shows of each, in R_S² of the picture, times limb darkening and opacity
    temperature: Array  # over the peak; a column
    corners: Array  # the redshift, with one more row and column
    order: int
    radius: Array  # a column
    distance: Array  # of the corners from the hole
    directions: Array  # of the spokes
    halfway: tuple[Array, Array]  # shares of the piece at the cells' middles, and g at its nodes
    stokes: Array | None = None  # of polarised light: the factors that give I, Q and U

    def weights(self) -> Array:
        """The areas, flat: one row, or those for I, Q and U."""
        return (self.area if self.stokes is None else self.area * self.stokes).reshape(
            -1, self.area.size
        )

    def places(self) -> list[Array]:
        """x and y of the cells' middles."""
        closed = np.concatenate([self.directions, self.directions[:, :1]], axis=1)
        rows = (self.distance[1:] + self.distance[:-1]) / 2
        return [_between_spokes(rows * side) for side in closed]

    @property
    def redshift(self) -> Array:
        """At the cells' middles. The Wien tail magnifies any error, so this is no mere mean."""
        return _between_spokes(self._redshift_halfway())

    def redshift_nodes(self, rows: Array, spokes: Array) -> Array:
        """At 3 x 3 points of those cells, by radius, azimuth and cell: the corners, the middles of
        the sides, and the middle."""
        rings = np.array(
            [self.corners[rows], self._redshift_halfway()[rows], self.corners[rows + 1]]
        )
        cell = np.arange(rows.size)
        between = _between_spokes(rings.reshape(-1, rings.shape[2])).reshape(3, rows.size, -1)
        return np.stack(
            [rings[:, cell, spokes], between[:, cell, spokes], rings[:, cell, spokes + 1]], axis=1
        )

    def _redshift_halfway(self) -> Array:
        """On the spokes, at the radii of the cells' middles."""
        shares, nodes = self.halfway
        return np.asarray(np.maximum(interpolating(shares, len(nodes)) @ nodes, 0))


def _between_spokes(rows: Array) -> Array:
    """Of closed rows, by a cubic."""
    pairs = rows[:, 1:] + rows[:, :-1]
    mean: Array = (10 * pairs - np.roll(pairs, 1, axis=1) - np.roll(pairs, -1, axis=1)) / 16
    return mean


def patches_of(scene: Scene, settings: Settings, fineness: int, continuum: bool) -> list[Patches]:
    """With about `fineness` cells between two spokes.

    A `continuum` may be wanted at any frequency. For a line, the images after the third are sought
    only if that is bright.
    """
    if scene.camera_distance or not model_of(scene).shines:
        raise InputError("a spectrum or line needs a disk, and no camera_distance")
    if changes(scene):
        warn("a spectrum or line is that of the steady disk, without its spot or turbulence")
    if not (pieces := list(pieces_of(scene))):
        raise InputError(f"max_order = {scene.max_order}: no part of the disk is in view")

    geometry = geometry_of(scene, "double", settings.step, bare=True)
    backend = get_backend(settings.backend, settings.devices)
    if Spokes(backend, geometry, 1).fold(scene.r_in, scene.r_out):
        raise InputError(
            "metric: it shows parts of this disk twice in one image, so a spectrum, line or curve "
            "cannot be made; sum pictures instead"
        )
    early = [piece for piece in pieces if continuum or piece.order < pieces[0].order + 3]

    def found(spokes: Spokes, some: list[Piece]) -> list[Rings]:
        rings = spokes.find([piece.order for piece in some], [piece.nodes() for piece in some])
        # In some metrics a late image is thinner than rounding, and then it holds no light.
        lost = (p.order for p, r in zip(some, rings, strict=True) if np.isnan(r.distance).any())
        last = min((order for order in lost if order > pieces[0].order + 1), default=math.inf)
        return rings[: sum(piece.order < last for piece in some)]

    for doubling in range(_DOUBLINGS + 1):
        rings = found(spokes := Spokes(backend, geometry, 2**doubling), early)
        fluxes = _fluxes(scene, spokes, early[: len(rings)], rings)
        harmonics = np.abs(np.fft.rfft(fluxes.sum(axis=0)))
        if (detail := np.nan_to_num(harmonics[-3:].max() / harmonics[0], nan=1)) < _RESOLVED:
            break
    else:
        warn(f"the disk's image is not fully resolved: this may be off by {detail:.1%} or more")
    if (
        len(rings) == len(early) < len(pieces)
        and fluxes[-1].sum() ** 2 > _FAINT * fluxes[-2].sum() * fluxes.sum()
    ):
        rings += found(spokes, pieces[len(early) :])
    pieces = pieces[: len(rings)]
    if scene.r_out < 1.2 * scene.r_in or model_of(scene).bright_lines():
        fineness *= 4  # no spread in radius rounds off the horns of a narrow ring's line
    return _meshed(scene, pieces, spokes, rings, max(fineness >> doubling, 1), continuum)


def _fluxes(scene: Scene, spokes: Spokes, pieces: list[Piece], rings: list[Rings]) -> Array:
    """Roughly, by order and spoke."""
    emission, fluxes = emission_of(scene), np.zeros((pieces[-1].order + 1, spokes.count))
    for piece, ring in zip(pieces, rings, strict=True):
        light = np.square(np.square(ring.redshift * emission.relative(ring.radius) + 1e-9))
        fluxes[piece.order] += (np.diff(ring.distance**2, axis=0) * (light[1:] + light[:-1])).sum(0)
    weighted: Array = fluxes * spokes.widths(1)
    return weighted


def _meshed(
    scene: Scene,
    pieces: list[Piece],
    spokes: Spokes,
    rings: list[Rings],
    fineness: int,
    continuum: bool,
) -> list[Patches]:
    emission, found = emission_of(scene), []
    first = pieces[0].order
    for piece, ring in zip(pieces, rings, strict=True):
        factor = (fineness, -(-fineness // 2), 1)[piece.rank]
        shares = cell_edges(scene, piece, ring, continuum)
        weights, halfway = interpolating(shares, len(ring.radius)), (shares[1:] + shares[:-1]) / 2
        distance = np.exp(weights @ _round(np.log(ring.distance), factor))
        strips = np.maximum(np.diff(distance**2, axis=0), 0) * (spokes.widths(factor, True) / 2)
        middles = piece.radii(halfway)
        if (law := limb_law_of(scene)) or scene.opacity:
            cosine = weights @ _round(ring.emission_cosine, factor)
            cosine = (cosine[1:] + cosine[:-1]) / 2
            if law:
                strips *= disks.LIMB_LAWS[law](cosine)
            if scene.opacity:
                strips *= 1 - passed(scene, middles[:, None], cosine)
        area = (strips[:, 1:] + strips[:, :-1]) / 2
        if not (scene.transparent or scene.opacity):
            for order in range(first, piece.order):
                own = [r.distance for p, r in zip(pieces, rings, strict=True) if p.order == order]
                inner, outer = np.exp(_round(np.log([own[0][0], own[-1][-1]]), factor))
                area *= 1 - beyond(distance, inner) + beyond(distance, outer)
        redshift = np.maximum(weights @ (nodes := _round(ring.redshift, factor)), 0)
        heat, mesh = emission.relative(middles)[:, None], (distance, spokes.directions(factor))
        found.append(
            Patches(area, heat, redshift, piece.order, middles[:, None], *mesh, (halfway, nodes))
        )
        if scene.opacity and not scene.transparent:
            for order in range(first, piece.order):
                hits = spokes.at(order, *found[-1].places())
                area *= np.where(
                    hits.order == order, passed(scene, hits.radius, hits.emission_cosine), 1
                )
        if is_polarized(scene):
            light = spokes.polarizations(piece.order, *found[-1].places())
            found[-1] = found[-1]._replace(stokes=stokes_shares(scene, light))
    if not any(patches.temperature.any() for patches in found):
        raise InputError("disk: no part of it shines")
    return found


def _round(values: Array, factor: int) -> Array:
    """Periodic rows, interpolated to `factor` times as many spokes, and closed with the first."""
    if factor > 1:
        harmonics = np.fft.rfft(values) * factor
        harmonics[..., -1] /= 2
        values = np.fft.irfft(harmonics, values.shape[-1] * factor)
    return np.concatenate([values, values[..., :1]], axis=-1)


def beyond(distance: Array, edge: Array) -> Array | float:
    """The share of each cell that lies farther from the hole than the edge of another image."""
    if (edge <= distance[0]).all() or (edge >= distance[-1]).all():
        return float(edge[0] <= distance[0, 0])
    return share_below(*cell_spans(np.log(distance / edge)))


def cell_spans(corners: Array) -> tuple[Array, Array, Array]:
    """Of a quantity at the corners of cells: its mean, and how much it changes either way."""
    total, change = corners[1:] + corners[:-1], corners[1:] - corners[:-1]
    across, along = abs(change[:, 1:] + change[:, :-1]) / 2, abs(total[:, 1:] - total[:, :-1]) / 2
    return (total[:, 1:] + total[:, :-1]) / 4, across, along


def share_below(level: Array, across: Array, along: Array) -> Array:
    """Of a cell in which a quantity changes evenly about a mean of 0: where it is under `level`."""
    wide, narrow = np.maximum(across, along) + 1e-300, np.minimum(across, along) + 1e-300
    inside = np.maximum((wide + narrow) / 2 - abs(level), 0)
    corner = np.minimum(inside, narrow)
    tail = (corner * (corner / narrow) / 2 + (inside - corner)) / wide
    shares: Array = np.where(level < 0, tail, 1 - tail)
    return shares
