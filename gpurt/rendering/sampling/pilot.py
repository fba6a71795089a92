"""A pilot pass: estimates of a picture's flux and bounds on its light, made before it is rendered.

They tell subdivision where rays are worth spending. Lengths are the picture's, in R_S, and light is
in the unit of the frame's emitter.
"""

import abc
import functools
import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry
from gpurt.physics import Array
from gpurt.physics.camera import Projection
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.spot_bounds import SpotBounds, can_bound

_PILOT_RAYS = (987, 10946, 121393)  # in each of two lattices; the next is tried if too few are lit
_MIN_EFFECTIVE_SAMPLES = 12
_BRIGHT_SPOT = 100  # radiance over flux, in 1/R_S², above which a spot gets a longer search
_CORE = 2.0  # the polar lattice is even in the distance inside this, and in its logarithm outside


class RadianceBounds(NamedTuple):
    """For each of some squares of the picture."""

    impact: Array  # the least impact parameter
    feature_size: Array  # the least size of a feature of the direct image, but for its edges
    max_radiance: Array  # the most light that a ray can bring
    max_steady_radiance: Array  # the same for a ray that misses any spot


class Estimate(NamedTuple):
    flux: float
    max_radiance: float
    x: Array  # the rays that these come from
    y: Array
    light: Array


class Pilot(abc.ABC):
    flux: float
    rises_at_rim: bool  # whether the light grows towards the disk's outer edge
    _backend: Backend
    _frame: Frame
    _r_out: float

    @abc.abstractmethod
    def bounds(self, x: Array, y: Array, size: float) -> RadianceBounds:
        """For squares of that size about these points."""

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
            first, second = patterns.fibonacci(count).T.astype(float)
            polar = _CORE * np.expm1((first + 0.5) * span) * np.exp(2j * np.pi * second)
            even = grid.point(first * grid.width, second * grid.height)
            x = np.concatenate([polar.real + grid.hole[0], even[0]])
            y = np.concatenate([polar.imag + grid.hole[1], even[1]])
            inside = grid.contains(x, y)
            x, y = x[inside], y[inside]
            away = np.hypot(x - grid.hole[0], y - grid.hole[1]) + 1e-9
            density = 1 / area + (away < farthest) / (2 * np.pi * span * away * (away + _CORE))
            light = self._backend.shade_points(frame, x, y)[:-1].max(axis=0)
            terms = light / (count * density) * geometry.camera.solid_angle(x, y)
            if (flux := float(terms.sum())) ** 2 > _MIN_EFFECTIVE_SAMPLES * (terms**2).sum():
                return Estimate(flux, 3 * float(light.max()), x, y, light)
        if flux := float(np.sort(terms)[:-1].sum()):  # one outlier would count for far too much
            return Estimate(flux, 30 * float(light.max()), x, y, light)
        at_hole = self.bounds(np.array(grid.hole[:1]), np.array(grid.hole[1:]), 0)
        flux = max(1e-5 * float(at_hole.max_radiance[0]) * min(area, 1), 1e-200)
        return Estimate(flux, math.inf, x, y, light)

    def _impact_and_height(self, x: Array, y: Array, size: float) -> tuple[Array, Array]:
        """The least impact parameter in each square, and its least distance from the line y = 0."""
        camera, margin = self._frame.geometry.camera, 0.71 * size
        if camera.projection == Projection.DISTANT:
            return np.sqrt(x * x + y * y) - margin, abs(y) - margin  # hypot is slow
        rays, margin = camera.rays(x, y)[0], 1.2 * margin
        b = np.where(rays.du > 0, np.hypot(rays.alpha, rays.beta), 1 / camera.u)
        return b / 2 - margin, abs(rays.beta) / 2 - margin


