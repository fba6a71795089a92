"""A render, planned: its tables, its bands, and how to get each band's light and pixels."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from gpurt.backends import get_backend
from gpurt.backends.base import Backend
from gpurt.backends.params import DISK, OPEN, SKY, Display, Frame, Geometry, Palette
from gpurt.backends.reels import Reel, reel_for
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.physics.constants import FWHM
from gpurt.pipeline import palettes, sampling, sources
from gpurt.pipeline.emission import emission_of
from gpurt.pipeline.gas import focus
from gpurt.pipeline.geometry import (
    DEFAULT_STEP,
    arithmetic_for,
    geometry_of,
    grazing_angle,
    grid_of,
    step_for_fluxes,
)
from gpurt.pipeline.parallel import Progress, threaded_map
from gpurt.pipeline.skies import sky_of
from gpurt.pipeline.spots import needs_double
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.sky import SKIES
from gpurt.scene.record import fingerprint
from gpurt.scene.settings import Settings, configure
from gpurt.system.machine import usable_cores, usable_memory

R = TypeVar("R")

_BLOOM = ((0.004, 0.4), (0.015, 0.35), (0.05, 0.25))  # sigma as a share of the width, and weight
_DEEPEST = 5  # the last order whose flux can be converged; the sixth is 1e-8 R_S wide
_FEWEST_PIXELS = 1 << 11
_TALLEST_BAND = 4096
_SMALL_FRAME = 1 << 22
_THREAD_BYTES = 100e6  # for the bands of the widest picture, with room to spare

# Runs task(plan, rows) for each band of a plan, wherever it likes, and yields in order.
Runner: TypeAlias = Callable[["Plan", Callable[["Plan", range], Any]], Iterator[Any]]


def on_threads(plan: "Plan", task: Callable[["Plan", range], R]) -> Iterator[R]:
    plan.prepare()
    # Bands are to fill a GPU, as long as each of its streams gets one.
    backend = plan.backend
    filling = min(backend.min_band_pixels, plan.width * plan.height / max(backend.spare_threads, 1))
    if len(bands := plan.bands(min_pixels=filling)) == 1:
        return (task(plan, rows) for rows in bands)
    return threaded_map(functools.partial(task, plan), bands, workers_for(plan.settings))


def workers_for(settings: Settings) -> int:
    backend = get_backend(settings.backend, settings.devices)
    wanted = max(usable_cores(), backend.spare_threads)
    return settings.threads or max(int(min(wanted, usable_memory() / _THREAD_BYTES)), 1)


def frames_at_once(scene: Scene, settings: Settings, count: int, bytes_each: float) -> int:
    """Many small frames go one to a thread. Few or large ones take turns, and share their bands."""
    workers = workers_for(settings)
    small = math.prod(settings.size(scene)) <= _SMALL_FRAME
    return (
        workers if small and count >= workers and bytes_each * workers < usable_memory() / 2 else 1
    )


def frame_runner(at_once: int) -> Runner:
    return on_threads if at_once == 1 else in_this_thread


def in_this_thread(plan: "Plan", task: Callable[["Plan", range], R]) -> Iterator[R]:
    backend = plan.backend
    bands = plan.bands(2 * backend.band_pixels, at_least=1, min_pixels=backend.min_band_pixels)
    return (task(plan, rows) for rows in bands)


class _Tools(NamedTuple):
    backend: Backend
    frame: Frame
    light: sources.Light
    glow: sources.Light | None
    direct: bool  # whether the kernels go from rays to pixels by themselves


class Plan:
    """With `orders`, the light is calibrated intensity: all of it, then that of those orders."""

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        *,
        orders: tuple[int, ...] | None = None,
        runner: Runner = on_threads,
        progress: Progress | None = None,
    ) -> None:
        self.scene, self.settings, self.orders = scene, settings, orders
        self.runner, self.progress = runner, progress
        if scene.sky not in SKIES and orders is None:
            from gpurt.formats.pictures import check_picture

            check_picture(scene.sky)
        self.width, self.height = settings.size(scene)
        self.grid = grid_of(scene, self.width, self.height)
        self.precision, self.step = arithmetic_for(scene, settings, self.grid)
        if needs_double(scene) and not settings.precision and self.precision == "single":
            self.precision, self.step = "double", settings.step or DEFAULT_STEP["double"]
        asked = [int(name[1:]) for name in settings.layers if name[1:].isdigit()]
        self.deepest = min(max([2, *asked]), _DEEPEST)
        if orders is not None:
            self.step = settings.step or step_for_fluxes(scene, self.step)
            if (self.deepest > 3 or grazing_angle(scene) < 3e-4) and not settings.precision:
                self.precision = "double"
        self.finished: Array | None = None  # the pixels, if they are at hand already
        self._prepared: _Tools | None = None
        self._preparing = threading.Lock()

    def for_data(self, orders: tuple[int, ...]) -> "Plan":
        if orders == self.orders:
            return self
        return Plan(
            self.scene, self.settings, orders=orders, runner=self.runner, progress=self.progress
        )

    def varied(self, **options: Any) -> "Plan":
        """Of the same kind and on the same hardware, with no report of progress."""
        scene, settings = configure(self.scene, self.settings.given, options)
        return Plan(scene, settings, orders=self.orders, runner=self.runner)

    @property
    def backend(self) -> Backend:
        return get_backend(self.settings.backend, self.settings.devices)

    @property
    def display(self) -> Display:
        return palettes.display_of(self.scene, self.settings.depth)

    @functools.cached_property
    def geometry(self) -> Geometry:
        leaps = not self.settings.step
        return geometry_of(self.scene, self.precision, self.step, leaps=leaps, for_sky=True)

    @functools.cached_property
    def palette(self) -> tuple[Palette, float]:
        """Of data, with its unit."""
        return palettes.data_palette(self.scene, self.geometry, self.orders or ())

    def prepare(self) -> _Tools:
        """Build the tables and kernels. A plan that runs on a cluster never does so itself."""
        with self._preparing:
            if self._prepared is None:
                self._prepared = self._tools()
            return self._prepared

    def _frame(self) -> Frame:
        scene, geometry, grid = self.scene, self.geometry, self.grid
        patterns = sampling.patterns(self.settings.samples, grid.pixel)
        if self.orders is not None:
            focus(self.palette[0].gas, grid.pixel, self.settings.samples)
            return Frame(geometry, grid, self.palette[0], *patterns)
        sky = sky_of(scene, grid)
        backdrop = bool(sky or scene.transparent_background)
        if not model_of(scene).shines and not backdrop:
            warn("with no disk and a black sky the picture is black; try sky = grid or stars")
        palette = palettes.picture_palette(scene, geometry, self.settings.depth, self.beam_stops())
        if scene.turbulence:
            focus(palette.gas, grid.pixel, self.settings.samples)
            patterns = sampling.for_turbulence(palette, *patterns, self.width * self.height)
        return Frame(geometry, grid, palette, *patterns, backdrop, sky, self._reel())

    def _reel(self) -> Reel | None:
        if not self.geometry.timed:
            return None
        still = self.scene.replace(time=None)
        return reel_for(fingerprint(still, self.settings), self.scene.time)

    def beam_stops(self) -> float:
        """The exposure that brings a blurred intensity back to the top of its colour map."""
        scene = self.scene
        if not (scene.blur and scene.shading == "intensity") or scene.exposure_temperature:
            return 0.0
        # From a view of the brightest gas, so that neither the size nor the frame plays a part.
        brightest = float(emission_of(scene).outline[0][-1])
        view = {"fov": max(20 * scene.blur, 3 * (brightest + 3)), "res": (96, 96), "samples": None}
        plain = dict.fromkeys(
            ("center", "camera_yaw", "camera_pitch", "projection", "bloom", "sky")
        )
        kelvins = palettes.white_point(scene, self.geometry) * emission_of(scene).seen_peak
        look = {"exposure": 0, "exposure_temperature": max(kelvins, 1), "depth": 32}
        sample = self.varied(**view, **plain, **look)
        peak = float(sample.light(range(96))[DISK].max())
        return max(-math.log2(peak), 0) if peak else 0.0

    def _tools(self) -> _Tools:
        scene, frame, backend, is_data = (
            self.scene,
            self._frame(),
            self.backend,
            self.orders is not None,
        )
        if is_data:
            source = functools.partial(sources.for_data, backend, self.deepest)
        else:
            source = functools.partial(sources.for_picture, backend, self.settings.depth)
            backend.prepare(frame)
        beam = scene.blur / FWHM / self.grid.pixel
        light = self._smoothed(source, frame, [(beam, 1)], is_beam=True) if beam else source(frame)
        glow = None
        if scene.bloom and not is_data:
            terms = [(math.hypot(size * self.width, beam), weight) for size, weight in _BLOOM]
            if scene.turbulence or scene.opacity:
                source = functools.partial(
                    sources.for_glow_of_gas,
                    backend,
                    self.settings.depth,
                    self.settings.samples == 1,
                )
            glow = self._smoothed(source, frame, terms, is_beam=False)
        return _Tools(
            backend, frame, light, glow, not (beam or glow or sources.has_large_pixels(frame))
        )

    def _smoothed(
        self, source: sources.Source, frame: Frame, terms: list[tuple[float, float]], is_beam: bool
    ) -> sources.Light:
        from gpurt.pipeline import smoothing, spherical

        sigma = terms[0][0]
        if spherical.suits(frame, sigma) and (sigma > 1 or not is_beam):
            weighted = self.orders is not None
            return spherical.SphericallySmoothed(source, frame, terms, weighted).light
        detail, samples = (8, self.settings.samples) if is_beam else (2, None)
        return smoothing.Smoothed(source, frame, terms, detail, samples).light

    def bands(
        self, pixels: int | None = None, at_least: int = 8, min_pixels: float = 0
    ) -> list[range]:
        """Bands of about that many pixels; or fewer, down to `min_pixels`, where each costs more
        than usual or there would not be `at_least` so many bands."""
        steps = (
            8
            if self.geometry.spacetime.leap and self.scene.sky == "black"
            else DEFAULT_STEP["single"] / self.step
        )
        effort = (self.settings.samples or 1) ** 2 * max(steps, 1)
        # Automatic sampling traces a row above and below each band, and a blur many more. That
        # favours tall bands, as far as the memory of all the threads allows.
        tall = min(max(128 // (self.settings.threads or usable_cores()), 8), 32)
        fewest_rows = 4 * tall if self.scene.blur else 1 if self.settings.samples else tall
        rows = max((pixels or self.backend.band_pixels) / self.width, fewest_rows) / max(
            effort / 16, 1
        )
        # A band has a cost of its own, and more so one that is subdivided, so few are not cut up.
        fewest = _FEWEST_PIXELS * (4 if self.orders is not None else 1) / effort
        share = max(self.height / at_least, fewest / self.width)
        height = max(min(int(rows), math.ceil(share)), math.ceil(min_pixels / self.width), 1)
        height = min(height, _TALLEST_BAND)
        return [range(top, min(top + height, self.height)) for top in range(0, self.height, height)]

    def map(self, task: Callable[["Plan", range], R]) -> Iterator[tuple[range, R]]:
        """Each band's rows, and what a module-level `task` makes of them, from the top down."""
        for rows, result in self.runner(self, functools.partial(_with_rows, task)):
            yield rows, result
            if self.progress:
                self.progress(rows.stop, self.height)

    def assemble(self, task: Callable[["Plan", range], Array]) -> Array:
        """The bands joined along their first axis."""
        whole = np.empty(0)
        for rows, band in self.map(task):
            if rows.start == 0:
                whole = np.empty((self.height, *band.shape[1:]), band.dtype)
            whole[rows.start : rows.stop] = band
        return whole

    def light(self, rows: range) -> Array:
        """Linear light by plane, row and column."""
        tools = self.prepare()
        light = tools.light(rows)
        if tools.glow:
            # The glow is light that a lens has scattered, so it is taken from the sharp picture.
            glow = tools.glow(rows)
            share: Any = np.float32(self.scene.bloom / (1 + self.scene.bloom))
            if self.scene.projection == "fisheye":  # a dome master stays black outside its circle
                x, y = self.grid.band(rows)
                camera = self.geometry.camera
                share = share * (np.hypot(x, y) * 2 * camera.u <= camera.rim)
            for colours in (DISK, SKY):
                light[colours] += share * (glow[colours] - light[colours])
        return light

    def pixels(self, rows: range) -> Array:
        """By row, column and channel, at the depth of the settings."""
        if self.finished is not None:
            return self.finished[rows.start : rows.stop]
        if self.settings.depth == 32:
            light = self.light(rows)
            planes = light[DISK] + light[SKY] if len(light) > SKY.start else light
            planes[OPEN:] = np.clip(1 - planes[OPEN:], 0, 1)
            return np.moveaxis(planes, 0, -1)
        tools = self.prepare()
        if not tools.direct:
            return tools.backend.develop(self.display, self.light(rows))
        return tools.backend.pixels(tools.frame, self.display, rows)


def _with_rows(task: Callable[[Plan, range], R], plan: Plan, rows: range) -> tuple[range, R]:
    return rows, task(plan, rows)
