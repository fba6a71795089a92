"""Gaussian blurs on the sphere, for panoramas and domes, whose pixels are not all alike.

The scene is rendered again as a coarse map of the whole sphere. That is blurred on the host,
with an FFT for each pair of its rows. The device reads it in each pixel's direction.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np

from gpurt.backends.compositor import SPHERE_MARGIN, Compositor, Planes
from gpurt.backends.params import Frame, Grid, View
from gpurt.physics import Array
from gpurt.physics.camera import Projection, longitude_latitude
from gpurt.physics.table import read_only
from gpurt.physics.taps import TRUNCATE, Taps, b_spline
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import PixelSampler

_DETAIL = 3  # texels to a sigma
_WIDEST_MAP = 4096
_FEWEST_ROWS = 16  # of a map. The midpoint rule in latitude then errs by 0.2%.


def _pixel_angle(frame: Frame) -> float:
    return frame.grid.pixel * frame.geometry.camera.radians_per_rs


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
        self._weighted, angle = weighted, _pixel_angle(frame)
        # The picture reads the map only at its pixels' centres, so their own width is blurred in.
        self._terms = [(max(math.hypot(s, 0.29), 0.6) * angle, weight) for s, weight in terms]
        self._columns = 32 * math.ceil(2 * np.pi * _DETAIL / self._terms[0][0] / 32)
        camera = frame.geometry.camera
        camera = camera._replace(projection=Projection.EQUIRECTANGULAR, max_angle=np.pi / 2)
        pixel = 2 * np.pi / camera.radians_per_rs / self._columns
        x, y = (angle / camera.radians_per_rs for angle in longitude_latitude(*camera.towards_hole))
        grid = Grid(self._columns, self._columns // 2, pixel, hole=(x, y))
        map_frame = frame.on(grid)._replace(
            geometry=frame.geometry._replace(camera=camera), **patterns.for_pixels(None, pixel)
        )
        self._traced, self._lock = sampler(map_frame, 0), threading.Lock()
        self._view = View(frame.geometry.camera, frame.grid)
        self._map: Array | None = None
        self._taps = None
        if frame.geometry.camera.projection == Projection.EQUIRECTANGULAR:
            self._taps = _panorama_taps(self._view, grid.height)

    def __call__(self, compositor: Compositor, rows: range) -> Planes:
        with self._lock:
            if self._map is None:
                self._map = self._blurred_map(compositor)
            sphere = compositor.constant(self._map)
        if self._taps:
            light = _resampled(compositor, sphere, *self._taps, rows)
        else:
            light = compositor.read_sphere(sphere, self._view, rows)
        return compositor.times_solid_angle(light, self._view) if self._weighted else light

    def _blurred_map(self, compositor: Compositor) -> Array:
        height, bands = self._columns // 2, []
        for top in range(0, height, 64):
            with compositor.scope():
                rows = range(top, min(top + 64, height))
                bands.append(compositor.download(self._traced(compositor, rows)))
        flux = np.concatenate(bands, axis=1)
        longitudes, latitudes = _texel_coordinates(height)
        if not self._weighted:
            flux *= np.cos(latitudes)[:, None]
        total = np.zeros_like(flux)
        for index, (sigma, weight) in enumerate(self._terms):
            while _can_halve(flux.shape[1], sigma):
                flux = flux.reshape(len(flux), flux.shape[1] // 2, 2, -1, 2).mean(axis=(2, 4))
            blurred = _blurred(flux, sigma) * np.float32(weight)
            if index or flux.shape[1] < height:
                taps = _splines(flux.shape[1], longitudes, latitudes)
                with compositor.scope():
                    coarse = compositor.constant(_padded(blurred))
                    fine = _resampled(compositor, coarse, *taps, range(height))
                    blurred = compositor.download(fine)
            total += blurred
        return _padded(total)


def _can_halve(height: int, sigma: float) -> bool:
    """Whether a map of half that height has enough detail for sigma."""
    return height % 2 == 0 and height // 2 >= max(_DETAIL * np.pi / sigma, _FEWEST_ROWS)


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
    beyond, margin = np.roll(sphere, sphere.shape[1], axis=2)[:, ::-1], SPHERE_MARGIN
    tall = np.concatenate([beyond[:, -margin:], sphere, beyond[:, :margin]], axis=1)
    return read_only(np.ascontiguousarray(np.pad(tall, ((0, 0), (0, 0), (margin, margin)), "wrap")))


def _splines(
    height: int, longitudes: Array, latitudes: Array, in_view: Array | float = 1.0
) -> tuple[Taps, Taps]:
    """Across and down, to read a padded map that was so high."""
    angles = (longitudes + np.pi) % (2 * np.pi), (np.pi / 2 - latitudes).clip(0, np.pi)
    across, down = (angle * (height / np.pi) + SPHERE_MARGIN - 0.5 for angle in angles)
    return b_spline(across), b_spline(down, in_view)


def _panorama_taps(view: View, height: int) -> tuple[Taps, Taps]:
    (camera, grid), per_rs = view, view.camera.radians_per_rs
    x = grid.band(range(1))[0][0]
    y = grid.centres(np.arange(grid.height), np.zeros(grid.height))[1]
    return _splines(height, x * per_rs, y * per_rs, abs(y * per_rs) <= camera.max_angle)


def _resampled(
    compositor: Compositor, sphere: Planes, across: Taps, down: Taps, rows: range
) -> Planes:
    wide = compositor.filter_across(compositor.crop(sphere, down.inputs(rows)), across)
    return compositor.filter_down(wide, down, rows)
