"""A pilot pass: estimates of a picture's flux and bounds on its light, made before it is rendered.

They tell subdivision where rays are worth spending. Lengths are the picture's, in R_S, and light is
in the unit of the frame's emitter.
"""

import abc
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry
from gpurt.physics import Array
from gpurt.physics.camera import Projection
from gpurt.physics.radiance_bounds import RadianceBounds
from gpurt.physics.spot import DiskBesideFlare
from gpurt.physics.table import Table
from gpurt.physics.thick_disk import MAX_HEIGHT
from gpurt.rendering.sampling import patterns

_PILOT_RAYS = (987, 10946, 121393)  # in each of two lattices; the next is tried if too few are lit
_MIN_EFFECTIVE_SAMPLES = 12
_BRIGHT_SPOT = 100  # radiance over flux, in 1/R_S², above which a spot gets a longer search
_FADED = 1e-4  # of a flare's flux at its peak, below which errors are held to that flux's
_BITS = 5  # the table of bounds has 2**_BITS nodes an octave
_CORE = 2.0  # the polar lattice is even in the distance inside this, and in its logarithm outside


class Estimate(NamedTuple):
    flux: float
    max_radiance: float
    x: Array  # the rays that these come from
    y: Array
    light: Array


class Pilot(abc.ABC):
    flux: float
    bounds: RadianceBounds
    rises_at_rim: bool  # whether the light grows towards the disk's outer edge
    _backend: Backend
    _frame: Frame
    _r_out: float

    @abc.abstractmethod
    def ring_width(self, order: int) -> float:
        """About the width of the bright part of that order's image."""

    def _estimate(self, frame: Frame, counts: tuple[int, ...] = _PILOT_RAYS) -> Estimate:
        """The picture's flux, roughly, and a bound on its radiance.

        This is multiple importance sampling, with one lattice that is even over the picture and
        one that crowds towards the hole.
        """
        grid, geometry = frame.grid, frame.geometry
        area = grid.width * grid.height * grid.pixel**2
        farthest = math.hypot(*(max(map(abs, pair)) for pair in (grid.extent[:2], grid.extent[2:])))
        if not geometry.camera.u:
            farthest = min(farthest, self._r_out + 2 * geometry.max_bending)
        span = math.log1p(farthest / _CORE)
        for count in counts:
            first, second, cos, sin = _lattice(count)
            distance = _CORE * np.expm1((first + 0.5) * span)
            even = grid.point(first * grid.width, second * grid.height)
            x = np.concatenate([distance * cos + grid.hole[0], even[0]])
            y = np.concatenate([distance * sin + grid.hole[1], even[1]])
            inside = grid.contains(x, y)
            x, y = x[inside], y[inside]
            away = np.sqrt((x - grid.hole[0]) ** 2 + (y - grid.hole[1]) ** 2) + 1e-9
            density = 1 / area + (away < farthest) / (2 * np.pi * span * away * (away + _CORE))
            light = self._backend.shade_points(frame, x, y)[:-1].max(axis=0)
            terms = light / (count * density) * geometry.camera.solid_angle(x, y)
            if (flux := float(terms.sum())) ** 2 > _MIN_EFFECTIVE_SAMPLES * (terms**2).sum():
                return Estimate(flux, 3 * float(light.max()), x, y, light)
        if flux := float(np.sort(terms)[:-1].sum()):  # one outlier would count for far too much
            return Estimate(flux, 30 * float(light.max()), x, y, light)
        flux = max(1e-5 * float(self.bounds.radiance.values[-1, 0]) * min(area, 1), 1e-200)
        return Estimate(flux, math.inf, x, y, light)


@functools.cache
def _lattice(count: int) -> Array:
    """Rows of a lattice's two coordinates, and of the cosine and sine of the second as a turn."""
    first, second = patterns.fibonacci(count).T.astype(float)
    return np.array([first, second, np.cos(2 * np.pi * second), np.sin(2 * np.pi * second)])


def impact_table(span: float, radiance: Callable[[Array], Array]) -> Table:
    """The table of `RadianceBounds`, for impact parameters from the first to `span` beyond it."""
    last = math.ceil(math.log2(span))
    first = min(last, 0) - 10
    beyond = np.append(0, Table.nodes(first, last, _BITS)[1:])  # the first serves all below it
    table = Table(beyond, 2.0**first, 2.0**last, 23 - _BITS)
    return table.with_values(radiance(beyond))


