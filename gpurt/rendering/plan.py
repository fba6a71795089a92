"""A render, planned: its parameters, its bands of rows, and each band's light and pixels."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from gpurt.backends import get_backend
from gpurt.backends.base import Backend
from gpurt.backends.compositor import Compositor
from gpurt.backends.params import Frame, Geometry
from gpurt.compile import precision
from gpurt.compile.camera import camera_of, grid_of
from gpurt.compile.colours import display_of
from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import data_emitter, picture_emitter
from gpurt.compile.flare import data_with_flare, picture_with_flare
from gpurt.compile.geometry import geometry_of, with_flare_orbit
from gpurt.compile.sky import sky_of
from gpurt.compile.white_point import white_point
from gpurt.physics import Array
from gpurt.physics.shader import Emitter, order_of
from gpurt.physics.tonemap import BACKGROUND, RGB, SKY, Display
from gpurt.rendering import cost
from gpurt.rendering.bands import band_height
from gpurt.rendering.beam_exposure import beam_stops
from gpurt.rendering.executors.threads import MAX_KEPT_PIXELS, Progress, threaded_map, workers_for
from gpurt.rendering.preparation import PreparedFrame, picture_frame, prepare_data, prepare_picture
from gpurt.rendering.sampling import patterns
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.simulation import require_scale
from gpurt.scene.groups.disk import fills_volume, is_volume
from gpurt.scene.groups.look import require_true_physics
from gpurt.scene.groups.sky import SKIES
from gpurt.scene.settings import ORDER_LAYERS, Settings, configure, on_this_machine
from gpurt.system.machine import usable_cores

if TYPE_CHECKING:
    from gpurt.rendering.filters.kept_light import Step
    from gpurt.rendering.volume.prepass import Prepass

R = TypeVar("R")

_LAST_ORDER = 5  # whose flux can be converged; the sixth's ring is 1e-8 R_S wide
_KEPT_SECONDS = 10  # of one core
_BEFORE_BLOOM = 0.8  # about the share of such a picture's time that its kept light takes

# Runs task(plan, rows) for each band of a plan, wherever it likes, and yields the results in order.
Runner: TypeAlias = Callable[["Plan", Callable[["Plan", range], Any]], Iterator[Any]]


def on_threads(plan: "Plan", task: Callable[["Plan", range], R]) -> Iterator[R]:
    plan.prepare()
    if len(bands := plan.bands_for_threads()) == 1:
        return (task(plan, rows) for rows in bands)
    return threaded_map(functools.partial(task, plan), bands, workers_for(plan.settings))


def in_this_thread(plan: "Plan", task: Callable[["Plan", range], R]) -> Iterator[R]:
    backend = plan.backend
    bands = plan.bands(2 * backend.band_pixels, at_least=1, min_pixels=backend.min_band_pixels)
    return (task(plan, rows) for rows in bands)


def runner_for(cluster: Any = None, frames_at_once: int = 1) -> Runner:
    """Bands go to a `Cluster`, or to threads unless those are busy with a frame each."""
    return cluster.run_bands if cluster else on_threads if frames_at_once == 1 else in_this_thread


class Plan:
    """The plan of a picture or, with `channels`, of calibrated data: see `data_emitter`."""

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        *,
        channels: tuple[str, ...] | None = None,
        runner: Runner = on_threads,
        progress: Progress | None = None,
    ) -> None:
        self.scene, self.settings, self.channels = scene, settings, channels
        self.runner, self.progress = runner, progress
        if scene.sky not in SKIES and not channels:
            from gpurt.formats.pictures import check_picture

            check_picture(scene.sky)
        self.width, self.height = settings.size(scene)
        self.grid = grid = grid_of(scene, self.width, self.height)
        asked = [order_of(name) for name in settings.layers if name in ORDER_LAYERS]
        self.last_order = min(max([2, *asked]), _LAST_ORDER)  # whose own flux is to converge
        if channels:
            self.precision, self.step = precision.for_data(scene, settings, grid, self.last_order)
        else:
            self.precision, self.step = precision.for_picture(scene, settings, grid)
        self.finished: Array | None = None  # the pixels, if they are at hand already
        self._prepared: PreparedFrame | None = None
        self._preparing = threading.Lock()
        # Not cached properties: in Python 3.11 their one lock would make all frames take turns.
        self._prepass: Prepass | None = None
        self._data_emitter: tuple[Emitter, float] | None = None

    def for_data(self, channels: tuple[str, ...]) -> "Plan":
        if channels == self.channels:
            return self
        return Plan(
            self.scene, self.settings, channels=channels, runner=self.runner, progress=self.progress
        )

    def varied(self, **options: Any) -> "Plan":
        """A plan with other options, the same channels and hardware, and no report of progress."""
        scene, settings = configure(self.scene, self.settings.given, options)
        return Plan(scene, settings, channels=self.channels, runner=self.runner)

    @property
    def backend(self) -> Backend:
        return get_backend(self.settings.backend, self.settings.devices)

    @property
    def local_backend(self) -> Backend:
        return get_backend(self._local_settings.backend, self._local_settings.devices)

    @property
    def _local_settings(self) -> Settings:
        is_local = self.runner in (on_threads, in_this_thread)
        return self.settings if is_local else on_this_machine(self.settings)

    @property
    def display(self) -> Display:
        return display_of(self.scene, self.settings.depth)

    @functools.cached_property
    def geometry(self) -> Geometry:
        extrapolate, pixel = not (self.settings.step or fills_volume(self.scene)), self.grid.pixel
        return geometry_of(
            self.scene, self.precision, self.step, extrapolate=extrapolate, pixel=pixel
        )

    @property
    def prepass(self) -> "Prepass":
        """Of hot gas. A picture's depends neither on its framing nor on its size."""
        from gpurt.compile.medium import medium_of
        from gpurt.rendering.volume.prepass import Prepass

        if not self._prepass:
            require_scale(self.scene)
            # While the plan holds its medium, no other thread's snapshot can displace that.
            self._medium = medium_of(model_of(self.scene))  # type: ignore[arg-type]
            backend, step = self.local_backend, precision.volume_step(self.settings)
            geometry = self.geometry if self.channels else geometry_of(self.scene, "single", step)
            grid = self.grid if self.channels else None
            workers = workers_for(self.settings) if self.runner is on_threads else 1
            self._prepass = Prepass.of(self.scene, geometry, grid, backend, step, workers)
        return self._prepass

    def derived_of_gas(self, janskys: float | None = None) -> dict[str, Any]:
        """What a file records of any hot gas. `janskys` is the sum of this plan's data."""
        if not is_volume(self.scene):
            return {}
        return self.prepass.derived(
            self.scene.total_flux or (None if self.scene.camera_distance else janskys)
        )

    def with_gas_of(self, other: "Plan") -> "Plan":
        """This plan, given the density that another has found for any hot gas."""
        self._prepass = other.prepass if is_volume(self.scene) else None
        return self

    @property
    def data_emitter(self) -> tuple[Emitter, float]:
        """The emitter of this plan's channels, and its intensity unit."""
        require_true_physics(self.scene, "calibrated data")
        if not self._data_emitter and is_volume(self.scene):
            self._data_emitter = self.prepass.data_emitter(self.channels or ())
        elif not self._data_emitter:
            self._data_emitter = self.data_emitter_of(self.scene)
        return self._data_emitter

    def data_emitter_of(self, scene: Scene) -> tuple[Emitter, float]:
        """Of a thin disk in this plan's geometry, such as its own at another time."""
        emitter, unit = data_emitter(scene, self.geometry, self.channels or ())
        if not scene.spot_flux:
            return emitter, unit
        return data_with_flare(scene, self.geometry, emitter, self._flare_intensity())

    def _flare_intensity(self) -> float:
        from gpurt.rendering.transfer.flare_flux import flare_intensity

        return flare_intensity(self.scene, self._local_settings)

    def geometry_for(self, emitter: Emitter) -> Geometry:
        """That in which its light is traced. The plan's own has the disk alone."""
        return with_flare_orbit(self.scene, self.geometry) if emitter.disk else self.geometry

    def white_kelvins(self) -> float:
        """The observed temperature that exposure is set for. Hot gas's is one of brightness."""
        if not is_volume(self.scene):
            return white_point(self.scene, self.geometry) * emission_of(self.scene).seen_peak
        own = self.scene.exposure_temperature
        return own or self.prepass.brightest()[0] * self.geometry.camera.blueshift

    def cpu_seconds(self, holds_data: bool = False) -> float:
        """An estimate of the kernels' time on the usable cores, for a picture or a data file."""
        seconds = self._pixel_seconds(holds_data) * self.width * self.height
        if self.settings.motion_blur and not holds_data:
            seconds *= cost.MOTION_BLUR
        if holds_data:
            seconds *= 1 + len(self.settings.layers) / 2  # a pass gives about two layers
        elif self.scene.bloom and not self.keeps_light:
            seconds += cost.bloom_rays(self.scene.bloom_radius) * cost.ray_seconds(self.geometry)
        return seconds / min(self.settings.threads or math.inf, usable_cores())

    @property
    def keeps_light(self) -> bool:
        """Whether the whole picture's light is kept, for bloom to be made from it.

        A larger or slower picture is streamed, and can be spread over a cluster. Its bloom comes
        from a coarse render, which costs little beside it.
        """
        pixels = self.width * self.height
        is_small = (
            pixels <= MAX_KEPT_PIXELS and pixels * self._pixel_seconds(False) <= _KEPT_SECONDS
        )
        return bool(self.scene.bloom) and is_small and not (self.scene.blur or self.channels)

    def is_small_job(self, holds_data: bool = False) -> bool:
        """Whether the CPU would be done before a GPU had started."""
        return self.cpu_seconds(holds_data) <= cost.GPU_START_SECONDS

    def _pixel_seconds(self, holds_data: bool) -> float:
        pixels, has_sky = self.width * self.height, self.scene.sky != "black" and not holds_data
        return cost.pixel_seconds(self.geometry, pixels, self.settings.samples, has_sky)

    def bands(
        self, pixels: int | None = None, at_least: int = 8, min_pixels: float = 0
    ) -> list[range]:
        """Of about that many pixels, or the backend's number. See `band_height`."""
        height = band_height(
            self.scene,
            self.settings,
            pixels or self.backend.band_pixels,
            pixel_seconds=self._pixel_seconds(bool(self.channels)),
            is_data=bool(self.channels),
            at_least=at_least,
            min_pixels=min_pixels,
        )
        return [range(top, min(top + height, self.height)) for top in range(0, self.height, height)]

    def bands_for_threads(self) -> list[range]:
        """They fill a GPU, as long as each of its streams gets one."""
        backend, pixels = self.backend, self.width * self.height
        filling = min(backend.min_band_pixels, pixels / max(backend.streams, 1))
        # A plain picture's pixels are so quick that taller bands save a part of their time.
        is_plain = not (self.channels or self.scene.sky != "black" or self.scene.bloom)
        size = backend.band_pixels * (2 if is_plain and backend.name == "cpu" else 1)
        return self.bands(size, 8 if workers_for(self.settings) > 1 else 1, filling)

    def map(self, task: Callable[["Plan", range], R]) -> Iterator[tuple[range, R]]:
        """Each band's rows, and what a module-level `task` makes of them, from the top down."""
        ahead = self._make_light_before_bloom()
        for rows, result in self.runner(self, functools.partial(_with_rows, task)):
            yield rows, result
            if self.progress:
                self.progress(ahead + (self.height - ahead) * rows.stop // self.height, self.height)

    def _make_light_before_bloom(self) -> int:
        """Returns the rows that count as done by that. Left to the first bands, this long step
        would report no progress, and could not be cancelled."""
        if self.runner is not on_threads or self.finished is not None or not self.keeps_light:
            return 0
        prepared, done = self.prepare(), 0

        def take(step: "Step") -> None:
            def work(compositor: Compositor, _: range) -> Array:
                step(compositor)
                return np.empty(0)

            self.backend.compose(work, range(1), 0, prepared.device)

        steps = prepared.before_bloom
        for count, _ in enumerate(threaded_map(take, steps, workers_for(self.settings)), 1):
            done = int(self.height * _BEFORE_BLOOM * count / len(steps))
            if self.progress:
                self.progress(done, self.height)
        return done

    def assemble(self, task: Callable[["Plan", range], Array]) -> Array:
        """The bands joined along their first axis."""
        whole = np.empty(0)
        for rows, band in self.map(task):
            if rows.start == 0:
                whole = np.empty((self.height, *band.shape[1:]), band.dtype)
            whole[rows.start : rows.stop] = band
        return whole

    def light(self, rows: range) -> Array:
        """Linear light by plane, row and column. Data has its channels, and then their error."""
        prepared = self.prepare()
        light = self.backend.light(prepared.light, rows, prepared.device)
        if self.channels and len(light) == len(self.channels):  # only subdivision has an error
            return np.concatenate([light, np.zeros_like(light[:1])])
        return light

    def unblurred_sum(self, radius: float) -> float | None:
        """The first channel before the beam, summed over its area in R_S². None unless this plan
        has kept that light, out to that radius from the hole."""
        if not (self._prepared and self._prepared.unblurred):
            return None
        grid, source = self._prepared.unblurred
        if grid.margin <= radius:
            return None
        light = self.backend.light(source, range(grid.height), self._prepared.device)
        return float(light[0].sum(dtype=float)) * grid.pixel**2

    def pixels(self, rows: range) -> Array:
        """Pixels by row, column and channel, at the depth of the settings."""
        if self.finished is not None:
            return self.finished[rows.start : rows.stop]
        if self.settings.depth == 32:
            light = self.light(rows)
            planes = light[RGB] + light[SKY] if len(light) > SKY.start else light
            planes[BACKGROUND:] = np.clip(1 - planes[BACKGROUND:], 0, 1)  # which is the alpha
            return np.moveaxis(planes, 0, -1)
        prepared = self.prepare()
        return self.backend.pixels(prepared.light, self.display, rows, prepared.device)

    def prepare(self) -> PreparedFrame:
        """Build the tables and kernels. A plan that runs on a cluster never does so itself."""
        with self._preparing:
            self._prepared = self._prepared or self._prepare()
            return self._prepared

    def _prepare(self) -> PreparedFrame:
        scene, settings, backend = self.scene, self.settings, self.backend
        if not self.channels:
            stops = beam_stops(self)
            emitter = self.picture_emitter(scene, stops)
            frame = picture_frame(scene, settings, self.geometry_for(emitter), self.grid, emitter)
            kept_bands = self.bands_for_threads() if self.keeps_light else None
            frame_of = functools.partial(self._frame_at_instant, frame, stops)
            return prepare_picture(scene, settings, backend, frame, kept_bands, frame_of)
        geometry = self.geometry_for(self.data_emitter[0])
        step = precision.subdivision_step(scene, settings, self.precision, self.step)
        if step > self.step:
            geometry = geometry._replace(spacetime=geometry.spacetime._replace(step=step))
        frame = patterns.frame_of(geometry, self.grid, self.data_emitter[0], settings.samples)
        return prepare_data(scene, settings, backend, frame, self.last_order)

    def _frame_at_instant(self, middle: Frame, stops: float, scene: Scene) -> Frame:
        """Of a scene that differs from this plan's by a part of its motion blur."""
        grid = grid_of(scene, self.width, self.height)
        emitter = middle.emitter if is_volume(scene) else self.picture_emitter(scene, stops)
        geometry = middle.geometry._replace(camera=camera_of(scene))
        sky = sky_of(scene, geometry.camera, grid)
        return middle._replace(geometry=geometry, grid=grid, emitter=emitter, sky=sky, cache=None)

    def picture_emitter(self, scene: Scene, stops: float = 0) -> Emitter:
        """With the exposure of this plan's own camera."""
        if is_volume(scene):
            return self.prepass.picture_emitter(
                self.white_kelvins(), scene.exposure + stops, scene.doppler
            )
        emitter = picture_emitter(scene, self.geometry, self.settings.depth, stops)
        if not (scene.spot_flux and emitter.spot):
            return emitter
        return picture_with_flare(scene, self.geometry, emitter, self._flare_intensity())


def _with_rows(task: Callable[[Plan, range], R], plan: Plan, rows: range) -> tuple[range, R]:
    return rows, task(plan, rows)
