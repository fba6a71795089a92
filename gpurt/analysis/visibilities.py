"""What an interferometer measures: the Fourier transform of the calibrated picture.

The photon ring needs small pixels, and a wide disk a wide frame. So the light is divided among
nested frames by smooth radial windows that add up to 1. Each frame gets pixels that resolve the
longest baseline, or as many as its own light has structure for.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from gpurt.compile.emitter import flux_channels
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.physics.fourier import PixelTransform
from gpurt.rendering.flux import UNFRAMED, checked_scale, unscaled_planes
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import require_scale
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.camera import image_radius, radians_per_rs
from gpurt.scene.groups.disk import require_disk
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.look import beam_covariance, require_true_physics
from gpurt.scene.groups.polarization import require_polarization
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import HARDWARE, configure
from gpurt.scene.units import Number

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_BASELINE = Number(-1e30, 1e30)
_FEW_WAVELENGTHS = 1e4  # a longest baseline below this was more likely meant in Gλ
_PIXELS_A_FRINGE = 8
_LEAST_SIDE, _MAX_SIDE = 256, 4096
_INNERMOST, _ZOOM = 10, 4  # the first frame's half width in R_S, and the ratio of two frames
_WINDOW = (0.65, 0.08)  # where a window falls to a half, and its σ, over the frame's half width
# Amplitudes over the total flux: one that may be left out, and one that draws a warning if it is.
_NEGLIGIBLE, _NOTABLE = 2e-5, 1e-4


def visibilities(
    scene: Scene, u: ArrayLike, v: ArrayLike, *, stokes: bool = False, **options: Any
) -> Array:
    """The complex visibilities in Jy, at baselines in wavelengths: u to the east, v to the north.

    V = ∫ I exp(+2πi (u l + v m)) as in ehtim, with the hole at the phase centre. All the light
    counts, whatever `fov` is, and any `blur` tapers it. With `stokes`, a new first axis has I, Q
    and U, and V of hot gas. `options` choose the hardware.
    """
    east, north = checked_array("u", u, _BASELINE), checked_array("v", v, _BASELINE)
    try:
        baselines = np.array(np.broadcast_arrays(east, north))
    except ValueError:
        raise InputError(f"u, v: the shapes {east.shape} and {north.shape} do not match") from None
    scene, settings = configure(scene, options)
    _check(scene, stokes)
    warn_of_idle_options(scene, settings, Output.VISIBILITIES | Output.STOKES, options)
    if 0 < abs(baselines).max(initial=0) < _FEW_WAVELENGTHS:
        warn("u and v are in wavelengths; if Gλ is meant, multiply them by 1e9")
    if not flux_unit(scene):
        warn("this disk has no temperature, so its flux is taken as 1; give total_flux")
        scene = scene.replace(total_flux=1)

    cycles = baselines.reshape(2, -1) * radians_per_rs(scene)  # for each R_S
    taper = np.exp(-2 * np.pi**2 * (cycles * (beam_covariance(scene) @ cycles)).sum(axis=0))
    hardware = {name: getattr(settings, name) for name in (*HARDWARE, "step")}
    whole = {"fov": 2.05 * image_radius(scene), "res": _LEAST_SIDE}
    plan = Plan(*configure(scene, hardware, UNFRAMED, whole), channels=flux_channels(scene))
    taper *= taper > _NEGLIGIBLE / 10  # and then its baseline needs no small pixels
    found: Array = _transform(plan, cycles * (taper > 0)) * taper
    found = found.reshape(len(found), *baselines.shape[1:])
    return found if stokes else found[0]


def _check(scene: Scene, stokes: bool) -> None:
    if scene.camera_distance:
        raise InputError("visibilities need a distant observer, so no camera_distance")
    if not scene.spot_flux:
        require_disk(scene, "a visibility")
    if stokes:
        require_polarization(scene, "stokes")
    require_true_physics(scene, "a visibility")
    require_scale(scene)


class _Part(NamedTuple):
    """The light of one frame, in the emitter's unit and summed over areas in R_S²."""

    values: Array  # by Stokes parameter and baseline
    total: float
    error: float
    reach: float  # the cycles for each R_S beyond which its values are given as 0
    left_out: float  # about the greatest amplitude there; 0 if no baseline is so long


def _transform(whole: Plan, cycles: Array) -> Array:
    """By Stokes parameter and baseline. `whole` is a plan for data that frames all the light."""
    half_widths, widest = [_INNERMOST * hole_of(whole.scene).relative_size], whole.scene.fov / 2
    while 1.3 * half_widths[-1] < widest:
        half_widths.append(_ZOOM * half_widths[-1])
    half_widths[-1] = widest

    parts, longest = list[_Part](), float(abs(cycles).max(initial=0))
    for index, half in enumerate(half_widths):
        inner, outer = half_widths[index - 1] if index else 0, half if half < widest else math.inf
        needed = 32 * math.ceil(2 * half * longest * _PIXELS_A_FRINGE / 32 * (1 + 1e-9))
        most = min(max(needed, _LEAST_SIDE), _MAX_SIDE)
        side = _LEAST_SIDE if index else most  # the photon ring has structure on every scale
        while True:
            plan = whole.varied(fov=2 * half, res=side).with_gas_of(whole)
            part = _part(plan, inner, outer, cycles)
            so_far = part.total + sum(each.total for each in parts)
            if side == most or part.left_out < _NEGLIGIBLE * so_far:
                break
            side = min(2 * side, most)
        parts.append(part)

    total, error = (sum(getattr(part, name) for part in parts) for name in ("total", "error"))
    worst = max(parts, key=lambda part: part.left_out)
    if worst.left_out > _NOTABLE * total:
        warn(
            f"beyond {worst.reach / radians_per_rs(whole.scene) / 1e9:.3g} Gλ the visibilities are "
            f"not converged, and may be off by {worst.left_out / total:.1g} of the total flux"
        )
    scale = checked_scale(whole, total, error) / whole.grid.pixel**2
    return np.asarray(sum(part.values for part in parts) * scale)


def _part(plan: Plan, inner: float, outer: float, cycles: Array) -> _Part:
    """Of the light between the windows of frames with those half widths."""
    pixel, limit = plan.grid.pixel, 1 / _PIXELS_A_FRINGE
    distance = np.hypot(*plan.grid.band(range(plan.height)))
    weights = (_window(distance, outer) - _window(distance, inner)) * pixel**2
    *planes, error = unscaled_planes(plan, flux_channels(plan.scene)).values()
    transforms = [PixelTransform(plane * weights, limit) for plane in planes]
    values = np.array([transform(*cycles * pixel) for transform in transforms])
    is_cut = (abs(cycles) * pixel > limit).any()
    left_out = transforms[0].highest_beyond(0.8 * limit) if is_cut else 0
    sums = (float((plane * weights).sum()) for plane in (planes[0], error))
    return _Part(values, next(sums), next(sums), limit / pixel, left_out)


def _window(distance: Array, half_width: float) -> Array | float:
    if half_width in (0, math.inf):
        return float(half_width > 0)
    return np.asarray(ndtr((_WINDOW[0] - distance / half_width) / _WINDOW[1]))