class DiskPilot(Pilot):
    """With `exact`, a geometry as `locate_spot` takes it, a bright spot's images are located."""

    def __init__(self, backend: Backend, frame: Frame, exact: Geometry | None = None) -> None:
        self._backend, self._frame, emitter = backend, frame, frame.emitter
        self._r_in, self._r_out = emitter.r_in, frame.geometry.disk.r_out
        profile, gas, spot = emitter.profile, emitter.gas, emitter.spot
        nodes = profile.arguments()
        disk = emitter.disk or DiskBesideFlare(self._r_out, 1, is_opaque=False)
        count = int(np.searchsorted(nodes, disk.r_out - self._r_in)) + 1
        self._radii, steady = self._r_in + nodes[:count], profile.values[0, :count]
        if self._radii[-1] < disk.r_out or count < 8:  # a shading whose profile is constant
            self._radii = np.geomspace(self._r_in, disk.r_out, 64)
            steady = profile.lookup(self._radii - self._r_in)
        eddies = np.float32(1)
        if gas and gas.turbulence:
            eddies = np.float32(math.exp(gas.turbulence.temperature_sigma * gas.profile_exponent))
        steady = steady * eddies
        profiles = [steady]
        if spot:
            profiles.append(steady * spot.boost_on_orbit(self._radii))
        self._profile = profiles[-1]
        self.rises_at_rim = bool(steady[-1] > steady[-2])
        self._hottest_beyond = np.maximum.accumulate(np.flip(profiles, 1), axis=1)[:, ::-1].copy()
        brightest = emitter.response.values.max(axis=0) * emitter.order_weights.max()
        self._response = emitter.response.with_values(brightest)
        self._disk_gain = disk.gain

        self.bounds = self._bounds_from_profile()
        self.flux, peak = self._estimate(frame)[:2]
        steady_peak, images, least = math.inf, None, 0.0
        if spot:  # the lattices may have missed it, but not a disk that is as hot all over
            from gpurt.rendering.sampling.spot_bounds import can_bound, locate_spot

            hot = np.minimum(profile.values * spot.boost.values.max(), self._profile.max())
            ring = spot.as_ring() if spot.flare else None
            everywhere = emitter._replace(spot=ring, profile=profile.with_values(hot))
            peak = self._estimate(frame._replace(emitter=everywhere))[1]
            if ring:  # a flare that has faded needs no more rays than it did while it was faint
                alone = emitter._replace(spot=ring, disk=disk._replace(gain=0))
                mean = self._estimate(frame._replace(emitter=alone)).flux * spot.width / spot.radius
                self.flux = max(self.flux, least := _FADED * mean)
            if peak > _BRIGHT_SPOT * self.flux:
                self.flux = self._estimate(frame, _PILOT_RAYS[-1:])[0]
                self.flux = max(self.flux, least)
            if peak > _BRIGHT_SPOT * self.flux and exact and can_bound(frame, exact):
                plain = frame._replace(emitter=emitter._replace(spot=None))
                steady_peak = self._estimate(plain, _PILOT_RAYS[1:])[1]
                hottest = profile.with_values(profile.values * eddies)
                response = self._response.with_values(brightest * disk.gain)
                images, least_flux = locate_spot(backend, frame, exact, hottest, response)
                self.flux = max(self.flux, least_flux)
        radiance = np.minimum(self.bounds.radiance.values, peak)
        radiance[0] = np.minimum(radiance[0], steady_peak)
        table = self.bounds.radiance.with_values(radiance)
        self.bounds = self.bounds._replace(radiance=table, spot_images=images)

    def change_with_half_step(self) -> float:
        """Of the flux, as a fraction of it, on one lattice of rays."""
        frame, spacetime = self._frame, self._frame.geometry.spacetime
        halved = spacetime._replace(step=spacetime.step / 2, max_steps=2 * spacetime.max_steps)
        finer = frame._replace(geometry=frame.geometry._replace(spacetime=halved))
        fluxes = [self._estimate(each, _PILOT_RAYS[1:2]).flux for each in (frame, finer)]
        return abs(fluxes[0] / fluxes[1] - 1)

    def _bounds_from_profile(self) -> RadianceBounds:
        """The hottest gas that a ray can reach, at the greatest blueshift that it can have."""
        camera, bending = self._frame.geometry.camera, self._frame.geometry.max_bending

        spot, weight = self._frame.emitter.spot, self._frame.emitter.order_weights.max()
        faster = 1 + self._frame.geometry.disk.flow.infall / 2  # than an orbit

        def blueshift(radius: Array) -> Array:
            areal = self._frame.geometry.spacetime.hole.areal_radius(radius)
            return (1 + faster * np.sqrt(bending / 2 / areal)) * camera.max_blueshift

        def radiance(from_edge: Array) -> Array:
            radius = self._r_in + from_edge
            node = np.maximum(np.searchsorted(self._radii, radius, "right") - 1, 0)
            hottest = self._hottest_beyond.take(node, axis=1)
            rows = self._response.lookup(blueshift(radius) * hottest) * self._disk_gain
            if spot and spot.flare:
                gap, nearest = np.maximum(radius - spot.radius, 0), np.minimum(radius, spot.radius)
                rows[-1] += spot.max_flare(blueshift(nearest), gap**2) * weight
            return rows

        table = impact_table(self._r_out - self._r_in, radiance)
        ends = self._r_in + bending, self._r_out + bending
        opening = min(abs(camera.cos_i) + self._frame.geometry.disk.mu_max / MAX_HEIGHT, 1)
        bounds = RadianceBounds(table, *ends, foreshortening=opening)
        if camera.projection != Projection.DISTANT:
            return bounds
        far_impact = 2 * math.sqrt(bending * self._r_out) + 2.5 * bending
        return bounds._replace(far_impact=far_impact, far_height=4 * self._r_out * opening)

    def ring_width(self, order: int) -> float:
        """Each ring is e^π times as thin as the last, and the first is 0.55 / r² as wide as the
        part of the disk that it shows."""
        return self._first_ring_width * math.exp(-math.pi * (order - 1))

    @functools.cached_property
    def _first_ring_width(self) -> float:
        white = self._response.arguments()[np.argmax(self._response.values[0] >= 1)]
        seen = self._profile * (white / max(float(self._profile.max()), 1e-30))
        light = self._response.lookup(seen).astype(float) + 1e-200
        shown = (light[1:] * np.diff(self._radii) / (self._radii[1:] ** 2 + 2)).sum()
        shown /= light.max()
        if (spot := self._frame.emitter.spot) and spot.flare:
            shown = min(shown, math.sqrt(math.tau) * spot.width / (spot.radius**2 + 2))
        return float(min(max(0.55 * shown, 1e-5), 0.1))
