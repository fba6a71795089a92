"""Gaussian blurs on the sphere, for panoramas and domes, whose pixels are not all alike.

The scene is rendered again as a coarse map of the whole sphere. That is blurred, and read in each
pixel's direction.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from gpurt.backends.params import Frame, Grid
from gpurt.physics import Array
from gpurt.physics.camera import Projection, longitude_latitude
from gpurt.rendering.filters.blur import TRUNCATE, spline
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import PixelSampler

_DETAIL = 3  # texels to a sigma
_WIDEST_MAP = 4096
_MARGIN = 2  # for the spline


def _pixel_angle(frame: Frame) -> float:
    return frame.grid.pixel * 2 * frame.geometry.camera.u


def suits(frame: Frame, sigma: float) -> bool:
    """Whether the picture is curved enough to need a `SphereBlur`, and sigma wide enough for it."""
    curved = frame.geometry.camera.projection in (Projection.EQUIRECTANGULAR, Projection.FISHEYE)
    angle = _pixel_angle(frame)
    wide = angle * max(frame.grid.width, frame.grid.height) > 0.5
    return curved and wide and sigma * angle > 2 * np.pi * _DETAIL / _WIDEST_MAP


class SphereBlur:
    """A `Blur` on the sphere. With `weighted`, each pixel's light includes its solid angle."""

    def __init__(
        self,
        sampler: PixelSampler,
        frame: Frame,
        terms: Sequence[tuple[float, float]],
        weighted: bool,
    ) -> None:
        self._frame, self._weighted, angle = frame, weighted, _pixel_angle(frame)
        # The picture reads the map only at its pixels' centres, so their own width is blurred in.
        self._terms = [(max(math.hypot(s, 0.29), 0.6) * angle, weight) for s, weight in terms]
        self._columns = 32 * math.ceil(2 * np.pi * _DETAIL / self._terms[0][0] / 32)
        camera = frame.geometry.camera
        camera = camera._replace(projection=Projection.EQUIRECTANGULAR, max_angle=np.pi / 2)
        pixel = np.pi / camera.u / self._columns
        x, y = (angle / (2 * camera.u) for angle in longitude_latitude(*camera.towards_hole))
        self._map_frame = frame._replace(
            geometry=frame.geometry._replace(camera=camera),
            grid=Grid(self._columns, self._columns // 2, pixel, hole=(x, y)),
            **patterns.for_pixels(None, pixel),
        )
        self._sampler, self._lock = sampler, threading.Lock()
        self._map: Array | None = None

    def light(self, rows: range) -> Array:
        with self._lock:
            if self._map is None:
                self._map = self._blurred_map()
            sphere = self._map
        camera, (x, y) = self._frame.geometry.camera, self._frame.grid.band(rows)
        directions, in_view = camera.directions(x, y)
        if camera.projection == Projection.EQUIRECTANGULAR:
            light = _read(sphere, x[0] * 2 * camera.u, y[:, 0] * 2 * camera.u)
        else:
            right, up, ahead = directions
            positions = _positions(sphere, np.arctan2(right, ahead), np.arcsin(up.clip(-1, 1)))
            light = np.array([ndimage.map_coordinates(p, positions[::-1], order=1) for p in sphere])
        light *= in_view
        if self._weighted:
            light *= camera.solid_angle(x, y)
        return light

    def _blurred_map(self) -> Array:
        light, height = self._sampler(self._map_frame), self._columns // 2
        bands = (range(top, min(top + 64, height)) for top in range(0, height, 64))
        flux = np.concatenate(list(map(light, bands)), axis=1)
        longitudes, latitudes = _texel_coordinates(height)
        if not self._weighted:
            flux *= np.cos(latitudes)[:, None]
        total = np.zeros_like(flux)
        for index, (sigma, weight) in enumerate(self._terms):
            while flux.shape[1] % 2 == 0 and sigma * flux.shape[1] / np.pi >= 2 * _DETAIL:
                flux = flux.reshape(len(flux), flux.shape[1] // 2, 2, -1, 2).mean(axis=(2, 4))
            blurred = _blurred(flux, sigma) * np.float32(weight)
            total += _read(_padded(blurred), longitudes, latitudes) if index else blurred
        return _padded(total)


def _texel_coordinates(height: int) -> tuple[Array, Array]:
    """The longitudes and latitudes of a map's texels."""
    along = (np.arange(2 * height) + 0.5) * (np.pi / height)
    return along - np.pi, np.pi / 2 - along[:height]


def _blurred(flux: Array, sigma: float) -> Array:
    """From the texels' flux to blurred light. Each pair of rows is a convolution in longitude."""
    height = flux.shape[1]
    texel, latitudes = np.pi / height, _texel_coordinates(height)[1]
    variance = sigma**2 - texel**2 * 5 / 12  # the texels and their spline spread it too
    cos_longitude, radius = np.cos(np.arange(2 * height) * texel), int(TRUNCATE * sigma / texel) + 1
    harmonics, light = np.fft.rfft(flux), np.empty_like(flux)
    for row, latitude in enumerate(latitudes):
        near = slice(max(row - radius, 0), row + radius + 1)
        sin, cos = np.sin(latitudes[near, None]), np.cos(latitudes[near, None])
        kernel = np.exp(
            (sin * np.sin(latitude) + cos * np.cos(latitude) * cos_longitude - 1) / variance
        )
        summed = (harmonics[:, near] * np.fft.rfft(kernel).real).sum(axis=1)
        light[:, row] = np.fft.irfft(summed) / (kernel * cos).sum()
    return np.maximum(light, 0)


def _padded(sphere: Array) -> Array:
    """The map with a margin, which wraps round its seam and over its poles."""
    beyond = np.roll(sphere, sphere.shape[1], axis=2)[:, ::-1]
    tall = np.concatenate([beyond[:, -_MARGIN:], sphere, beyond[:, :_MARGIN]], axis=1)
    return np.pad(tall, ((0, 0), (0, 0), (_MARGIN, _MARGIN)), "wrap")


def _positions(padded: Array, longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Columns and rows in a padded map."""
    per_radian = (padded.shape[1] - 2 * _MARGIN) / np.pi
    across, down = (longitude + np.pi) % (2 * np.pi), (np.pi / 2 - latitude).clip(0, np.pi)
    return across * per_radian + _MARGIN - 0.5, down * per_radian + _MARGIN - 0.5


def _read(padded: Array, longitudes: Array, latitudes: Array) -> Array:
    across, down = _positions(padded, longitudes, latitudes)
    return spline(spline(padded, down, axis=1), across, axis=2)
