"""A render as calibrated numbers: the flux in each pixel, its unit, and its convergence."""

import math
from collections.abc import Iterable

import numpy as np

from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import flux_channels
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.physics.constants import FWHM, JANSKY
from gpurt.physics.polarization import mod_pi, rotated_stokes
from gpurt.physics.shader import is_stokes, order_of
from gpurt.rendering import warnings
from gpurt.rendering.flux_scale import flux_scale
from gpurt.rendering.layers import depth_layers, hit_layers, sky_layers
from gpurt.rendering.plan import Plan
from gpurt.rendering.sampling.patterns import frame_of
from gpurt.rendering.sampling.pilot import DiskPilot
from gpurt.rendering.sampling.subdivision import with_mean_eddies
from gpurt.rendering.warnings import TOLERANCE
from gpurt.scene import Scene
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.camera import image_radius, radians_per_rs
from gpurt.scene.groups.disk import is_volume, require_thin_disk
from gpurt.scene.groups.motion import STEADY, changes, shines
from gpurt.scene.groups.polarization import is_polarized, require_polarization
from gpurt.scene.settings import (
    DEPTH_LAYERS,
    LAYERS,
    LAYERS_BY_ORDER,
    ORDER_LAYERS,
    SKY_LAYERS,
    STOKES_BY_ORDER,
    STOKES_LAYERS,
)

# The options that frame a picture. Without them it shows the whole disk.
UNFRAMED = dict.fromkeys(("fov", "view_angle", "center", "blur", "camera_yaw", "camera_pitch"))
# Spacings in R_S of the rays of `samples`. Below the first a plain disk's flux is converged, and
# above the second none is.
_FINE_RAYS, _COARSE_RAYS = 0.02, 0.2


def measure(plan: Plan, names: Iterable[str]) -> dict[str, Array]:
    """Arrays by name: `intensity`, `q`, `u`, `v`, `nK`, `nK_q` and the other layers.
    Row 0 is the top.

    Those that the same rays give come too, so that a caller can keep them.
    """
    names = list(names)
    found: dict[str, Array] = {}
    of_hits = () if is_volume(plan.scene) else LAYERS
    if any(name not in (*of_hits, *DEPTH_LAYERS, *SKY_LAYERS) for name in names):
        found |= _fluxes(plan, [name for name in names if name in ORDER_LAYERS])
    if set(names) & set(DEPTH_LAYERS):
        found |= depth_layers(plan)
    if set(names) & set(SKY_LAYERS):
        found |= sky_layers(plan)
    if set(names) & set(of_hits):
        found |= hit_layers(plan, names)
    elif "evpa" in names:  # hot gas has no one hit, so this is the angle of the pixel's light
        q, u = found["q"], found["u"]
        found["evpa"] = np.where((q != 0) | (u != 0), mod_pi(np.arctan2(u, q) / 2), np.nan)
    return found


def check_layers(scene: Scene, names: Iterable[str]) -> None:
    for name in names:
        if name in LAYERS and name != "evpa":
            require_thin_disk(scene, f"the layer {name}")
        if (name in DEPTH_LAYERS or name.endswith("v")) and not is_volume(scene):
            raise InputError(f"layers = {name}: needs hot gas, such as disk = riaf")
        if name in (*STOKES_LAYERS, *STOKES_BY_ORDER, "evpa"):
            require_polarization(scene, f"layers = {name}")
        if name in ORDER_LAYERS and (order := order_of(name)) > scene.max_order:
            raise InputError(f"layers = {name}: needs max_order {order}, not {scene.max_order}")


def unscaled_planes(plan: Plan, channels: tuple[str, ...]) -> dict[str, Array]:
    """Those channels and their `error` in the emitter's own unit, with no check of the flux."""
    light = np.moveaxis(plan.for_data(channels).assemble(_band_light), -1, 0)
    planes = dict(zip((*channels, "error"), np.ascontiguousarray(light, float), strict=True))
    if is_stokes(channels) and (angle := plan.scene.position_angle):
        q, u = channels[1:3]
        planes[q], planes[u] = rotated_stokes(planes[q], planes[u], angle)
    return planes


def unscaled_sum(plan: Plan) -> float:
    """The intensity of a plan for data, in the emitter's unit, summed over its area in R_S²."""
    return float(plan.assemble(_band_light)[..., 0].sum(dtype=float)) * plan.grid.pixel**2


def _band_light(plan: Plan, rows: range) -> Array:
    return plan.light(rows).transpose(1, 2, 0)


def _fluxes(plan: Plan, by_order: list[str]) -> dict[str, Array]:
    scene, area, found = plan.scene, plan.grid.pixel**2, dict[str, Array]()
    orders, stokes = [name for name in by_order if name in LAYERS_BY_ORDER], flux_channels(scene)
    passes = [("intensity", *orders[first : first + 2]) for first in range(0, len(orders), 2)]
    for order in sorted({order_of(name) for name in by_order if name in STOKES_BY_ORDER}):
        passes.append(("intensity", *(f"n{order}_{name}" for name in stokes[1:])))
    if is_polarized(scene) or not passes:
        passes.append(stokes)
    for channels in passes:
        found |= unscaled_planes(data := plan.for_data(channels), channels)
    total, error = float(found["intensity"].sum()) * area, float(found.pop("error").sum()) * area
    scale = checked_scale(data, total, error)
    for order in dict.fromkeys(map(order_of, by_order)):
        _check_order(plan, order)
    for array in found.values():
        array *= scale
    return found


