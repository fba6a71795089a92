"""The light that a hot spot adds, from a mesh on its orbit that is traced once for each image."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpurt.backends import get_backend
from gpurt.compile.gas import transmittance_of
from gpurt.compile.geometry import geometry_of
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.physics.hit_record import BASIC_FIELDS, POLARIZATION_FIELDS, HitRecord
from gpurt.physics.shader import Emitter, shade
from gpurt.physics.spot import Spot
from gpurt.rendering.root_finding import PolarGrid
from gpurt.rendering.transfer.cells import closed, unoccluded
from gpurt.rendering.transfer.quadrature import FLUX, Quadrature, moments
from gpurt.rendering.transfer.radial_grid import orders_of, outside_horizon
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.motion import flare_edges
from gpurt.scene.settings import Settings

_RADII_A_WIDTH = 6  # nodes in the spot's σ, across its orbit
_ANGLES_A_WIDTH = 1.5  # and along it
_MAX_ANGLES = 1 << 14
_NEGLIGIBLE = 5e-4  # the fraction of the light that one angle of a later image may get wrong
_TIMES_A_WIDTH = 8  # from which a long list of times is interpolated
_QUICKEST = 1 / 8  # the rise or decay that the mesh can follow, in widths of the spot


class _Nodes(NamedTuple):
    """Flat arrays, of those nodes of one image that can be seen."""

    x: Array
    y: Array
    area: Array  # in the picture, less what the disk hides
    hits: HitRecord


class SpotMesh:
    """`emitter` has the spot as it is at time 0: with a flare and a dark disk, or with no flare.

    `orders` are those of its images, if they are known.
    """

    def __init__(
        self, scene: Scene, settings: Settings, emitter: Emitter, orders: Sequence[int] = ()
    ) -> None:
        assert emitter.spot
        self._scene, self._spot, self._stokes = scene, emitter.spot, len(emitter.channels)
        self._polarization, self._transmittance = emitter.polarization, transmittance_of(scene)
        self._emitter = emitter._replace(channels=("intensity",), polarization=None, gas=None)
        self._backend = get_backend(settings.backend, settings.devices)
        self._geometry = geometry_of(
            scene, "double", settings.step, extrapolate=True, unbounded=True
        )
        self._orders = orders or orders_of(
            scene, self._geometry.camera.first_order, is_magnified=True
        )
        self._disk_edges = np.array([outside_horizon(scene, scene.r_in), scene.r_out])
        annulus = self._spot.radius + np.array([-1, 1]) * self._spot.cutoff
        self._inner, self._outer = annulus.clip(*self._disk_edges)
        self._fades = bool(self._spot.flare and (scene.spot_rise or scene.spot_decay))
        if self._spot.flare:
            inner, self._outer = flare_edges(scene)
            self._inner = outside_horizon(scene, inner)
            self._grid(1).refuse_caustic(self._inner, self._outer)

    def mean_flux(self) -> float:
        """Of a flare at its peak, over an orbit: that of its Gaussian's mean round each circle."""
        from scipy.special import i0e

        spot, grid, flux = self._spot, self._grid(2), 0.0
        for order in self._orders:
            _, _, area, hits = self._nodes(grid, order, spot.width)
            azimuthal_mean = i0e(2 * spot.falloff * spot.radius * hits.radius)
            mean = self._light(hits, spot.as_ring()) * azimuthal_mean
            flux += float((mean * area * self._factors(hits)[0]).sum())
        if not flux > 0:
            raise InputError(f"max_order = {self._scene.max_order}: the spot is never in view")
        return flux

    def moments(self, times: Array, steady_flux: float) -> Array:
        """By time, what the spot adds to the moments of the steady disk."""
        spot, scene, detail = self._spot, self._scene, self._spot.width
        if self._fades:  # light crosses an R_S in a unit of time
            quickest = min(filter(None, (scene.spot_rise, scene.spot_decay)))
            detail = min(max(quickest / 2, _QUICKEST * spot.width), spot.width)
            if quickest < detail:
                warn(f"the spot changes in under {detail:.2g} R_S/c, so the curve may be ragged")
        first = self._nodes(self._fine_grid(self._orders[0], detail, 0), self._orders[0], detail)
        negligible = self._negligible_flux(first, steady_flux)
        later = (
            self._nodes(self._fine_grid(n, detail, negligible), n, detail) for n in self._orders[1:]
        )
        images = [self._quadrature(nodes, spot) for nodes in (first, *later)]

        # The spot's light changes no faster than it moves by its width, or than it fades.
        period = math.tau / abs(spot.angular_velocity or 1)
        spacing = period / max(math.tau * spot.radius / spot.width * _TIMES_A_WIDTH, 256)
        if self._fades:
            spacing = min(spacing, max(quickest, detail) / _TIMES_A_WIDTH)
        else:
            times = times % period
        count = math.ceil(np.ptp(times) / spacing) + 4
        if times.size <= count:
            return np.array([moments(images, time) for time in times])
        from scipy.interpolate import CubicSpline

        even = np.linspace(times.min() - spacing, times.max() + spacing, count)
        return np.asarray(CubicSpline(even, [moments(images, time) for time in even])(times))

    def _negligible_flux(self, first_image: _Nodes, steady_flux: float) -> float:
        """Small beside both the flux and its changes, over one orbit of the spot at its peak."""
        flare = self._spot.flare and self._spot.flare._replace(rise_falloff=0, decay_rate=0)
        rate = self._spot.angular_velocity or 1
        spot = self._spot._replace(flare=flare, angular_velocity=rate)
        image = self._quadrature(first_image, spot)
        added = [image.moments(time)[FLUX] for time in np.arange(16) * (math.tau / abs(rate) / 16)]
        return float(_NEGLIGIBLE * min(steady_flux + min(added), max(added)))

    def _light(self, hits: HitRecord, spot: Spot | None = None) -> Array:
        return shade(self._emitter._replace(spot=spot), hits)[0][0, :]

    def _factors(self, hits: HitRecord) -> Array:
        """On the light, for each channel."""
        if not self._polarization:
            return np.ones((1, hits.order.size))
        return self._polarization.stokes_factors(hits.polarization)[: self._stokes]

    def _grid(self, density: int) -> PolarGrid:
        return PolarGrid(self._backend, self._geometry, density, self._scene.opacity)

    def _trace(self, grid: PolarGrid, order: int, radii: Array) -> tuple[Array, Array, HitRecord]:
        """The nodes at those radii: their distances by radius and angle, x and y, and hits."""
        distance = grid.find([order], [radii])[0].distance
        x, y = points = (distance * grid.directions(1)[:, None]).reshape(2, -1)
        polarization = POLARIZATION_FIELDS[:3] if self._polarization else ()
        hits = grid.trace(order, x, y, (*BASIC_FIELDS, "delay", *polarization))
        return distance, points, hits._replace(order=hits.order.astype(int))

    def _fine_grid(self, order: int, detail: float, negligible: float) -> PolarGrid:
        """A grid so fine that the spot falls on several angles, or no angle holds much light."""
        spot, grid = self._spot, self._grid(2)
        radii = np.array([self._inner, spot.radius, self._outer])
        distance, _, hits = self._trace(grid, order, radii)
        phase = np.exp(1j * spot.phase(hits)).reshape(3, -1)[1]
        gaps = abs(np.angle(phase / np.roll(phase, 1)))
        finer = gaps * spot.radius / detail * _ANGLES_A_WIDTH
        if negligible > 0:
            # The most that the spot can add is that of a spot which is at its peak everywhere.
            everywhere = spot._replace(width=math.inf, flare=spot.as_ring().flare)
            light = self._light(hits, everywhere) - self._light(hits)
            light = light.reshape(3, -1).max(axis=0) * grid.widths(1)
            light *= (distance[-1] ** 2 - distance[0] ** 2) / 2
            finer = np.fmin(finer, np.maximum(light, np.roll(light, 1)) / negligible)
        density = max(math.ceil(2 * np.fmax.reduce(finer, initial=0)), 4)
        if density > (most := 2 * _MAX_ANGLES // grid.count):
            warn(
                f"the spot is too small for its image of order {order}, so the curve may be ragged"
            )
        return self._grid(min(density, most))

    def _nodes(self, grid: PolarGrid, order: int, detail: float) -> _Nodes:
        """Over one image of the annulus that the spot sweeps."""
        inner, outer = self._inner, self._outer
        rows = max(math.ceil((outer - inner) / detail * _RADII_A_WIDTH), 64)
        radii = np.geomspace(inner, outer, rows * (1 if outer < 4 * inner else 3) + 1)
        distance, (x, y), hits = self._trace(grid, order, radii)

        scene, strips = self._scene, np.diff(closed(distance) ** 2, axis=0)
        strips *= closed(grid.widths(1)) / 2
        area = (strips[:, 1:] + strips[:, :-1]) / 2
        hides = model_of(scene).shines and not scene.transparent
        earlier = range(self._orders[0], order) if hides else ()
        for n in () if self._transmittance else earlier:
            rims = grid.find([n], [self._disk_edges])[0].distance
            area *= unoccluded(closed(distance), *closed(rims))
        # Each node takes a quarter of the four cells round it.
        area = np.pad(area + np.roll(area, 1, axis=1), ((1, 1), (0, 0)))
        area = ((area[1:] + area[:-1]) / 4).ravel()
        if self._transmittance:
            area *= math.prod(grid.transmittance(n, x, y, self._transmittance) for n in earlier)
            if not self._spot.flare:  # a spot that brightens the disk emits as the disk absorbs
                area *= 1 - self._transmittance(hits.radius, hits.emission_cosine)
        kept = np.flatnonzero((hits.order == order) & (area > 0) & np.isfinite(hits.delay))
        return _Nodes(x[kept], y[kept], area[kept], hits.where(kept))

    def _quadrature(self, nodes: _Nodes, spot: Spot) -> Quadrature:
        """Sorted by phase, the nodes near the spot are a slice."""
        phases = spot.phase(nodes.hits) % math.tau
        by_phase = np.argsort(phases)
        hits = nodes.hits.where(by_phase)
        thrice = np.add.outer([-math.tau, 0, math.tau], phases[by_phase]).ravel()
        steady, factors = self._light(hits), self._factors(hits)
        half = 2 * math.asin(min(spot.cutoff / 2 / math.sqrt(spot.radius * self._inner), 1))

        def added_light(time: float) -> tuple[Array, Array]:
            phase = spot.angular_velocity * time % math.tau
            near = np.arange(*np.searchsorted(thrice, [phase - half, phase + half])) % phases.size
            hot = self._light(hits.where(near), spot.after(time))
            return near, (hot - steady[near]) * factors[:, near]

        return Quadrature(nodes.x[by_phase], nodes.y[by_phase], nodes.area[by_phase], added_light)
