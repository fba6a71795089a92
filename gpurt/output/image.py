"""A render held in memory."""

import functools
import io
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.analysis.polarimetry import Polarimetry, polarimetry
from gpurt.compile.camera import grid_of
from gpurt.compile.emitter import flux_channels
from gpurt.errors import InputError
from gpurt.formats.files import PathLike, replacing
from gpurt.formats.registry import FORMATS
from gpurt.output import files as output
from gpurt.physics import Array
from gpurt.rendering import flux
from gpurt.rendering.darkness import warn_of_darkness
from gpurt.rendering.executors.threads import Progress
from gpurt.rendering.plan import Plan, runner_for
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import require_scale
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.groups.polarization import is_polarized, require_polarization
from gpurt.scene.groups.sky import SKIES
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.options import documented
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS, Settings, configure, on_this_machine

_SMALL = 128 * 128


@documented(ALL_OPTIONS)
def render(
    scene: Scene | None = None,
    *,
    scheduler: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> "Image":
    """Render a scene into memory.

    `options` are those of a render (`res`, `samples`, `backend`, `precision`, ...), or of the
    scene, which they override. `scheduler` is a Dask address or `Client`. `progress(done, total)`
    is told the rows.
    """
    scene, settings = configure(scene, options)
    require_scale(scene)
    output.check_memory(*settings.size(scene), 4)
    flux.check_layers(scene, settings.layers)
    warn_of_idle_options(scene, settings, Output.IMAGE, options)
    with output.cluster_at(scheduler) as cluster:
        plan = Plan(scene, _at_8_bits(settings), runner=runner_for(cluster), progress=progress)
        if scheduler:  # the layers are computed here, where the workers' hardware need not be
            return Image(scene, on_this_machine(settings), plan.assemble(Plan.pixels), "dask")
        # Small renders serve fits and data sets, which often want only the numbers, as
        # those of hot gas do at any size.
        backend, small = plan.backend.name, plan.width * plan.height <= _SMALL
        may_wait = (small and backend != "cuda") or is_volume(scene)
        deferred = may_wait and not progress and scene.sky in SKIES
        return Image(scene, settings, None if deferred else plan.assemble(Plan.pixels), backend)


def _at_8_bits(settings: Settings) -> Settings:
    return settings if settings.depth == 8 else settings.replace(depth=8)


def _layer(name: str, doc: str) -> Any:
    return property(lambda self: self.layer(name), doc=doc)


class Image:
    """What `render` returns. Row 0 is the top. The arrays of numbers are computed on first use."""

    def __init__(
        self, scene: Scene, settings: Settings, pixels: Array | None, backend: str
    ) -> None:
        self.scene = scene
        self.backend = backend
        self._settings = settings
        self._arrays: dict[str, Array] = {}
        if pixels is not None:
            self._pixels = pixels

    @functools.cached_property
    def _pixels(self) -> Array:
        return Plan(self.scene, _at_8_bits(self._settings)).assemble(Plan.pixels)

    @functools.cached_property
    def _shown(self) -> Array:
        """The pixels. Their darkness is of no concern to one who reads only the numbers."""
        warn_of_darkness(Plan(self.scene, _at_8_bits(self._settings)), self._pixels)
        return self._pixels

    @property
    def _size(self) -> tuple[int, int]:
        return self._settings.size(self.scene)

    @property
    def rgb(self) -> Array:
        """uint8, by row, column and channel."""
        return self._shown[..., :3]

    @property
    def alpha(self) -> Array:
        """uint8; opaque all over unless the scene has `transparent_background`."""
        if self.scene.transparent_background:
            return self._pixels[..., 3]
        return np.full(self._pixels.shape[:2], 255, np.uint8)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top in R_S, with the hole at the origin: for `imshow`."""
        return grid_of(self.scene, *self._size).extent

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """The pixels: RGB, or RGBA with `transparent_background`."""
        pixels = np.asarray(self._shown, dtype)
        if copy is False and pixels is not self._pixels:
            raise ValueError(f"the pixels are uint8, so they must be copied to give {pixels.dtype}")
        return pixels.copy() if copy else pixels

    @property
    def unit(self) -> str:
        """The unit of `intensity`: "Jy" or "erg/s/cm2" in each pixel, or "" if uncalibrated."""
        return flux_unit(self.scene)

    intensity = _layer("intensity", "The flux in each pixel, in `unit`.")
    radius = _layer("radius", "The radius of each pixel's first hit, in R_S; NaN for a miss.")
    azimuth = _layer("azimuth", "The azimuth of that hit, in radians.")
    redshift = _layer("redshift", "Received over emitted frequency at that hit.")
    order = _layer("order", "The order of that hit; -1 for a miss.")
    temperature = _layer("temperature", "The disk's temperature at that hit, in K.")
    delay = _layer("delay", "The travel time from that hit, in R_S/c, as `Hits.delay` has it.")
    evpa = _layer("evpa", "The EVPA at that hit, in radians from up through left.")
    q = _layer("q", "Stokes Q in each pixel, in `unit`. It is positive for an upright EVPA.")
    u = _layer("u", "Stokes U in each pixel, in `unit`. It is positive for an EVPA of 45°.")
    v = _layer("v", "Stokes V of hot gas in each pixel, in `unit`.")

    @property
    def density(self) -> float:
        """The `density` of a riaf that gives `intensity`; of a `Gas`, the factor on its own; of a
        snapshot, the `mass_unit`. It differs from the scene's if that has a `total_flux`.
        """
        if not is_volume(self.scene):
            raise InputError("density: needs hot gas, such as disk = riaf")
        plan = Plan(self.scene, self._settings, channels=flux_channels(self.scene))
        return next(iter(plan.prepass.density.values()))

    @property
    def polarimetry(self) -> Polarimetry:
        """The picture's `.net` polarisation with its `.evpa`, its `.mean` one, and `.beta2`."""
        require_polarization(self.scene, "polarimetry")
        return polarimetry(grid_of(self.scene, *self._size), self.intensity, self.q, self.u)

    def layer(self, name: str) -> Array:
        """`intensity`, or any array that `layers` can name, such as `n1` for the first order."""
        if name not in self._arrays and name != "intensity":
            flux.check_layers(self.scene, names := Settings(layers=[name]).layers)
            name = names[0]
        if name not in self._arrays:
            output.check_memory(*self._size, 56 + 48 * is_polarized(self.scene))
            channels = flux_channels(self.scene) if name == "intensity" else None
            plan = Plan(self.scene, self._settings, channels=channels)
            found = flux.measure(plan, [name])
            self._arrays = found | self._arrays
        return self._arrays[name]

    def save(self, path: PathLike, **options: Any) -> Path:
        """Write any kind of file. Takes the options of the group File, such as `depth`."""
        path = Path(path)
        for name in options.keys() - FILE_OPTIONS:
            raise InputError(f"save takes {', '.join(FILE_OPTIONS)}, not {name}")
        # Layers that were asked for at the render go only to the files that can hold them.
        kind = FORMATS.get(path.suffix.lower())
        layers = self._settings.layers if kind and (kind.holds_data or kind.is_linear) else ()
        settings = self._settings.replace(**{"layers": layers} | options)
        if settings.size(self.scene) != self._size:
            settings = settings.replace(res=self._size)  # a size of paper, at another dpi
        output.check_output(self.scene, settings, path)
        with replacing(path) as file:
            output.write(self._plan(settings, path.suffix), path.suffix, file)
        return path

    def _plan(self, settings: Settings, ending: str) -> Plan:
        plan = Plan(self.scene, settings)
        kind = FORMATS[ending.lower()]
        if settings.depth == 8 and not (kind.holds_data or kind.is_linear):
            plan.finished = self._shown
        return plan

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        output.write(self._plan(_at_8_bits(self._settings), ".png"), ".png", file)
        return file.getvalue()

    def __repr__(self) -> str:
        return f"<Image {self._size[0]}x{self._size[1]} of {self.scene!r}>"
