"""Single rays: where each meets the disk, and what becomes of it."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.backends import get_backend
from gpurt.backends.crossing import Crossing, Polarization, half_turns
from gpurt.backends.numpy import shading
from gpurt.backends.numpy.polarization import shares
from gpurt.backends.numpy.spot import boost
from gpurt.backends.params import Frame, Geometry, Grid, Palette
from gpurt.errors import InputError
from gpurt.formats import npz
from gpurt.formats.files import PathLike, ending_of, replacing
from gpurt.formats.kinds import read_record
from gpurt.physics import Array
from gpurt.physics.orbits import checked_array
from gpurt.pipeline import palettes
from gpurt.pipeline.delays import delays
from gpurt.pipeline.geometry import geometry_of
from gpurt.pipeline.parallel import threaded_map
from gpurt.pipeline.plan import workers_for
from gpurt.pipeline.polarizers import polarizations
from gpurt.scene import Scene, record
from gpurt.scene.disks import MODEL_OPTIONS, model_of
from gpurt.scene.groups.polarization import require_polarization
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings, configure

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_FARTHEST = 1e12
_STORED = ("x", "y", *Crossing._fields)
_SHADING_OPTIONS = (
    "shading", "colormap", "exposure", "exposure_temperature", "saturation", "frequency", "disk",
    "mass", "mdot", "peak_temperature", "limb_darkening", "color_correction", *MODEL_OPTIONS,
    "time", "spot", "spot_radius", "spot_width", "spot_azimuth",
    "turbulence", "turbulence_seed", "turbulence_period", "opacity", "limb_law",
    "polarization", "field", "spectral_index", "source_redshift",
)  # fmt: skip


class Fate(enum.IntEnum):
    """Where a ray ends, going back from the camera."""

    DISK = 0
    CAPTURED = 1
    ESCAPED = 2


def trace(
    scene: Scene,
    x: ArrayLike,
    y: ArrayLike,
    *,
    order: int | None = None,
    precision: str = "double",
    step: float | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Sequence[int] | None = None,
) -> Hits:
    """Follow the rays through the points (x, y), in R_S, to their first hit on the disk.

    x and y broadcast. The hole is at the origin and the disk's axis along +y, whatever the scene's
    `center` and `position_angle`. With an `order`, only that crossing of the disk's plane can be a
    hit, whatever the ray met before it.
    """
    scene, _ = configure(scene)
    if order is not None:
        order = checked("order", order, Scene.OPTIONS["max_order"].parse)
        scene = scene.replace(max_order=order)
    settings = Settings(
        precision=precision or "double",
        step=step,
        backend=backend,
        threads=threads,
        devices=devices,
    )
    x, y = (
        checked_array(name, v, -_FARTHEST, _FARTHEST).copy() for name, v in (("x", x), ("y", y))
    )
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise InputError(f"x and y have shapes {x.shape} and {y.shape}: must broadcast") from None
    hits = first_hits(scene, settings, x, y, order or 0)
    return Hits(scene, settings, x, y, hits._replace(order=hits.order.astype(np.int32)))


def _geometry(scene: Scene, settings: Settings) -> Geometry:
    return geometry_of(scene, settings.precision or "double", settings.step)


def first_hits(
    scene: Scene, settings: Settings, x: Array, y: Array, min_order: int = 0
) -> Crossing:
    """In the shape of x."""
    geometry, backend = _geometry(scene, settings), get_backend(settings.backend, settings.devices)
    work = functools.partial(backend.first_hits, geometry, min_order=min_order)
    results = np.empty((len(Crossing._fields), x.size), geometry.dtype)
    return Crossing(*_in_chunks(work, results, settings, x, y))


def polarization_at(
    scene: Scene, settings: Settings, x: Array, y: Array, orders: Array
) -> Polarization:
    backend = get_backend(settings.backend, settings.devices)
    work = functools.partial(polarizations, backend, scene, settings.step)
    results = np.empty((len(Polarization._fields), x.size))
    return Polarization(*_in_chunks(work, results, settings, x, y, orders))


def escape_angles(scene: Scene, settings: Settings, x: Array, y: Array) -> Array:
    geometry, backend = _geometry(scene, settings), get_backend(settings.backend, settings.devices)
    work = functools.partial(backend.escape_angles, geometry)
    return _in_chunks(work, np.empty(x.size, geometry.dtype), settings, x, y)


def _in_chunks(
    work: Callable[..., Any], results: Array, settings: Settings, x: Array, *others: Array
) -> Array:
    size = get_backend(settings.backend, settings.devices).band_pixels // 4
    flat = [array.ravel() for array in (x, *others)]

    def run(start: int) -> None:
        part = slice(start, start + size)
        results[..., part] = work(*(array[part] for array in flat))

    for _ in threaded_map(run, range(0, x.size, size), workers_for(settings)):
        pass
    return results.reshape(results.shape[:-1] + x.shape)


class Hits:
    """What `trace` returns: arrays in the shape of its x and y.

    `order` is -1 for a miss, where `radius` (R_S), `azimuth` (radians), `redshift` and
    `emission_cosine` are NaN.
    """

    def __init__(self, scene: Scene, settings: Settings, x: Array, y: Array, at: Crossing) -> None:
        self.scene, self._settings, self.x, self.y = scene, settings, x, y
        self.order, self.radius, self.azimuth, self.redshift, self.emission_cosine = at.each(
            np.asarray
        )

    @functools.cached_property
    def escape_angle(self) -> Array:
        """The angle swept on the way to infinity; NaN unless the ray escapes.

        The paper's φ∞, which is π plus the deflection. It is traced when it is first asked for.
        """
        free = (self.order < 0) | (self.scene.transparent or bool(self.scene.opacity))
        angles = np.full(self.order.shape, np.nan, self.radius.dtype)
        angles[free] = escape_angles(self.scene, self._settings, self.x[free], self.y[free])
        return angles

    @functools.cached_property
    def delay(self) -> Array:
        """The light's travel time in R_S/c, less a constant of the camera's; NaN for a miss.

        What arrives at a time t left the disk at t − delay. It is traced when first asked for.
        """
        settings = self._settings
        backend = get_backend(settings.backend, settings.devices)
        work = functools.partial(delays, backend, self.scene, settings.step)
        results = np.empty(self.order.size, self.radius.dtype)
        return _in_chunks(work, results, settings, self.x, self.y, self.order)

    @property
    def evpa(self) -> Array:
        """The electric vector's angle in radians, from +y through −x, from 0 to π."""
        require_polarization(self.scene, "evpa")
        return np.asarray(half_turns(self._polarization.evpa.astype(self.radius.dtype)))

    @property
    def pitch_angle(self) -> Array:
        """Between the light and the magnetic field, as the gas sees it, from 0 to π."""
        if self.scene.camera_distance:
            raise InputError("pitch_angle: needs a distant camera; leave out camera_distance")
        return np.asarray(self._polarization.pitch_angle, self.radius.dtype)

    @functools.cached_property
    def _polarization(self) -> Polarization:
        return polarization_at(self.scene, self._settings, self.x, self.y, self.order)

    @functools.cached_property
    def fate(self) -> Array:
        """A `Fate` for each ray."""
        missed = np.where(np.isnan(self.escape_angle), Fate.CAPTURED, Fate.ESCAPED)
        return np.where(self.order >= 0, Fate.DISK, missed).astype(np.int8)

    def shade(self, **options: Any) -> Array:
        """The hits' colours as uint8 RGB, without tracing. Misses are black.

        A transparent disk is traced again, for what lies behind the first hits, and so is one with
        turbulence or an opacity. Turbulence is filtered by the spacing of a grid of x and y.
        `options` change the scene's look, its time or its disk's model, but not its geometry.
        """
        for name in options.keys() - _SHADING_OPTIONS:
            raise InputError(f"{name} needs a new trace; shade takes {', '.join(_SHADING_OPTIONS)}")
        edges: dict[str, Any] = {"r_in": self.scene.r_in, "r_out": self.scene.r_out}
        scene = self.scene.replace(sky="black", transparent_background=False, **edges | options)
        palette = palettes.picture_palette(scene, _geometry(scene, self._settings))
        hit = (self.order >= 0) & model_of(scene).shines
        if scene.turbulence or scene.opacity:
            return self._developed(scene, self._gas_light(scene, palette) * hit.ravel())
        light = np.zeros((3, 1, hit.size), np.float32)
        light[:, 0, hit.ravel()] = self._light(scene, palette, hit)
        behind = np.flatnonzero(hit) if scene.transparent else np.empty(0, int)
        for order in range(1, scene.max_order + 1):
            if (some := behind[self.order.ravel()[behind] < order]).size:
                x, y = self.x.ravel()[some], self.y.ravel()[some]
                hits = first_hits(scene, self._settings, x, y, order)
                later = Hits(
                    scene, self._settings, x, y, hits._replace(order=hits.order.astype(int))
                )
                met = hits.order == order
                light[:, 0, some[met]] += later._light(scene, palette, met)
        return self._developed(scene, light)

    def _light(self, scene: Scene, palette: Palette, chosen: Array) -> Array:
        hits = Crossing(*(getattr(self, name)[chosen] for name in Crossing._fields))
        spot = palette.spot
        hot = boost(spot, hits.radius, hits.azimuth, self.delay[chosen]) if spot.reach else 1
        light = shading.shade(palette, hits, scene.r_in, hot)
        if palette.polarizer.pitch.size:
            x, y = self.x[chosen], self.y[chosen]
            light *= shares(
                palette.polarizer, polarization_at(scene, self._settings, x, y, hits.order)
            )
        return light

    def _gas_light(self, scene: Scene, palette: Palette) -> Array:
        x, y, settings = self.x, self.y, self._settings
        gaps = np.hypot(np.diff(x), np.diff(y)) if x.ndim == 2 else np.empty(0)
        palette.gas.footprint = float(np.median(gaps)) if gaps.size else 0
        unit_grid = Grid(1, 1, 1, 0, 0, 1, 0)
        frame = Frame(_geometry(scene, settings), unit_grid, palette, np.zeros((1, 2)), ())
        work = functools.partial(
            get_backend(settings.backend, settings.devices).shade_points, frame
        )
        return _in_chunks(work, np.empty((4, x.size), "f4"), settings, x, y)[:3].reshape(3, 1, -1)

    def _developed(self, scene: Scene, light: Array) -> Array:
        return shading.develop(palettes.display_of(scene, 8), light).reshape(*self.x.shape, 3)

    def save(self, path: PathLike) -> Path:
        """Write an .npz file that `Hits.load` reads."""
        path = Path(path)
        ending_of(path, [".npz"])
        with replacing(path) as file:
            arrays = {name: getattr(self, name) for name in (*_STORED, "escape_angle", "fate")}
            npz.write(file, record.encode(self.scene.replace(sky="black"), self._settings), arrays)
        return path

    @classmethod
    def load(cls, path: PathLike) -> Hits:
        path = Path(path)
        if path.suffix.lower() != ".npz":
            raise InputError(f"{path}: saved hits are an .npz file")
        scene, settings = configure(record.decode(read_record(path), path))
        try:
            with np.load(path) as archive:
                x, y, *rest = (archive[name] for name in _STORED)
                hits = cls(scene, settings, x, y, Crossing(*rest))
                hits.escape_angle = archive["escape_angle"]
        except Exception:  # zipfile, zlib and NumPy each have their own
            raise InputError(f"{path} is damaged, or was not written by Hits.save") from None
        return hits

    def __repr__(self) -> str:
        return f"<Hits: {np.count_nonzero(self.order >= 0)} of {self.order.size} rays on the disk>"
