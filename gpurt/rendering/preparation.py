"""Joins a frame's kernel parameters, its pixel sampler and any beam or bloom into a `BandLight`."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gpurt.backends.base import Backend
from gpurt.backends.compositor import BandLight
from gpurt.backends.hit_cache import view_cache
from gpurt.backends.params import Frame, Geometry, Grid
from gpurt.compile.colours import log_decades
from gpurt.compile.gas import has_soft_rim
from gpurt.compile.geometry import geometry_of
from gpurt.compile.sky import sky_of
from gpurt.compile.thick_disk import billowing
from gpurt.errors import warn
from gpurt.physics.constants import FWHM
from gpurt.physics.shader import Emitter
from gpurt.rendering.sampling import patterns, pixel_samplers
from gpurt.scene import Scene
from gpurt.scene.groups.disk import is_thick
from gpurt.scene.groups.look import beam_covariance, is_elliptical
from gpurt.scene.groups.motion import has_spot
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
    if scene.disk == "none" and not (has_background or geometry.flare):
        warn("with no disk and a black sky the picture is black; try sky = grid or stars")
    if geometry.gas_effects and not settings.motion_blur:
        cache = view_cache(fingerprint(scene.replace(time=None), settings), scene.time)
    frame = patterns.frame_of(geometry, grid, emitter, settings.samples)
    if billowing(scene):
        frame = patterns.for_thick_disk(frame)
    elif emitter.turbulence:
        frame = patterns.for_turbulence(frame)
    frame = patterns.for_volume(frame) if emitter.volume else frame
    if decades := log_decades(scene):  # which shows the edges of faint gas too
        frame = frame._replace(dark_level=min(frame.dark_level, 10**-decades))
    frame = frame._replace(has_soft_rim=has_soft_rim(scene, grid.pixel))
    return frame._replace(
        has_background=has_background, clear_outside=not sky, sky=sky, cache=cache
    )


def prepare_picture(
    scene: Scene,
    settings: Settings,
    backend: Backend,
    frame: Frame,
    kept_bands: list[range] | None,
    frame_of: Callable[[Scene], Frame],
) -> PreparedFrame:
    """`kept_bands` are the picture's bands, if their light is kept for bloom to be made from it.
    `frame_of` gives the frames of the instants of any motion blur."""
    backend.prepare(frame, bool(scene.blur or scene.bloom or settings.motion_blur))
    exact, sigma = _spot_geometry(scene), _beam_sigma(scene, frame)
    sampler = functools.partial(pixel_samplers.for_picture, backend, settings.depth, exact)
    sharp = functools.partial(_with_beam, sampler, scene, samples=settings.samples)
    if settings.motion_blur:
        from gpurt.rendering.shutter import with_motion_blur

        is_plain = not (sigma or pixel_samplers.subdivides_picture(frame))
        whole = None if is_plain else lambda instant: sharp(instant).light
        light = with_motion_blur(scene, settings, frame, frame_of, whole)
        unblurred = None
    else:
        light, unblurred = (prepared := sharp(frame)).light, prepared.unblurred
    steps = list["Step"]()
    if scene.bloom:
        from gpurt.rendering.filters import lens

        bloom = lens.Bloom(scene.bloom, scene.bloom_radius, scene.bloom_threshold)
        is_draft = settings.samples == 1
        light, steps = lens.with_bloom(light, sampler, frame, sigma, bloom, is_draft, kept_bands)
    device = next(_devices) if kept_bands or unblurred or (sigma and settings.motion_blur) else None
    return PreparedFrame(frame, light, device, unblurred, steps)


def prepare_data(
    scene: Scene, settings: Settings, backend: Backend, frame: Frame, last_order: int
) -> PreparedFrame:
    """Calibrated data, in which the flux of each image up to `last_order` is converged."""
    sampler = functools.partial(pixel_samplers.for_data, backend, last_order, _spot_geometry(scene))
    prepared = _with_beam(sampler, scene, frame, settings.samples, is_data=True)
    return prepared._replace(device=next(_devices) if prepared.unblurred else None)


def _spot_geometry(scene: Scene) -> Geometry | None:
    """The geometry in which subdivision finds the images of any spot on a flat disk."""
    if not has_spot(scene) or is_thick(scene):
        return None
    return geometry_of(scene, "double", None, extrapolate=True, unbounded=True)


def _beam_sigma(scene: Scene, frame: Frame) -> float:
    """In pixels."""
    return scene.blur / FWHM / frame.grid.pixel


def _with_beam(
    sampler: pixel_samplers.PixelSampler,
    scene: Scene,
    frame: Frame,
    samples: int | None,
    is_data: bool = False,
) -> PreparedFrame:
    if not (sigma := _beam_sigma(scene, frame)):
        return PreparedFrame(frame, sampler(frame, 0))
    from gpurt.rendering.filters import lens

    if is_elliptical(scene):
        covariance = beam_covariance(scene) / frame.grid.pixel**2
        light = lens.with_elliptical_beam(sampler, frame, covariance, samples)
    else:
        light = lens.with_beam(sampler, frame, sigma, samples, is_data)
    return PreparedFrame(frame, light, unblurred=lens.kept_under(light))
