"""A render as numbers: the flux in each pixel, and the layers that go with it."""

from collections.abc import Iterable

import numpy as np

from gpurt.backends import get_backend
from gpurt.backends.crossing import Crossing
from gpurt.errors import GpurtError, InputError, warn
from gpurt.physics import Array
from gpurt.physics.constants import JANSKY, MICROARCSECOND
from gpurt.pipeline.emission import emission_of
from gpurt.pipeline.palettes import data_palette
from gpurt.pipeline.plan import Plan, in_this_thread, on_threads
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.hole import uas_per_rs
from gpurt.scene.settings import LAYERS


def flux_unit(scene: Scene) -> str:
    """Of one pixel; empty if the disk has no temperature and no total flux is given."""
    if not (emission_of(scene).thermal or scene.total_flux):
        return ""
    return "Jy" if scene.frequency else "erg/s/cm2"


def radians_per_rs(scene: Scene) -> float:
    """At the middle of the picture."""
    return (
        1 / scene.camera_distance if scene.camera_distance else uas_per_rs(scene) * MICROARCSECOND
    )


def measure(plan: Plan, names: Iterable[str]) -> dict[str, Array]:
    """Arrays by name: `intensity`, `nK`, and the layers at pixel centres. Row 0 is the top.

    Those that the same rays give come too, so that a caller can keep them.
    """
    names = list(names)
    found: dict[str, Array] = {}
    if any(name not in LAYERS for name in names):
        found |= _fluxes(plan, [int(name[1:]) for name in names if name[1:].isdigit()])
    if any(name in LAYERS for name in names):
        found |= _at_centres(plan)
    return found


def check_layers(scene: Scene, names: Iterable[str]) -> None:
    for name in names:
        if name[1:].isdigit() and int(name[1:]) > scene.max_order:
            raise InputError(f"layers = {name}: needs max_order {name[1:]}, not {scene.max_order}")


def _fluxes(plan: Plan, orders: list[int]) -> dict[str, Array]:
    scene, found = plan.scene, {}
    _warn_if_cut_off(plan)
    for first in range(0, max(len(orders), 1), 2):
        pair = tuple(orders[first : first + 2])
        light = plan.for_data(pair).assemble(_band_flux)
        for channel, name in enumerate(["intensity", *(f"n{order}" for order in pair)]):
            found[name] = light[..., channel].astype(float)

    if scene.total_flux:
        total = found["intensity"].sum()
        if not total > 0:
            raise GpurtError(
                f"cannot scale to total_flux = {scene.total_flux:g}: no light is in view"
            )
        scale = scene.total_flux / total
    elif flux_unit(scene):
        scale = data_palette(scene, plan.geometry, ())[1] / (JANSKY if scene.frequency else 1)
        scale *= (plan.grid.pixel * radians_per_rs(scene)) ** 2
    else:
        warn("this disk has no temperature, so its intensity has no unit; give total_flux")
        scale = 1.0
    for array in found.values():
        array *= scale
    return found


def _band_flux(plan: Plan, rows: range) -> Array:
    assert plan.orders is not None
    light = plan.light(rows)[: 1 + len(plan.orders)]
    if distance := plan.scene.camera_distance:
        # A near camera's pixels do not all cover the same solid angle.
        x, y = plan.grid.centres(np.array(rows)[:, None], np.arange(plan.width))
        off_axis = np.hypot(x, y) / distance
        light *= {
            "pinhole": (1 + off_axis**2) ** -1.5,
            "fisheye": np.sinc(off_axis / np.pi),
            "equirectangular": np.cos(y / distance),
        }[plan.scene.projection].clip(0)
    return np.moveaxis(light, 0, -1)


def _band_hits(plan: Plan, rows: range) -> Array:
    x, y = plan.grid.centres(np.array(rows)[:, None], np.arange(plan.width))
    hits = plan.backend.first_hits(plan.geometry, x.ravel(), y.ravel())
    return np.stack(hits, axis=-1).reshape(*x.shape, -1)


def _at_centres(plan: Plan) -> dict[str, Array]:
    hits = Crossing(*np.moveaxis(plan.for_data(()).assemble(_band_hits), -1, 0))
    emission, temperature = emission_of(plan.scene), np.full_like(hits.radius, np.nan)
    if emission.thermal:
        hit = hits.order >= 0
        temperature[hit] = emission.peak * emission.relative(hits.radius[hit].astype(float))
    layers = hits._asdict() | {"order": hits.order.astype(np.int16), "temperature": temperature}
    return {name: np.ascontiguousarray(layers[name]) for name in LAYERS}


def _warn_if_cut_off(plan: Plan) -> None:
    """The disk is cut off if it shines on the border, or the shadow is not all in view."""
    scene, grid = plan.scene, plan.grid
    if not model_of(scene).shines or scene.camera_distance:
        return
    along, one = np.linspace(-0.5, 0.5, 1001), np.full(1001, 0.5)
    right, up = np.concatenate([[along, one], [along, -one], [one, along], [-one, along]], axis=1)
    # A cluster's client need not have the backend or the devices that its workers use.
    backend = plan.backend if plan.runner in (on_threads, in_this_thread) else get_backend("numpy")
    radius = backend.first_hits(
        plan.geometry, *grid.point(right * grid.width, up * grid.height)
    ).radius
    shines = emission_of(scene).relative(radius[radius > 0].astype(float)) > 1e-3
    right, up = grid.place(0, 0)
    room = min(grid.width / 2 - abs(right), grid.height / 2 - abs(up)) * grid.pixel
    if shines.any() or room < 2:
        warn(
            f"the field of view ({grid.pixel * grid.width:.4g} R_S wide) cuts off the disk, so "
            "some of its flux is missing; widen fov"
        )
