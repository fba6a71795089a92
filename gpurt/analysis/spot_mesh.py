"""The light that a hot spot adds, from a mesh on its orbit that is traced once for each image.

These quadratures take the spot's orbital phase for the time: the angle by which it has moved.
"""

import math

import numpy as np

from gpurt.analysis.quadrature import FLUX, Quadrature, moments
from gpurt.analysis.transfer.cells import closed, unoccluded
from gpurt.analysis.transfer.radial_grid import innermost
from gpurt.backends import get_backend
from gpurt.compile.geometry import geometry_of
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.physics.hit_record import BASIC_FIELDS, POLARIZATION_FIELDS, HitRecord
from gpurt.physics.shader import Emitter, shade
from gpurt.physics.spot import Spot
from gpurt.rendering.root_finding import PolarGrid
from gpurt.scene import Scene
from gpurt.scene.settings import Settings

_RADII_A_WIDTH = 6  # nodes in the spot's σ, across its orbit
_ANGLES_A_WIDTH = 1.5  # and along it
_MAX_ANGLES = 1 << 14
_NEGLIGIBLE = 5e-4  # the fraction of the light that one angle of a later image may get wrong
_PHASES_A_WIDTH = 8  # from which a long list of times is interpolated


class SpotMesh:
    """`emitter` has the spot as it is at time 0. `orders` are those of the disk's images."""

    def __init__(
        self, scene: Scene, settings: Settings, emitter: Emitter, spot: Spot, orders: list[int]
    ) -> None:
        self._scene, self._spot, self._orders = scene, spot, orders
        self._polarization = emitter.polarization
        self._emitter = emitter._replace(channels=("intensity",), polarization=None, spot=None)
        self._backend = get_backend(settings.backend, settings.devices)
        self._geometry = geometry_of(
            scene, "double", settings.step, extrapolate=True, unbounded=True
        )

    def moments(self, times: Array, steady_flux: float) -> Array:
        """By time, what the spot adds to the moments of the steady disk."""
        # The first image shows how much light matters, both in the flux and in its changes.
        first = self._quadrature(self._orders[0], 0)
        added = [first.moments(phase)[FLUX] for phase in np.arange(16) * (math.tau / 16)]
        negligible = _NEGLIGIBLE * min(steady_flux + min(added), max(added))
        images = [first, *(self._quadrature(order, negligible) for order in self._orders[1:])]

        phases = times * self._spot.angular_velocity % math.tau
        widths_an_orbit = math.tau * self._spot.radius / self._spot.width
        count = max(math.ceil(widths_an_orbit * _PHASES_A_WIDTH), 256)
        if phases.size <= count + 1:
            return np.array([moments(images, phase) for phase in phases])
        from scipy.interpolate import CubicSpline

        even = np.linspace(0, math.tau, count + 1)
        return np.asarray(CubicSpline(even, [moments(images, phase) for phase in even])(phases))

    def _light(self, hits: HitRecord, spot: Spot | None = None) -> Array:
        return shade(self._emitter._replace(spot=spot), hits)[0][0, :]

    def _trace(self, grid: PolarGrid, order: int, radii: Array) -> tuple[Array, Array, HitRecord]:
        """The nodes at those radii: their distances by radius and angle, x and y, and hits."""
        distance = grid.find([order], [radii])[0].distance
        x, y = points = (distance * grid.directions(1)[:, None]).reshape(2, -1)
        polarization = POLARIZATION_FIELDS[:3] if self._polarization else ()
        hits = grid.trace(order, x, y, (*BASIC_FIELDS, "delay", *polarization))
        return distance, points, hits._replace(order=hits.order.astype(int))

    def _polar_grid(self, order: int, inner: float, outer: float, negligible: float) -> PolarGrid:
        """A grid so fine that the spot falls on several angles, or no angle holds much light."""
        spot, grid = self._spot, PolarGrid(self._backend, self._geometry, 2)
        distance, _, hits = self._trace(grid, order, np.array([inner, spot.radius, outer]))
        phase = np.exp(1j * spot.phase(hits)).reshape(3, -1)[1]
        gaps = abs(np.angle(phase / np.roll(phase, 1)))
        finer = gaps * spot.radius / spot.width * _ANGLES_A_WIDTH
        if negligible > 0:
            # The most that the spot can add is that of a spot which is at its peak everywhere.
            peak = spot.boost.with_values(np.full_like(spot.boost.values, spot.boost.values.max()))
            light = self._light(hits, spot._replace(boost=peak)) - self._light(hits)
            light = light.reshape(3, -1).max(axis=0) * grid.widths(1)
            light *= (distance[-1] ** 2 - distance[0] ** 2) / 2
            finer = np.fmin(finer, np.maximum(light, np.roll(light, 1)) / negligible)
        density = max(math.ceil(2 * np.nanmax(finer)), 4)
        if density > (most := 2 * _MAX_ANGLES // grid.count):
            warn(
                f"the spot is too small for its image of order {order}, so the curve may be ragged"
            )
        return PolarGrid(self._backend, self._geometry, min(density, most))

    def _quadrature(self, order: int, negligible: float) -> Quadrature:
        """Over one image of the annulus that the spot sweeps."""
        scene, spot = self._scene, self._spot
        edges = np.array([innermost(scene), scene.r_out])
        inner, outer = np.clip([spot.radius - spot.cutoff, spot.radius + spot.cutoff], *edges)
        rows = max(math.ceil((outer - inner) / spot.width * _RADII_A_WIDTH), 64)
        radii = np.geomspace(inner, outer, rows * (1 if outer < 4 * inner else 3) + 1)
        grid = self._polar_grid(order, inner, outer, negligible)
        distance, points, hits = self._trace(grid, order, radii)

        strips = np.diff(closed(distance) ** 2, axis=0) * closed(grid.widths(1)) / 2
        area = (strips[:, 1:] + strips[:, :-1]) / 2
        for earlier in () if scene.transparent else range(self._orders[0], order):
            area *= unoccluded(closed(distance), *closed(grid.find([earlier], [edges])[0].distance))
        # Each node takes a quarter of the four cells round it.
        area = np.pad(area + np.roll(area, 1, axis=1), ((1, 1), (0, 0)))
        area = ((area[1:] + area[:-1]) / 4).ravel()

        # Sorted by phase, the nodes near the spot are a slice.
        phases = spot.phase(hits) % math.tau
        kept = np.flatnonzero((hits.order == order) & (area > 0) & np.isfinite(phases))
        kept = kept[np.argsort(phases[kept])]
        hits = hits.where(kept)
        thrice = np.add.outer([-math.tau, 0, math.tau], phases[kept]).ravel()
        steady, factors = self._light(hits), np.ones((1, kept.size))
        if self._polarization:
            factors = self._polarization.stokes_factors(hits.polarization)
        half = 2 * math.asin(min(spot.cutoff / 2 / math.sqrt(spot.radius * scene.r_in), 1))

        def added_light(phase: float) -> tuple[Array, Array]:
            near = np.arange(*np.searchsorted(thrice, [phase - half, phase + half])) % kept.size
            hot = self._light(hits.where(near), spot._replace(azimuth=spot.azimuth + phase))
            return near, (hot - steady[near]) * factors[:, near]

        return Quadrature(points[0, kept], points[1, kept], area[kept], added_light)
