"""The flux and centroid of a disk, against time.

The steady disk comes from its transfer functions. The spot adds light on a mesh that is fixed to
its orbit, which is traced once for each image and shaded for every time. Gas, and near cameras, are
left to zooms.py.
"""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.analysis.radial import innermost
from gpurt.analysis.spokes import Spokes
from gpurt.analysis.transfer import Patches, beyond, patches_of
from gpurt.analysis.zooms import sums_over_zooms
from gpurt.backends import get_backend
from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy.shading import shade
from gpurt.backends.numpy.spot import boost
from gpurt.backends.params import NO_TABLE, Palette
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.physics.constants import JANSKY
from gpurt.physics.orbits import checked_array
from gpurt.pipeline import cautions
from gpurt.pipeline.calibration import flux_unit
from gpurt.pipeline.delays import delays
from gpurt.pipeline.geometry import geometry_of
from gpurt.pipeline.palettes import data_palette
from gpurt.pipeline.polarizers import stokes_shares, turned
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.groups.hole import seconds_per_rs
from gpurt.scene.groups.motion import STEADY, changes
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.settings import Settings, configure
from gpurt.scene.units import TIME

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_ROWS_A_WIDTH = 6
_SPOKES_A_WIDTH = 1.5
_MOST_SPOKES = 1 << 14
_UNSEEN = 5e-4  # the share of the light that one spoke of a later image may get wrong
_PHASES_A_WIDTH = 8  # from which a long list of times is interpolated


class LightCurve(NamedTuple):
    """Arrays in the shape of the times."""

    time: Array  # in R_S/c
    flux: Array
    x: Array  # the centroid, in R_S from the hole, along the picture's axes
    y: Array
    unit: str  # of the flux; if empty, the flux is over that of the disk with no spot or turbulence
    q: Array | None = None  # Stokes Q and U of polarised light, in the same unit
    u: Array | None = None


class _Nodes(NamedTuple):
    hits: Crossing
    delay: Array
    weights: Array  # the area that each stands for: times x and y, then for I and any Q and U


def light_curve(scene: Scene, times: ArrayLike, **options: Any) -> LightCurve:
    """The flux of the whole disk and its centroid, at times in R_S/c or as an astropy quantity.

    `options` choose the hardware.
    """
    scene, settings = configure(scene, options)
    if hasattr(times, "to_value"):
        try:
            times = times.to_value("s") / seconds_per_rs(scene)
        except ValueError:
            raise InputError("times: must be numbers in R_S/c, or a quantity of time") from None
    time = checked_array("times", times, TIME.low, TIME.high)
    if not changes(scene):
        warn("nothing on this disk changes, so its curve is flat; give spot, as in spot = 10")
    if not model_of(scene).shines:
        raise InputError("disk = none: a curve needs a disk")
    at_zero = scene.replace(time=0)
    palette, unit = data_palette(at_zero, geometry := geometry_of(at_zero, "double", None), ())
    if scene.turbulence or scene.opacity or scene.camera_distance:
        still = scene.replace(**STEADY)
        steady = sums_over_zooms(still, settings, np.zeros(1))[0]
        steady *= data_palette(still, geometry_of(still, "double", None), ())[1] / (unit or 1)
        sums = np.tile(steady, (time.size, 1))
        if changes(scene) and time.size:
            sums = sums_over_zooms(scene, settings, time.ravel())
    else:
        images = patches_of(scene.replace(spot=0), settings, 2, continuum=True)
        steady = np.sum([_steady(scene, palette, patches) for patches in images], axis=0)
        sums = np.tile(steady, (time.size, 1))
        if scene.spot and time.size:
            orders = sorted({patches.order for patches in images})
            nodes = _meshes(scene, settings, palette, orders, steady[2])
            sums += _added(scene, palette, nodes, time.ravel() * palette.spot.rate % math.tau)
    if not steady[2] > 0:
        at = (
            f"frequency = {scene.frequency:g}"
            if scene.frequency
            else f"max_order = {scene.max_order}"
        )
        raise InputError(f"{at}: the disk gives no light there")

    cautions.about_wien_tail(scene, geometry, steady[2], math.inf)
    if scene.total_flux or not flux_unit(scene):
        scale = (scene.total_flux or 1) / steady[2]
    else:
        cautions.about_model(scene)
        cautions.about_edge(scene, "flux", scene.frequency)
        scale = unit * radians_per_rs(scene) ** 2 / (JANSKY if scene.frequency else 1)
    x, y, flux, *stokes = sums.T.reshape(steady.size, *time.shape)
    place = (x + 1j * y) / flux * np.exp(1j * math.radians(scene.position_angle))
    q_and_u = turned(scene, stokes[0] * scale, stokes[1] * scale) if stokes else ()
    return LightCurve(time, flux * scale, place.real, place.imag, flux_unit(scene), *q_and_u)


def _steady(scene: Scene, palette: Palette, patches: Patches) -> Array:
    """The flux of some cells times x and y, then itself, and any Q and U."""
    radius = np.broadcast_to(patches.radius, patches.area.shape).ravel()
    hits = Crossing(np.zeros(radius.size, int), radius, radius, patches.redshift.ravel(), radius)
    unlimbed = dataclasses.replace(palette, limb=NO_TABLE)  # the areas have that already
    light = shade(unlimbed, hits, scene.r_in)[0] * patches.weights()
    return np.array([*(light[0] @ side.ravel() for side in patches.places()), *light.sum(axis=1)])


