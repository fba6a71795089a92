"""Joins a frame's kernel parameters, its pixel sampler and any beam or bloom into a `BandLight`."""

import functools
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from gpurt.backends.base import Backend
from gpurt.backends.compositor import BandLight
from gpurt.backends.hit_cache import view_cache
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.compile.gas import has_soft_rim
from gpurt.compile.geometry import geometry_of
from gpurt.compile.sky import sky_of
from gpurt.errors import warn
from gpurt.physics.constants import FWHM
from gpurt.physics.shader import Emitter
from gpurt.rendering.sampling import patterns, pixel_samplers
from gpurt.scene import Scene
from gpurt.scene.record import fingerprint
from gpurt.scene.settings import Settings

if TYPE_CHECKING:
    from gpurt.rendering.filters.kept_light import Step

_devices = itertools.count()


class PreparedFrame(NamedTuple):
    frame: Frame
    light: BandLight
    device: int | None = None  # for `Backend.compose`, if bands share light that is kept
    unblurred: tuple[Grid, BandLight] | None = None  # the light under a beam, if that is kept
    before_bloom: "Sequence[Step]" = ()  # they make the light from which the glow comes


def picture_frame(
    scene: Scene, settings: Settings, geometry: Geometry, grid: Grid, emitter: Emitter
) -> Frame:
    """The kernel parameters of a picture, with its sky and the pattern of rays for its gas."""
    sky = sky_of(scene, geometry.camera, grid)
    has_background, cache = bool(sky or scene.transparent_background), None
    if scene.disk == "none" and not has_background:
        warn("with no disk and a black sky the picture is black; try sky = grid or stars")
    if geometry.gas_effects:
        cache = view_cache(fingerprint(scene.replace(time=None), settings), scene.time)
    frame = patterns.frame_of(geometry, grid, emitter, settings.samples)
    frame = patterns.for_turbulence(frame) if emitter.turbulence else frame
    frame = patterns.for_volume(frame) if emitter.volume else frame
    frame = frame._replace(has_soft_rim=has_soft_rim(scene, grid.pixel))
    return frame._replace(has_background=has_background, sky=sky, cache=cache)


def prepare_picture(
    scene: Scene, settings: Settings, backend: Backend, frame: Frame, kept_bands: list[range] | None
) -> PreparedFrame:
    """`kept_bands` are the picture's bands, if their light is kept for bloom to be made from it."""
    backend.prepare(frame, bool(scene.blur or scene.bloom))
    exact = _spot_geometry(scene)
    sampler = functools.partial(pixel_samplers.for_picture, backend, settings.depth, exact)
    return _with_filters(scene, settings, frame, sampler, is_data=False, kept_bands=kept_bands)


def prepare_data(
    scene: Scene, settings: Settings, backend: Backend, frame: Frame, last_order: int
) -> PreparedFrame:
    """Calibrated data, in which the flux of each image up to `last_order` is converged."""
    sampler = functools.partial(pixel_samplers.for_data, backend, last_order, _spot_geometry(scene))
    return _with_filters(scene, settings, frame, sampler, is_data=True)


def _spot_geometry(scene: Scene) -> Geometry | None:
    """The geometry in which subdivision finds the images of any spot."""
    if not scene.spot:
        return None
    return geometry_of(scene, "double", None, extrapolate=True, unbounded=True)


def _with_filters(
    scene: Scene,
    settings: Settings,
    frame: Frame,
    sampler: pixel_samplers.PixelSampler,
    *,
    is_data: bool,
    kept_bands: list[range] | None = None,
) -> PreparedFrame:
    """The sampler's light under any beam and, unless it is data, with any bloom."""
    sigma, bloom = scene.blur / FWHM / frame.grid.pixel, 0 if is_data else scene.bloom
    if not (sigma or bloom):
        return PreparedFrame(frame, sampler(frame, 0))
    from gpurt.rendering.filters import lens

    light = lens.with_beam(sampler, frame, sigma, settings.samples, is_data)
    unblurred, steps = lens.kept_under(light), list["Step"]()
    if bloom:
        light, steps = lens.with_bloom(
            light, sampler, frame, sigma, bloom, settings.samples == 1, kept_bands
        )
    device = next(_devices) if kept_bands or unblurred else None
    return PreparedFrame(frame, light, device, unblurred, steps)