def checked_scale(data: Plan, total: float, error: float) -> float:
    """The factor from a pixel's light to its flux, with any warnings. `total` and `error` are those
    planes of `unscaled_planes`, summed over their area in R_S²."""
    if error > TOLERANCE * total:
        advice = "; try precision = double" if data.precision == "single" else ""
        off = f"off by {error / total:.1%}" if error < total else "far off"
        warn(f"the flux did not converge, and may be {off}{advice}")
    return (_checked_gas_scale if is_volume(data.scene) else _checked_disk_scale)(data, total)


def _checked_gas_scale(data: Plan, total: float) -> float:
    """The factor from a pixel's light to its flux. Any total_flux has set the density already."""
    from gpurt.rendering.volume import checks

    scene, grid, unit = data.scene, data.grid, data.data_emitter[1]

    def converged() -> float:
        return unscaled_sum(auto := data.varied(samples=None)) * auto.data_emitter[1]

    width, samples = grid.pixel * grid.width, data.settings.samples
    checks.check_frame(scene, data.prepass, samples, width, total * unit, converged)
    checks.about_model(scene, data.prepass)
    warnings.about_flux(scene)
    return unit * (grid.pixel * radians_per_rs(scene)) ** 2 / JANSKY


def _checked_disk_scale(data: Plan, total: float) -> float:
    """The factor from a pixel's light to its flux, which any total_flux decides."""
    scene, area, unit = data.scene, data.grid.pixel**2, data.data_emitter[1]
    _check_flux(data, total)
    check_steps(data)
    beside_flare = data.data_emitter[0].disk
    if not unit:
        warnings.about_cold(scene)
    elif not beside_flare or beside_flare.gain:  # else the flare has all the light
        warnings.about_wien_tail(scene, data.geometry, total, data.width * data.height * area)

    def steady_sum() -> float:
        if not (total and changes(scene)):
            return total
        return unscaled_sum(steady := data.varied(**STEADY)) * steady.data_emitter[1] / unit

    if flux_unit(scene):
        scale = flux_scale(scene, unit, steady_sum) * area
        warnings.about_flux(scene)
    else:
        warn("this disk has no temperature, so its intensity has no unit; give total_flux")
        scale = unit / data.varied(**STEADY).data_emitter[1] if changes(scene) else 1.0
    return scale


def _check_flux(plan: Plan, total: float) -> None:
    """Warns if the flux has not converged, or if the frame cuts some of it off.

    Unless the frame and the sampling are surely enough, it renders the whole disk to compare.
    """
    scene, grid, samples = plan.scene, plan.grid, plan.settings.samples
    if not shines(scene):
        return
    fitted = "fov" not in scene.given and not any(scene.center)
    is_whole = fitted or grid.margin > image_radius(scene) + 3 * scene.blur / FWHM
    is_whole &= not scene.camera_distance
    thin = scene.r_out - scene.r_in < 1 or changes(scene) or emission_of(scene).model.bright_lines()
    sparse = samples and (
        grid.pixel / samples > _FINE_RAYS or thin or abs(plan.geometry.camera.cos_i) < 0.05
    )
    if sparse and grid.pixel > _COARSE_RAYS * (samples or 1):
        warn(f"with samples = {samples} the flux is not converged; leave samples at auto")
        total, sparse = total if is_whole else unscaled_sum(plan.varied(samples=None)), False
    if is_whole and not sparse:
        return

    around = {"projection": "equirectangular"} if scene.camera_distance else {}
    entire = None if samples or around else plan.unblurred_sum(image_radius(scene))
    if entire is None:
        entire = unscaled_sum(plan.varied(**UNFRAMED, **around, res=16, samples=None, layers=None))
    if sparse:
        sampled, total = total, entire if is_whole else unscaled_sum(plan.varied(samples=None))
        warnings.about_samples(samples or 1, sampled, total)
    warnings.about_cut_off(scene, grid.pixel * grid.width, total, entire)


def check_steps(plan: Plan) -> None:
    """Warns if the flux of a thick disk depends on the steps through it."""
    if not plan.geometry.disk.mu_max:
        return
    frame = frame_of(plan.geometry, plan.grid, plan.data_emitter[0], plan.settings.samples)
    change = DiskPilot(plan.local_backend, with_mean_eddies(frame)).change_with_half_step()
    if change * 4 / 3 > TOLERANCE:  # the error of the midpoint rule goes as the step's square
        warn(
            f"the flux of this thick disk is not converged, as half the step changes it by "
            f"{change:.1%}; try step = {plan.step / 4:.2g}"
        )


def _check_order(plan: Plan, order: int) -> None:
    """Each order's ring is e^π times as thin as the last. Order 2 needs rays 0.003 R_S apart."""
    samples = plan.settings.samples
    too_sparse = plan.grid.pixel / (samples or 7) > 0.01 * math.exp(np.pi * (2 - order) / 2)
    if too_sparse and order > (0 if samples else plan.last_order):
        listed = f"ask for it in layers, as in layers = n{order}" if order < 6 else "zoom in"
        advice = "use samples = auto" if samples else listed
        warn(f"the flux of n{order} is not converged, as its ring is too thin; {advice}")
