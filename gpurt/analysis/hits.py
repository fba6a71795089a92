"""Single rays: where each meets the disk, and what becomes of it."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.backends import get_backend
from gpurt.backends.base import Backend
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.compile.colours import display_of
from gpurt.compile.emitter import picture_emitter
from gpurt.compile.geometry import geometry_of
from gpurt.errors import InputError, warn
from gpurt.formats import npz
from gpurt.formats.files import PathLike, ending_of, replacing
from gpurt.formats.registry import read_record
from gpurt.physics import Array
from gpurt.physics.hit_record import BASIC_FIELDS, POLARIZATION_FIELDS, HitRecord
from gpurt.physics.hole import End
from gpurt.physics.polarization import Polarization, mod_pi
from gpurt.physics.shader import shade
from gpurt.rendering.executors.threads import threaded_map, workers_for
from gpurt.rendering.layers import on_sky, precise_fields
from gpurt.scene import Scene, record
from gpurt.scene.arrays import checked_array
from gpurt.scene.conditions import Output
from gpurt.scene.disks import MODEL_OPTIONS, model_of
from gpurt.scene.groups.camera import in_picture
from gpurt.scene.groups.disk import is_translucent, require_thin_disk
from gpurt.scene.groups.hole import lens_of
from gpurt.scene.groups.polarization import require_polarization
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.options import checked
from gpurt.scene.scene import with_lengths_in_rs
from gpurt.scene.settings import Settings, configure
from gpurt.scene.units import Number

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_POSITION = Number(-1e12, 1e12, "R_S")
_STORED = ("x", "y", *BASIC_FIELDS)
_SHADING_OPTIONS = (
    "shading", "colormap", "exposure", "exposure_temperature", "saturation", "frequency", "disk",
    "mass", "mdot", "peak_temperature", "limb_darkening", "color_correction", *MODEL_OPTIONS,
    "time", "spot", "spot_radius", "spot_width", "spot_azimuth",
    "turbulence", "turbulence_seed", "turbulence_period", "opacity", "limb_law",
    "polarization", "field", "spectral_index", "source_redshift", "doppler", "tone_curve", "dither",
)  # fmt: skip


class Fate(enum.IntEnum):
    """Where a ray ends, going back from the camera."""

    DISK = 0
    CAPTURED = 1  # by a horizon or a singularity
    ESCAPED = 2
    THROAT = 3  # through a wormhole, to the sky on its other side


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
    """Follow the rays through the points (x, y) to their first hit on the disk.

    x and y broadcast, and are in R_S unless they have a unit. The hole is at the origin and the
    disk's axis along +y, whatever the scene's `center` and `position_angle`. With an `order`, only
    that crossing of the disk's plane can be a hit, whatever the ray met before it.
    """
    scene, settings = configure(scene)
    require_thin_disk(scene, "trace")
    warn_of_idle_options(scene, settings, Output.HITS)
    if order is not None:
        order = checked("order", order, Scene.OPTIONS["max_order"].parse)
        scene = scene.replace(max_order=order)
    hardware = {"backend": backend, "threads": threads, "devices": devices}
    settings = Settings(precision=precision or "double", step=step, **hardware)
    x = checked_array("x", x, _POSITION, functools.partial(in_picture, scene)).copy()
    y = checked_array("y", y, _POSITION, functools.partial(in_picture, scene)).copy()
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise InputError(f"x and y have shapes {x.shape} and {y.shape}: must broadcast") from None
    geometry = _geometry(scene, settings)

    def work(backend: Backend, x: Array, y: Array) -> Sequence[Array]:
        return backend.trace(geometry, (x, y), BASIC_FIELDS, order or 0)[: len(BASIC_FIELDS)]

    orders, *rest = _in_chunks(work, len(BASIC_FIELDS), geometry.dtype, settings, x, y)
    return Hits(scene, settings, x, y, HitRecord(orders.astype(np.int32), *rest))


def _geometry(scene: Scene, settings: Settings) -> Geometry:
    return geometry_of(scene, settings.precision or "double", settings.step)


def escaping_rays(scene: Scene, settings: Settings, x: Array, y: Array) -> Array:
    """Rows of the angle swept, and of the sky's longitude, latitude and g, and 1 for a ray that has
    passed a throat; NaN if captured."""
    geometry = _geometry(scene, settings)

    def work(backend: Backend, x: Array, y: Array) -> Array:
        swept, *direction, beyond = backend.escape(geometry, (x, y))
        return np.array([swept, *on_sky(scene, geometry.camera, x, y, np.array(direction)), beyond])

    return _in_chunks(work, 5, geometry.dtype, settings, x, y)


def _in_chunks(
    work: Callable[..., Any], rows: int, dtype: Any, settings: Settings, *arrays: Array
) -> Array:
    """The rows that work(backend, *arrays) gives, in the arrays' shape, computed on threads."""
    backend, flat = get_backend(settings.backend, settings.devices), [a.ravel() for a in arrays]
    results, size = np.empty((rows, flat[0].size), dtype), backend.band_pixels // 4

    def run(start: int) -> None:
        part = slice(start, start + size)
        results[:, part] = work(backend, *(array[part] for array in flat))

    for _ in threaded_map(run, range(0, flat[0].size, size), workers_for(settings)):
        pass
    return results.reshape(rows, *arrays[0].shape)


