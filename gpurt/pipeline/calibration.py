"""A render as numbers: the flux in each pixel, and the layers that go with it."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from gpurt.backends.crossing import Crossing, Polarization, half_turns
from gpurt.backends.numpy.exposure import stirred
from gpurt.backends.numpy.spot import boost
from gpurt.errors import GpurtError, InputError, warn
from gpurt.physics import Array
from gpurt.physics.constants import FWHM, JANSKY
from gpurt.pipeline import cautions
from gpurt.pipeline.delays import delays
from gpurt.pipeline.emission import emission_of
from gpurt.pipeline.gas import gas_of
from gpurt.pipeline.plan import Plan
from gpurt.pipeline.polarizers import polarizations, turned
from gpurt.pipeline.spots import spot_of
from gpurt.pipeline.subdivision import DOUBT
from gpurt.scene import Scene
from gpurt.scene.groups.camera import image_radius, radians_per_rs
from gpurt.scene.groups.motion import STEADY, changes
from gpurt.scene.groups.polarization import is_polarized, require_polarization
from gpurt.scene.settings import LAYERS, STOKES

_ALLOWED = 0.005  # the share of the flux that may be missing or in doubt with no warning
# R_S between the rays of `samples`. Below the one a plain disk is converged; above the other, none.
_FINE_RAYS, _COARSE_RAYS = 0.02, 0.2


def flux_unit(scene: Scene) -> str:
    """Of one pixel; empty if the disk has no temperature and no total flux is given."""
    if not (emission_of(scene).thermal or scene.total_flux):
        return ""
    return "Jy" if scene.frequency else "erg/s/cm2"


def measure(plan: Plan, names: Iterable[str]) -> dict[str, Array]:
    """Arrays by name: `intensity`, `q`, `u`, `nK`, and the layers at centres. Row 0 is the top.

    Those that the same rays give come too, so that a caller can keep them.
    """
    names = list(names)
    found: dict[str, Array] = {}
    if any(name not in LAYERS for name in names):
        found |= _fluxes(plan, [int(name[1:]) for name in names if name[1:].isdigit()])
    if any(name in LAYERS and name != "evpa" for name in names):
        found |= _at_centres(plan, "delay" in names or changes(plan.scene))
    if "evpa" in names:
        angles = plan.for_data(()).assemble(_band_evpa)
        found["evpa"] = half_turns(angles + math.radians(plan.scene.position_angle % 180))
    return found


def check_layers(scene: Scene, names: Iterable[str]) -> None:
    for name in names:
        if name in (*STOKES, "evpa"):
            require_polarization(scene, f"layers = {name}")
        if name[1:].isdigit() and int(name[1:]) > scene.max_order:
            raise InputError(f"layers = {name}: needs max_order {name[1:]}, not {scene.max_order}")


def _fluxes(plan: Plan, orders: list[int]) -> dict[str, Array]:
    scene, found = plan.scene, {}
    passes = [tuple(orders[first : first + 2]) for first in range(0, len(orders), 2)]
    for pair in [*passes, ()] if is_polarized(scene) or not passes else passes:
        light = (data := plan.for_data(pair)).assemble(_band_flux)
        others = [f"n{order}" for order in pair] or STOKES * is_polarized(scene)
        for channel, name in enumerate(["intensity", *others]):
            found[name] = light[..., channel].astype(float)
    if is_polarized(scene) and scene.position_angle:
        found["q"], found["u"] = turned(scene, found["q"], found["u"])
    total = found["intensity"].sum()
    _check_flux(data, float(total), float(light[..., -1].sum()))
    for order in orders:
        _check_order(plan, order)

    if not data.palette[1]:
        cautions.about_cold(scene)
    else:
        area = plan.grid.pixel**2
        cautions.about_wien_tail(scene, plan.geometry, total * area, found["intensity"].size * area)
    if scene.total_flux:
        if total and changes(scene):  # or every frame of a flare would be equally bright
            steady = data.varied(**STEADY)
            total = total_of(steady) / plan.grid.pixel**2 * steady.palette[1] / data.palette[1]
        if not total > 0:
            raise GpurtError(
                f"cannot scale to total_flux = {scene.total_flux:g}: no light is in view"
            )
        scale = scene.total_flux / total
    elif flux_unit(scene):
        cautions.about_model(scene)
        cautions.about_edge(scene, "flux", scene.frequency)
        scale = data.palette[1] / (JANSKY if scene.frequency else 1)
        scale *= (plan.grid.pixel * radians_per_rs(scene)) ** 2
    else:
        warn("this disk has no temperature, so its intensity has no unit; give total_flux")
        scale = data.palette[1] / data.varied(**STEADY).palette[1] if scene.spot else 1.0
    for array in found.values():
        array *= scale
    return found


def _band_flux(plan: Plan, rows: range) -> Array:
    assert plan.orders is not None
    channels = 3 if plan.palette[0].polarizer.stokes else 1 + len(plan.orders)
    return plan.light(rows)[[*range(channels), DOUBT]].transpose(1, 2, 0)


def stokes_planes(plan: Plan) -> tuple[Array, Array, Array]:
    """I, Q and U in no unit, and with no check of the flux."""
    i, q, u, _ = np.moveaxis(plan.for_data(()).assemble(_band_flux), -1, 0)
    return i, *turned(plan.scene, q, u)


def _band_evpa(plan: Plan, rows: range) -> Array:
    x, y = (side.ravel() for side in plan.grid.band(rows))
    orders = plan.backend.first_hits(plan.geometry, x, y).order
    light = Polarization(*polarizations(plan.backend, plan.scene, plan.settings.step, x, y, orders))
    return light.evpa.reshape(len(rows), -1).astype(plan.geometry.dtype)


def _band_hits(plan: Plan, rows: range, timed: bool) -> Array:
    x, y = plan.grid.band(rows)
    hits = list(plan.backend.first_hits(plan.geometry, x.ravel(), y.ravel()))
    if timed:
        found = delays(plan.backend, plan.scene, plan.settings.step, x.ravel(), y.ravel(), hits[0])
        hits.append(found.astype(plan.geometry.dtype))
    return np.stack(hits, axis=-1).reshape(*x.shape, -1)


def _at_centres(plan: Plan, timed: bool) -> dict[str, Array]:
    work = functools.partial(_band_hits, timed=timed)
    rows = np.moveaxis(plan.for_data(()).assemble(work), -1, 0)
    hits = Crossing(*rows[: len(Crossing._fields)])
    temperature = temperature_at(plan.scene, hits, rows[-1])
    layers = hits._asdict() | {"order": hits.order.astype(np.int16), "temperature": temperature}
    layers |= {"delay": rows[-1]} if timed else {}
    return {name: np.ascontiguousarray(layers[name]) for name in LAYERS if name in layers}


def temperature_at(scene: Scene, hits: Crossing, delay: Array) -> Array:
    """In K; NaN for a miss, or if the disk has none. `delay` matters only if the disk changes."""
    emission, temperature = emission_of(scene), np.full_like(hits.radius, np.nan)
    if emission.thermal:
        hit = hits.order >= 0
        temperature[hit] = emission.peak * emission.relative(hits.radius[hit].astype(float))
        if scene.spot:
            temperature *= boost(spot_of(scene), hits.radius, hits.azimuth, delay)
        if scene.turbulence:
            along = -hits.azimuth if scene.rotation == "cw" else hits.azimuth
            left = np.array([along[hit], delay[hit]])
            sharp = np.concatenate([left, np.zeros_like(left)], dtype=float)
            temperature[hit] *= stirred(gas_of(scene), scene.r_in, hits.radius[hit], sharp, 0)[0, 0]
    return temperature


def total_of(plan: Plan) -> float:
    return float(plan.assemble(_band_flux)[..., 0].sum(dtype=float)) * plan.grid.pixel**2


def _check_flux(plan: Plan, total: float, doubt: float) -> None:
    """Unless the frame and the sampling are surely enough, render the whole disk to compare."""
    scene, grid, samples = plan.scene, plan.grid, plan.settings.samples
    if not emission_of(scene).model.shines:
        return
    if doubt > _ALLOWED * total:
        advice = "; try precision = double" if plan.precision == "single" else ""
        off = f"off by {doubt / total:.1%}" if doubt < total else "far off"
        warn(f"the flux did not converge, and may be {off}{advice}")
    room = min(
        abs(edge) * (edge * side > 0) for edge, side in zip(grid.extent, (-1, 1) * 2, strict=True)
    )
    fitted = "fov" not in scene.given and not any(scene.center)
    whole = not scene.camera_distance and (
        fitted or room > image_radius(scene) + 3 * scene.blur / FWHM
    )
    thin = scene.r_out - scene.r_in < 1 or changes(scene) or emission_of(scene).model.bright_lines()
    sparse = samples and (
        grid.pixel / samples > _FINE_RAYS or thin or abs(plan.geometry.camera.cos_i) < 0.05
    )
    if sparse and grid.pixel > _COARSE_RAYS * (samples or 1):
        warn(f"with samples = {samples} the flux is not converged; leave samples at auto")
        if whole:
            return
        total, sparse = float(plan.varied(samples=None).assemble(_band_flux)[..., 0].sum()), False
    if whole and not sparse:
        return

    total *= grid.pixel**2
    unframed = dict.fromkeys(("fov", "view_angle", "center", "blur", "camera_yaw", "camera_pitch"))
    around = {"projection": "equirectangular"} if scene.camera_distance else {}
    entire = total_of(plan.varied(**unframed, **around, res=16, samples=None, layers=None))
    if sparse:
        sampled, total = total, entire if whole else total_of(plan.varied(samples=None))
        if abs(sampled - total) > _ALLOWED * total:
            ratio = f"{sampled / (total or math.inf):.4g} times what samples = auto gives"
            warn(f"with samples = {samples} the flux is not converged: it is {ratio}")
    if total < (1 - _ALLOWED) * entire:
        what = "the disk or its beam" if scene.blur else "the disk"
        scaled = ", and total_flux is shared among the rest" if scene.total_flux else ""
        widen = "widen view_angle, or turn the camera" if scene.camera_distance else "widen fov"
        warn(
            f"the field of view ({grid.pixel * grid.width:.4g} R_S wide) cuts off {what}, so "
            f"{1 - total / entire:.1%} of the flux is missing{scaled}; {widen}"
        )


def _check_order(plan: Plan, order: int) -> None:
    """Each order is e^π times as thin as the last, and the second takes rays 0.003 R_S apart."""
    samples = plan.settings.samples
    spacing = plan.grid.pixel / (samples or 7)
    if order > (0 if samples else plan.deepest) and spacing > 0.01 * math.exp(
        np.pi * (2 - order) / 2
    ):
        listed = f"ask for it in layers, as in layers = n{order}" if order < 6 else "zoom in"
        advice = "use samples = auto" if samples else listed
        warn(f"the flux of n{order} is not converged, as its ring is too thin; {advice}")
