"""What can be known of a picture's light before it is made, to tell where rays are worth spending.

Lengths are the picture's, in R_S, and light is as the frame's palette gives it.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.numpy.rays import Photons
from gpurt.backends.numpy.shading import look_up
from gpurt.backends.params import DISK, NO_SPOT, Camera, Frame, Projection
from gpurt.physics import Array
from gpurt.pipeline import sampling

_SURVEYS = (987, 10946, 121393)  # rays in each of two lattices, until enough are lit
_ENOUGH = 12
_OUTSHINES = 100  # a spot's light over the flux, in 1/R_S², above which it is worth a longer search
_CORE = (
    2.0  # the polar lattice is even in the distance from the hole inside it, and in its log outside
)


class Outlook(NamedTuple):
    impact: Array  # the least impact parameter
    scale: Array  # the least size of a feature of the direct image, but for its edges
    ceiling: Array  # the most light that a ray can bring
    steady: Array  # and one that misses any spot


class Prospect:
    def __init__(self, backend: Backend, frame: Frame) -> None:
        self._frame, disk = frame, frame.geometry.disk
        self._r_in, self._r_out = 0.5 / disk.u_in, 0.5 / disk.u_out
        profile = frame.palette.profile
        nodes = profile.arguments()
        count = int(np.searchsorted(nodes, self._r_out - self._r_in)) + 1
        self._radii, self._profile = self._r_in + nodes[:count], profile.values[0, :count]
        if self._radii[-1] < self._r_out or count < 8:  # a shading that is the same all over
            self._radii = np.geomspace(self._r_in, self._r_out, 64)
            self._profile = look_up(profile, self._radii - self._r_in)
        gas = frame.palette.gas
        profiles = [self._profile * np.float32(math.exp(gas.heat * gas.power))]
        if (spot := frame.palette.spot).reach:
            gap = np.maximum(abs(self._radii - spot.radius) - np.gradient(self._radii), 0)
            profiles.append(profiles[0] * look_up(spot.boost, gap**2 * spot.falloff))
        self._profile = profiles[-1]

        brightest = (
            frame.palette.colour.values.max(axis=0, keepdims=True) * frame.palette.tints.max()
        )
        self._colour = dataclasses.replace(frame.palette.colour, values=brightest)
        self._hottest_beyond = np.maximum.accumulate(np.flip(profiles, 1), axis=1)[:, ::-1].copy()
        self._peak = math.inf
        self.flux, peak = self._survey(backend, frame)
        if spot.reach:  # which the survey may have missed, but not if all the disk is as hot
            hot = np.minimum(profile.values * spot.boost.values.max(), self._profile.max())
            palette = dataclasses.replace(
                frame.palette, spot=NO_SPOT, profile=dataclasses.replace(profile, values=hot)
            )
            peak = self._survey(backend, dataclasses.replace(frame, palette=palette))[1]
            if peak > _OUTSHINES * self.flux:
                self.flux = self._survey(backend, frame, _SURVEYS[-1:])[0]
        self._peak = peak

    def _brightness(self, argument: Array) -> Array:
        return look_up(self._colour, argument)

    def _survey(
        self, backend: Backend, frame: Frame, counts: tuple[int, ...] = _SURVEYS
    ) -> tuple[float, float]:
        """The picture's flux, roughly, and a bound on its light: from rays that are spread evenly
        over it, and as many that crowd towards the hole."""
        grid = self._frame.grid
        area = grid.width * grid.height * grid.pixel**2
        farthest = math.hypot(*(max(map(abs, pair)) for pair in (grid.extent[:2], grid.extent[2:])))
        if not self._frame.geometry.camera.u:
            farthest = min(farthest, self._r_out + 2 * self._frame.geometry.bending)
        span = math.log1p(farthest / _CORE)
        for count in counts:
            first, second = sampling.fibonacci(count).T.astype(float)
            polar = _CORE * np.expm1((first + 0.5) * span) * np.exp(2j * np.pi * second)
            even = grid.point(first * grid.width, second * grid.height)
            x = np.concatenate([polar.real + grid.hole[0], even[0]])
            y = np.concatenate([polar.imag + grid.hole[1], even[1]])
            right, up = grid.place(x, y)
            inside = (abs(right) <= grid.width / 2) & (abs(up) <= grid.height / 2)
            x, y = x[inside], y[inside]
            away = np.hypot(x - grid.hole[0], y - grid.hole[1]) + 1e-9
            density = 1 / area + (away < farthest) / (2 * np.pi * span * away * (away + _CORE))
            light = backend.shade_points(frame, x, y)[DISK].max(axis=0)
            shares = light / (count * density)
            shares *= solid_angle(self._frame.geometry.camera, x, y)
            if (flux := float(shares.sum())) ** 2 > _ENOUGH * (shares**2).sum():
                return flux, 3 * float(light.max())
        if flux := float(np.sort(shares)[:-1].sum()):  # one lucky ray would count for far too much
            return flux, 30 * float(light.max())
        ceiling = float(self.at(np.array(grid.hole[:1]), np.array(grid.hole[1:]), 0).ceiling[0])
        return max(1e-5 * ceiling * min(area, 1), 1e-200), math.inf

    def at(self, x: Array, y: Array, size: float) -> Outlook:
        """For squares of that size about these points."""
        geometry, margin = self._frame.geometry, 0.71 * size
        camera = geometry.camera
        if camera.projection == Projection.DISTANT:
            impact, height = np.sqrt(x * x + y * y) - margin, abs(y) - margin  # hypot is slow
        else:
            photons, margin = Photons(geometry, x, y), 1.2 * margin
            impact, height = (
                np.hypot(photons.x, photons.y) / 2 - margin,
                abs(photons.y) / 2 - margin,
            )
            impact = np.where(photons.start_du > 0, impact, 0.5 / camera.u - margin)
        # An inclined disk is squashed onto the line y = 0.
        scale = np.maximum(height, abs(camera.cos_i) * impact)
        radius = np.maximum(impact - geometry.bending, self._r_in)
        node = np.maximum(np.searchsorted(self._radii, radius) - 1, 0)
        blueshift = (1 + np.sqrt(geometry.bending / 2 / radius)) / camera.lapse
        hottest = self._hottest_beyond.take(node, axis=1)
        ceiling = np.minimum(self._brightness(blueshift * hottest), self._peak)
        if camera.projection == Projection.DISTANT and size:
            # Beyond the Einstein ring there is only that strip, and a thin one adds little noise.
            filled = min(4 * self._r_out * abs(camera.cos_i) / size, 1)
            far = impact > 2 * math.sqrt(geometry.bending * self._r_out) + 2.5 * geometry.bending
            np.multiply(ceiling, math.sqrt(filled), out=ceiling, where=far)
        ceiling *= radius < self._r_out
        return Outlook(impact, scale, ceiling[-1], ceiling[0])

    def ring_width(self, order: int) -> float:
        """About that of the image's bright part. Each is e^π times as thin as the last, and the
        first is 0.55 / r² as wide as the part of the disk that it shows."""
        return self._first_width * math.exp(-math.pi * (order - 1))

    @functools.cached_property
    def _first_width(self) -> float:
        white = self._colour.arguments()[np.argmax(self._colour.values[0] >= 1)]
        seen = self._profile * (white / max(float(self._profile.max()), 1e-30))
        light = self._brightness(seen).astype(float) + 1e-200
        shown = (light[1:] * np.diff(self._radii) / (self._radii[1:] ** 2 + 2)).sum()
        return float(min(max(0.55 * shown / light.max(), 1e-5), 0.1))


def solid_angle(camera: Camera, x: Array, y: Array) -> Array | float:
    """Of a bit of the picture, over that of one as large on the camera's axis."""
    if camera.projection == Projection.DISTANT:
        return 1.0
    if camera.projection == Projection.EQUIRECTANGULAR:
        return np.asarray(np.cos(np.minimum(abs(y) * 2 * camera.u, np.pi))).clip(0)
    off_axis = np.hypot(x, y) * 2 * camera.u
    if camera.projection == Projection.FISHEYE:
        return np.asarray(np.sinc(off_axis / np.pi)).clip(0)
    slant: Array = (1 + off_axis**2) ** -1.5
    return slant
