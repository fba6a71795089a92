"""The layers of a render that describe the ray through each pixel's centre: its first hit, or
the depths of the hot gas along it."""

import functools
import math
from collections.abc import Collection, Sequence

import numpy as np

from gpurt.backends.base import Backend
from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import flux_channels
from gpurt.compile.gas import gas_of, spot_of
from gpurt.compile.geometry import geometry_of
from gpurt.compile.sky import map_rotation
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.hit_record import BASIC_FIELDS, POLARIZATION_FIELDS, HitRecord
from gpurt.physics.polarization import mod_pi
from gpurt.physics.shader import modulation
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.groups.motion import changes
from gpurt.scene.settings import DEPTH_LAYERS, LAYERS, SKY_LAYERS


def hit_layers(plan: Plan, names: Collection[str]) -> dict[str, Array]:
    """Those layers, and any others that the same rays give."""
    scene = plan.scene
    precise = ["delay"] * ("delay" in names or changes(scene))
    precise += POLARIZATION_FIELDS * ("evpa" in names)
    table = _for_rays(plan).assemble(functools.partial(_band_hits, precise))
    layers = dict(zip([*BASIC_FIELDS, *precise], np.moveaxis(table, -1, 0), strict=True))
    hits = HitRecord(**layers)
    layers |= {"order": hits.order.astype(np.int16), "temperature": temperature_at(scene, hits)}
    if "evpa" in names:
        layers["evpa"] = mod_pi(hits.polarization.evpa + math.radians(scene.position_angle % 180))
    return {name: np.ascontiguousarray(layers[name]) for name in LAYERS if name in layers}


def depth_layers(plan: Plan) -> dict[str, Array]:
    table = _for_rays(plan).assemble(_band_depths)
    return {name: np.ascontiguousarray(table[..., k]) for k, name in enumerate(DEPTH_LAYERS)}


def sky_layers(plan: Plan) -> dict[str, Array]:
    """They pass through any gas, so that a compositor has them under its soft edges too."""
    table = plan.assemble(_band_sky)
    return {name: np.ascontiguousarray(table[..., k]) for k, name in enumerate(SKY_LAYERS)}


def precise_fields(
    backend: Backend,
    scene: Scene,
    step: float | None,
    fields: Sequence[str],
    x: Array,
    y: Array,
    orders: Array,
) -> Array:
    """A row for each field of the rays' hits of those orders, in double precision; NaN for -1.

    A delay is a small difference of large times. So is the electric vector of light that leaves
    nearly along the magnetic field.
    """
    found, hit = np.full((len(fields), x.size), np.nan), orders >= 0
    if fields and hit.any():
        geometry = geometry_of(scene, "double", step, extrapolate=True, unbounded=True)
        record = backend.trace(geometry, (x[hit], y[hit]), fields, orders[hit])
        found[:, hit] = [getattr(record, name) for name in fields]
    return found


def on_sky(scene: Scene, camera: Camera, x: Array, y: Array, direction: Array) -> Array:
    """Rows of the longitude and the latitude on the sky's map, and of the sky's g, for rays that
    leave in those directions, as `Backend.escape` gives them."""
    turned = (direction[0] + 1j * direction[1]) * np.exp(-1j * map_rotation(scene, camera))
    longitude, latitude = (
        np.arctan2(turned.imag, -turned.real),
        np.arctan2(direction[2], abs(turned)),
    )
    energy = np.where(np.isnan(latitude), np.nan, camera.rays(x, y)[0].energy)
    return np.array([longitude, latitude, 1 / energy])


def temperature_at(scene: Scene, hits: HitRecord) -> Array:
    """In K; NaN for a miss, or if the disk has none. A disk that changes needs the hits' delays."""
    emission, temperature = emission_of(scene), np.full_like(hits.radius, np.nan)
    if emission.thermal and hits.order.size:
        met = hits.where(hit := hits.order >= 0)
        factor, _ = modulation(spot_of(scene), gas_of(scene), scene.r_in, met)[0]
        temperature[hit] = emission.peak * emission.relative(met.radius.astype(float)) * factor
    return temperature


def _for_rays(plan: Plan) -> Plan:
    """Layers have the whole Doppler effect, whatever part of it the picture has."""
    true = plan if plan.scene.doppler == 1 else plan.varied(doppler=1)
    return true.for_data(flux_channels(plan.scene))


def _band_depths(plan: Plan, rows: range) -> Array:
    x, y = (values.ravel() for values in plan.grid.band(rows))
    prepass = plan.prepass
    meter = prepass.meter._replace(geometry=plan.geometry)
    depths = meter.depths(prepass.frequency, prepass.density_factor, x, y)
    return depths.T.reshape(len(rows), plan.width, -1)


def _band_sky(plan: Plan, rows: range) -> Array:
    x, y = (values.ravel() for values in plan.grid.band(rows))
    direction = plan.backend.escape(plan.geometry, (x, y))[1:4]
    found = on_sky(plan.scene, plan.geometry.camera, x, y, direction)
    return found.T.reshape(len(rows), plan.width, -1).astype(plan.geometry.dtype)


def _band_hits(precise: Sequence[str], plan: Plan, rows: range) -> Array:
    x, y = (values.ravel() for values in plan.grid.band(rows))
    hits = plan.backend.trace(plan.geometry, (x, y), BASIC_FIELDS)
    more = precise_fields(plan.backend, plan.scene, plan.settings.step, precise, x, y, hits.order)
    table = np.stack([*hits[: len(BASIC_FIELDS)], *more], axis=-1, dtype=plan.geometry.dtype)
    return table.reshape(len(rows), plan.width, -1)