class Hits:
    """What `trace` returns: arrays in the shape of its x and y.

    `order` is -1 for a miss, where `radius` (R_S), `azimuth` (radians), `redshift` and
    `emission_cosine` are NaN.
    """

    def __init__(self, scene: Scene, settings: Settings, x: Array, y: Array, at: HitRecord) -> None:
        self.scene, self._settings, self.x, self.y = scene, settings, x, y
        basic = map(np.asarray, at[: len(BASIC_FIELDS)])
        self.order, self.radius, self.azimuth, self.redshift, self.emission_cosine = basic

    @functools.cached_property
    def escape_angle(self) -> Array:
        """The angle swept on the way to infinity; NaN unless the ray escapes, to either sky.

        The paper's φ∞, which is π plus the deflection. It is traced when it is first asked for.
        """
        return self._escapes[0, ...]

    @property
    def sky_longitude(self) -> Array:
        """Where the ray meets the sky's map, in radians to the right of the map's middle, from −π
        to π; NaN unless the ray escapes. It is traced when it is first asked for."""
        return self._escapes[1, ...]

    @property
    def sky_latitude(self) -> Array:
        """The same in radians above the map's equator, which is the disk's plane."""
        return self._escapes[2, ...]

    @property
    def sky_redshift(self) -> Array:
        """The g of the sky's light: its frequency at the camera over that far away."""
        return self._escapes[3, ...]

    @functools.cached_property
    def _escapes(self) -> Array:
        free = (self.order < 0) | is_translucent(self.scene)
        rows = np.full((5, *self.order.shape), np.nan, self.radius.dtype)
        rows[:, free] = escaping_rays(self.scene, self._settings, self.x[free], self.y[free])
        return rows

    @functools.cached_property
    def delay(self) -> Array:
        """The light's travel time in R_S/c, less a constant of the camera's; NaN for a miss.

        What arrives at a time t left the disk at t − delay. It is traced when first asked for.
        """
        return self._precise(self.scene, ["delay"])[0, ...].astype(self.radius.dtype)

    @property
    def evpa(self) -> Array:
        """The electric vector's angle in radians, from +y through −x, from 0 to π."""
        require_polarization(self.scene, "evpa")
        return np.asarray(mod_pi(self._polarization.evpa.astype(self.radius.dtype)))

    @property
    def pitch_angle(self) -> Array:
        """The angle between the light and the magnetic field, in the gas's frame, from 0 to π."""
        if self.scene.camera_distance:
            raise InputError("pitch_angle: needs a distant camera; leave out camera_distance")
        return np.asarray(self._polarization.pitch_angle, self.radius.dtype)

    @functools.cached_property
    def _polarization(self) -> Polarization:
        return Polarization(*self._precise(self.scene, POLARIZATION_FIELDS))

    def _precise(self, scene: Scene, fields: Sequence[str]) -> Array:
        def work(backend: Backend, *rays: Array) -> Array:
            return precise_fields(backend, scene, self._settings.step, fields, *rays)

        return _in_chunks(work, len(fields), float, self._settings, self.x, self.y, self.order)

    @functools.cached_property
    def fate(self) -> Array:
        """A `Fate` for each ray."""
        missed = np.where(np.isnan(self.escape_angle), Fate.CAPTURED, Fate.ESCAPED)
        if lens_of(self.scene).end is End.THROAT:
            missed = np.where(self._escapes[4] > 0, Fate.THROAT, missed)
        return np.where(self.order >= 0, Fate.DISK, missed).astype(np.int8)

    def shade(self, **options: Any) -> Array:
        """The hits' colours as uint8 RGB, without tracing. Misses are black.

        A transparent disk is traced again, for what lies behind the first hits, and so is one with
        turbulence, an opacity or a `doppler`. Turbulence is filtered by the spacing of a grid of x
        and y. `options` change the scene's look, time or disk model, but not its geometry. A
        thick disk is shaded as the flat one, on which the hits lie.
        """
        for name in options.keys() - _SHADING_OPTIONS:
            raise InputError(f"{name} needs a new trace; shade takes {', '.join(_SHADING_OPTIONS)}")
        edges: dict[str, Any] = {"r_in": self.scene.r_in, "r_out": self.scene.r_out}
        scene = with_lengths_in_rs(self.scene)
        plain: dict[str, Any] = {"sky": "black", "transparent_background": False, "thickness": None}
        if scene.spot_flux:
            warn("shade leaves out a spot's own light, as these are the hits on the disk")
        scene = scene.replace(**plain | edges | {"spot_flux": None} | options)
        if options:
            warn_of_idle_options(scene, self._settings, Output.PICTURE, options)
        geometry = _geometry(scene, self._settings)
        emitter, hit = picture_emitter(scene, geometry), (self.order >= 0) & model_of(scene).shines
        light = np.zeros((len(emitter.channels), *hit.shape), np.float32)
        if geometry.disk.transparent or emitter.has_pattern or emitter.doppler_removed:
            x, y = self.x, self.y
            gaps = np.hypot(np.diff(x), np.diff(y)) if x.ndim == 2 else np.empty(0)
            spacing = float(np.median(gaps)) if gaps.size else 0
            frame = Frame(geometry, Grid(1, 1, 1), emitter, np.zeros((1, 2)), footprint=spacing)

            def work(backend: Backend, *rays: Array) -> Array:
                return backend.shade_points(frame, *rays)[:-1]

            rays = x[hit], y[hit], self.order[hit]
            light[:, hit] = _in_chunks(work, len(light), np.float32, self._settings, *rays)
        else:
            fields = {name: getattr(self, name) for name in BASIC_FIELDS}
            if emitter.spot:
                fields["delay"] = self.delay
            if emitter.polarization and emitter.polarization.pitch_factor:
                polarization = self._precise(scene, POLARIZATION_FIELDS)
                fields |= zip(POLARIZATION_FIELDS, polarization, strict=True)
            else:  # scattering changes no intensity
                emitter = emitter._replace(polarization=None)
            light[:, hit] = shade(emitter, HitRecord(**{k: v[hit] for k, v in fields.items()}))[0]
        columns = max(np.atleast_1d(hit).shape[-1], 1)
        pixels = display_of(scene, 8).tonemap(light.reshape(len(light), -1, columns))
        return pixels.reshape(*hit.shape, 3)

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
                hits = cls(scene, settings, x, y, HitRecord(*rest))
                hits.escape_angle = archive["escape_angle"]
        except Exception:  # zipfile, zlib and NumPy each have their own
            raise InputError(f"{path} is damaged, or was not written by Hits.save") from None
        return hits

    def __repr__(self) -> str:
        return f"<Hits: {np.count_nonzero(self.order >= 0)} of {self.order.size} rays on the disk>"