def _meshes(
    scene: Scene, settings: Settings, palette: Palette, orders: list[int], steady: float
) -> list[_Nodes]:
    """The first image shows how much light matters, both in the flux and in its changes."""
    first = _nodes(scene, settings, palette, orders[0], orders[0], 0)
    added = _added(scene, palette, [first], np.linspace(0, math.tau, 16, endpoint=False))[:, 2]
    unseen = _UNSEEN * min(steady + added.min(), added.max())
    return [first, *(_nodes(scene, settings, palette, orders[0], n, unseen) for n in orders[1:])]


def _nodes(
    scene: Scene, settings: Settings, palette: Palette, first: int, order: int, unseen: float
) -> _Nodes:
    """Of one image of the spot's orbit. It has spokes enough that the spot falls on several, or
    that none can hold more of its light than `unseen`."""
    spot, geometry = palette.spot, geometry_of(scene, "double", settings.step, bare=True)
    backend = get_backend(settings.backend, settings.devices)
    edges = np.array([innermost(scene), scene.r_out])
    inner, outer = np.clip([spot.radius - spot.reach, spot.radius + spot.reach], *edges)
    rows = max(math.ceil((outer - inner) / scene.spot_width * _ROWS_A_WIDTH), 64)
    radii = np.geomspace(inner, outer, rows * (1 if outer < 4 * inner else 3) + 1)

    def traced(spokes: Spokes, radii: Array) -> tuple[Array, Array, Crossing, Array]:
        distance = spokes.find([order], [radii])[0].distance
        x, y = places = (distance * spokes.directions(1)[:, None]).reshape(2, -1)
        hits = backend.first_hits(geometry, x, y, order)
        return distance, places, hits, delays(backend, scene, settings.step, x, y, hits.order)

    spokes = Spokes(backend, geometry, 2)
    distance, _, hits, delay = traced(spokes, np.array([inner, spot.radius, outer]))
    phase = np.exp(1j * (hits.azimuth + spot.rate * delay)).reshape(3, -1)[1]
    finer = abs(np.angle(phase / np.roll(phase, 1))) * spot.radius / scene.spot_width
    finer *= _SPOKES_A_WIDTH
    if unseen > 0:
        hits = hits._replace(order=np.zeros(delay.size, int))
        hot, cold = (shade(palette, hits, scene.r_in, k)[0] for k in (spot.boost.values.max(), 1))
        light = (hot - cold).reshape(3, -1).max(axis=0) * spokes.widths(1)
        light *= (distance[-1] ** 2 - distance[0] ** 2) / 2
        finer = np.fmin(finer, np.maximum(light, np.roll(light, 1)) / unseen)
    density = max(math.ceil(2 * np.nanmax(finer)), 4)
    if density > (most := 2 * _MOST_SPOKES // spokes.count):
        warn(f"the spot is too small for its image of order {order}, so the curve may be ragged")
    spokes = Spokes(backend, geometry, min(density, most))
    distance, places, hits, delay = traced(spokes, radii)

    closed = np.concatenate([distance, distance[:, :1]], axis=1)
    strips = np.diff(closed**2, axis=0) * spokes.widths(1, True) / 2
    area = (strips[:, 1:] + strips[:, :-1]) / 2
    for earlier in () if scene.transparent else range(first, order):
        rim = spokes.find([earlier], [edges])[0].distance
        near, far = np.concatenate([rim, rim[:, :1]], axis=1)
        area *= 1 - beyond(closed, near) + beyond(closed, far)
    area = np.pad(area + np.roll(area, 1, axis=1), ((1, 1), (0, 0)))
    weight = ((area[1:] + area[:-1]) / 4).ravel()
    kept = (hits.order == order) & (weight > 0) & np.isfinite(delay)
    hits = hits._replace(order=np.zeros(kept.size, int)).where(kept)
    weights = weight[None]
    if is_polarized(scene):
        weights = weight * stokes_shares(scene, spokes.polarizations(order, *places))
    return _Nodes(hits, delay[kept], np.vstack([weights[0] * places, weights])[:, kept])


def _added(scene: Scene, palette: Palette, images: list[_Nodes], turns: Array) -> Array:
    """What the spot adds to the sums, when it has turned by those angles since time 0."""
    spot = palette.spot
    count = max(math.ceil(math.tau * spot.radius / scene.spot_width * _PHASES_A_WIDTH), 256)
    if turns.size > count + 1:
        from scipy.interpolate import CubicSpline

        even = np.linspace(0, math.tau, count + 1)
        return np.asarray(CubicSpline(even, _added(scene, palette, images, even))(turns))

    sums = np.zeros((turns.size, len(images[0].weights)))
    for hits, delay, weights in images:
        steady = shade(palette, hits, scene.r_in)[0]
        phase = (hits.azimuth + spot.rate * delay - spot.azimuth) % math.tau
        ranked = np.argsort(phase)
        thrice = np.concatenate([phase[ranked] + shift for shift in (-math.tau, 0, math.tau)])
        half = 2 * math.asin(min(spot.reach / 2 / math.sqrt(spot.radius * scene.r_in), 1))
        for total, turn in zip(sums, turns, strict=True):
            near = ranked.take(
                np.arange(*np.searchsorted(thrice, [turn - half, turn + half])), mode="wrap"
            )
            some = hits.where(near)
            hot = boost(spot, some.radius, some.azimuth - turn, delay[near])
            total += weights[:, near] @ (shade(palette, some, scene.r_in, hot)[0] - steady[near])
    return sums