class DiskPilot(Pilot):
    """With `exact`, a geometry as `SpotBounds` takes it, a bright spot's images are located."""

    def __init__(self, backend: Backend, frame: Frame, exact: Geometry | None = None) -> None:
        self._backend, self._frame, emitter = backend, frame, frame.emitter
        self._r_in, self._r_out = emitter.r_in, 0.5 / frame.geometry.disk.u_out
        profile, gas, spot = emitter.profile, emitter.gas, emitter.spot
        nodes = profile.arguments()
        count = int(np.searchsorted(nodes, self._r_out - self._r_in)) + 1
        self._radii, steady = self._r_in + nodes[:count], profile.values[0, :count]
        if self._radii[-1] < self._r_out or count < 8:  # a shading whose profile is constant
            self._radii = np.geomspace(self._r_in, self._r_out, 64)
            steady = profile.lookup(self._radii - self._r_in)
        eddies = np.float32(1)
        if gas and gas.turbulence:
            eddies = np.float32(math.exp(gas.turbulence.temperature_sigma * gas.profile_exponent))
        steady = steady * eddies
        profiles = [steady]
        if spot:
            gap = np.maximum(abs(self._radii - spot.radius) - np.gradient(self._radii), 0)
            profiles.append(steady * spot.boost.lookup(gap**2 * spot.falloff))
        self._profile = profiles[-1]
        self.rises_at_rim = bool(steady[-1] > steady[-2])
        self._hottest_beyond = np.maximum.accumulate(np.flip(profiles, 1), axis=1)[:, ::-1].copy()
        brightest = emitter.response.values.max(axis=0) * emitter.order_weights.max()
        self._response = emitter.response.with_values(brightest)

        self._peak = self._steady_peak = math.inf
        self._spot_bounds: SpotBounds | None = None
        self.flux, peak = self._estimate(frame)[:2]
        if spot:  # the lattices may have missed it, but not a disk that is as hot all over
            hot = np.minimum(profile.values * spot.boost.values.max(), self._profile.max())
            everywhere = emitter._replace(spot=None, profile=profile.with_values(hot))
            peak = self._estimate(frame._replace(emitter=everywhere))[1]
            if peak > _BRIGHT_SPOT * self.flux:
                self.flux = self._estimate(frame, _PILOT_RAYS[-1:])[0]
            if peak > _BRIGHT_SPOT * self.flux and exact and can_bound(frame, exact):
                plain = frame._replace(emitter=emitter._replace(spot=None))
                self._steady_peak = self._estimate(plain, _PILOT_RAYS[1:])[1]
                hottest = profile.with_values(profile.values * eddies)
                self._spot_bounds = SpotBounds(backend, frame, exact, hottest, self._response)
                self.flux = max(self.flux, self._spot_bounds.least_flux)
        self._peak = peak

    def bounds(self, x: Array, y: Array, size: float) -> RadianceBounds:
        camera, bending = self._frame.geometry.camera, self._frame.geometry.max_bending
        impact, height = self._impact_and_height(x, y, size)
        # An inclined disk is foreshortened towards the line y = 0.
        feature_size = np.maximum(height, abs(camera.cos_i) * impact)
        radius = np.maximum(impact - bending, self._r_in)
        node = np.maximum(np.searchsorted(self._radii, radius) - 1, 0)
        blueshift = (1 + np.sqrt(bending / 2 / radius)) / camera.lapse
        hottest = self._hottest_beyond.take(node, axis=1)
        radiance = np.minimum(self._response.lookup(blueshift * hottest), self._peak)
        if self._spot_bounds:
            radiance[0] = np.minimum(radiance[0], self._steady_peak)
            of_spot = self._spot_bounds.max_radiance(x, y, 0.71 * size)
            radiance[1] = np.minimum(radiance[1], np.maximum(radiance[0], of_spot))
        if camera.projection == Projection.DISTANT and size:
            # Beyond the Einstein ring only the direct image shows. A thin one adds little noise.
            filled = min(4 * self._r_out * abs(camera.cos_i) / size, 1)
            far = impact > 2 * math.sqrt(bending * self._r_out) + 2.5 * bending
            np.multiply(radiance, math.sqrt(filled), out=radiance, where=far)
        radiance *= radius < self._r_out
        return RadianceBounds(impact, feature_size, radiance[-1], radiance[0])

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
        return float(min(max(0.55 * shown / light.max(), 1e-5), 0.1))
