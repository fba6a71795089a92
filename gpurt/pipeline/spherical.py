"""Gaussian blurs on the sphere, for panoramas and domes, whose pixels are not all alike.

The scene is rendered again as a coarse map of the whole sphere. That is blurred, and read in each
pixel's direction.
"""

import dataclasses
import math
import threading
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from gpurt.backends.numpy.rays import look_of
from gpurt.backends.params import Frame, Grid, Projection
from gpurt.physics import Array
from gpurt.pipeline import sampling
from gpurt.pipeline.geometry import place_on_map
from gpurt.pipeline.prospect import solid_angle
from gpurt.pipeline.smoothing import TRUNCATE, spline
from gpurt.pipeline.sources import Source

_DETAIL = 3  # texels to a sigma
_WIDEST_MAP = 4096
_MARGIN = 2  # for the spline


def _pixel_angle(frame: Frame) -> float:
    return frame.grid.pixel * 2 * frame.geometry.camera.u


def suits(frame: Frame, sigma: float) -> bool:
    """Whether the picture is curved enough to need it, and the blur wide enough to allow it."""
    curved = frame.geometry.camera.projection in (Projection.EQUIRECTANGULAR, Projection.FISHEYE)
    angle = _pixel_angle(frame)
    wide = angle * max(frame.grid.width, frame.grid.height) > 0.5
    return curved and wide and sigma * angle > 2 * np.pi * _DETAIL / _WIDEST_MAP


class SphericallySmoothed:
    """As `Smoothed`. With `weighted`, light comes and goes multiplied by its solid angle."""

    def __init__(
        self, source: Source, frame: Frame, terms: Sequence[tuple[float, float]], weighted: bool
    ) -> None:
        self._frame, self._weighted, angle = frame, weighted, _pixel_angle(frame)
        # The picture reads the map only at its pixels' centres, so their own width is blurred in.
        self._terms = [(max(math.hypot(s, 0.29), 0.6) * angle, weight) for s, weight in terms]
        self._columns = 32 * math.ceil(2 * np.pi * _DETAIL / self._terms[0][0] / 32)
        camera = dataclasses.replace(
            frame.geometry.camera, projection=Projection.EQUIRECTANGULAR, rim=np.pi / 2
        )
        pixel = np.pi / camera.u / self._columns
        x, y = (along / (2 * camera.u) for along in place_on_map(*camera.turn[6:]))
        offsets, refinements = sampling.patterns(None, pixel)
        self._map_frame = dataclasses.replace(
            frame,
            geometry=dataclasses.replace(frame.geometry, camera=camera),
            grid=Grid(self._columns, self._columns // 2, pixel, 0, 0, 1, 0, (x, y)),
            offsets=offsets,
            refinements=refinements,
        )
        self._source, self._lock = source, threading.Lock()
        self._map: Array | None = None

    def light(self, rows: range) -> Array:
        with self._lock:
            if self._map is None:
                self._map = self._blurred_map()
            sphere = self._map
        camera, (x, y) = self._frame.geometry.camera, self._frame.grid.band(rows)
        if camera.projection == Projection.EQUIRECTANGULAR:
            light = _read(sphere, x[0] * 2 * camera.u, y[:, 0] * 2 * camera.u)
        else:
            right, up, ahead = look_of(camera, x * 2 * camera.u, y * 2 * camera.u)[0]
            places = _places(sphere, np.arctan2(right, ahead), np.arcsin(up.clip(-1, 1)))
            light = np.array([ndimage.map_coordinates(p, places[::-1], order=1) for p in sphere])
        light *= look_of(camera, x * 2 * camera.u, y * 2 * camera.u)[1]
        if self._weighted:
            light *= solid_angle(camera, x, y)
        return light

    def _blurred_map(self) -> Array:
        light, height = self._source(self._map_frame), self._columns // 2
        bands = (range(top, min(top + 64, height)) for top in range(0, height, 64))
        flux = np.concatenate(list(map(light, bands)), axis=1)
        longitudes, latitudes = _bearings(height)
        if not self._weighted:
            flux *= np.cos(latitudes)[:, None]
        total = np.zeros_like(flux)
        for index, (sigma, weight) in enumerate(self._terms):
            while flux.shape[1] % 2 == 0 and sigma * flux.shape[1] / np.pi >= 2 * _DETAIL:
                flux = flux.reshape(len(flux), flux.shape[1] // 2, 2, -1, 2).mean(axis=(2, 4))
            blurred = _blurred(flux, sigma) * np.float32(weight)
            total += _read(_padded(blurred), longitudes, latitudes) if index else blurred
        return _padded(total)


def _bearings(height: int) -> tuple[Array, Array]:
    """The longitudes and latitudes of a map's texels."""
    along = (np.arange(2 * height) + 0.5) * (np.pi / height)
    return along - np.pi, np.pi / 2 - along[:height]


def _blurred(flux: Array, sigma: float) -> Array:
    """From the flux of texels to blurred light. Between two rows, it is a convolution."""
    height = flux.shape[1]
    texel, latitudes = np.pi / height, _bearings(height)[1]
    variance = sigma**2 - texel**2 * 5 / 12  # the texels and their spline spread it too
    turn, reach = np.cos(np.arange(2 * height) * texel), int(TRUNCATE * sigma / texel) + 1
    harmonics, light = np.fft.rfft(flux), np.empty_like(flux)
    for row, latitude in enumerate(latitudes):
        near = slice(max(row - reach, 0), row + reach + 1)
        sin, cos = np.sin(latitudes[near, None]), np.cos(latitudes[near, None])
        kernel = np.exp((sin * np.sin(latitude) + cos * np.cos(latitude) * turn - 1) / variance)
        summed = (harmonics[:, near] * np.fft.rfft(kernel).real).sum(axis=1)
        light[:, row] = np.fft.irfft(summed) / (kernel * cos).sum()
    return np.maximum(light, 0)


def _padded(sphere: Array) -> Array:
    """The map goes on round its seam, and over its poles."""
    beyond = np.roll(sphere, sphere.shape[1], axis=2)[:, ::-1]
    tall = np.concatenate([beyond[:, -_MARGIN:], sphere, beyond[:, :_MARGIN]], axis=1)
    return np.pad(tall, ((0, 0), (0, 0), (_MARGIN, _MARGIN)), "wrap")


def _places(padded: Array, longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Columns and rows in a padded map."""
    per_radian = (padded.shape[1] - 2 * _MARGIN) / np.pi
    across, down = (longitude + np.pi) % (2 * np.pi), (np.pi / 2 - latitude).clip(0, np.pi)
    return across * per_radian + _MARGIN - 0.5, down * per_radian + _MARGIN - 0.5


def _read(padded: Array, longitudes: Array, latitudes: Array) -> Array:
    across, down = _places(padded, longitudes, latitudes)
    return spline(spline(padded, down, axis=1), across, axis=2)
