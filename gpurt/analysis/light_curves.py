"""The flux and centroid of a disk, against time.

The steady disk comes from its transfer functions, and a spot from a mesh on its orbit. Turbulence,
a thickness or a near camera need a stratified sample instead. Snapshots are left to series.py.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.analysis.stratified import stratified_moments
from gpurt.compile.emission import emission_of
from gpurt.compile.emitter import data_emitter, flux_channels, untabulated
from gpurt.compile.flare import flare_alone
from gpurt.compile.geometry import geometry_of
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.physics.polarization import rotated_stokes
from gpurt.rendering import warnings
from gpurt.rendering.flux_scale import flux_scale
from gpurt.rendering.transfer.mesh import Mesh, meshes_of
from gpurt.rendering.transfer.quadrature import FLUX, steady_moments
from gpurt.rendering.transfer.radial_grid import orders_of
from gpurt.rendering.transfer.spot_mesh import SpotMesh
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array
from gpurt.scene.conditions import Output
from gpurt.scene.disks import model_of
from gpurt.scene.disks.simulation import is_series, is_snapshot, require_scale
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.disk import is_thick, require_disk, require_thin_disk
from gpurt.scene.groups.hole import in_own_units
from gpurt.scene.groups.look import require_true_physics
from gpurt.scene.groups.motion import STEADY, changes
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import Settings, configure
from gpurt.scene.units import TIME

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NEGLIGIBLE_DISK = 1e-4  # of a flare's flux: so faint a disk need not be converged


class LightCurve(NamedTuple):
    """Arrays in the shape of the times."""

    time: Array  # in R_S/c
    flux: Array
    x: Array  # the centroid, in R_S from the hole, along the picture's axes
    y: Array
    unit: str  # of the flux; if empty, the flux is over that of the disk with no spot or turbulence
    q: Array | None = None  # Stokes Q and U of polarised light, in the same unit
    u: Array | None = None


class SeriesCurve(LightCurve):
    """That of snapshots. It unpacks as any other does."""

    mass_unit: float  # in grams
    v: Array | None = None


def light_curve(scene: Scene, times: ArrayLike | None = None, **options: Any) -> LightCurve:
    """The flux of the whole disk and its centroid, at times in R_S/c or with a unit.

    Of a series of snapshots, each time picks the nearest, and the default is all of them. They
    share one mass unit, at which any `total_flux` is their mean. The result has it as
    `.mass_unit`, and Stokes V as `.v`. `options` choose the hardware.
    """
    scene, settings = configure(scene, options)
    series = scene.given["disk"] if is_series(scene.given.get("disk")) else None
    if times is None and not series:
        raise InputError("times: must be given, unless disk is a series of snapshots")
    times = series.times if series and times is None else times
    time = checked_array("times", times, TIME, functools.partial(in_own_units, scene))
    if not scene.spot_flux:
        require_disk(scene, "a curve")
    if is_snapshot(scene.disk) and not series:
        raise InputError('disk: a curve needs a series of snapshots, as in disk = "dump_*.h5"')
    if not series:
        require_thin_disk(scene, "a curve")
    require_true_physics(scene, "a light curve")
    warn_of_idle_options(scene, settings, Output.CURVE, options)
    if series:
        return _of_series(scene, settings, time)
    if not changes(scene):
        warn("nothing on this disk changes, so its curve is flat; give spot, as in spot = 10")
    is_smooth = not (scene.turbulence or is_thick(scene) or scene.camera_distance)
    sums = (_from_meshes if is_smooth else _from_sample)(scene, settings, time.ravel())
    if flux_unit(scene):
        warnings.about_flux(scene)
    return _on_sky(scene, time, sums)


def _from_meshes(scene: Scene, settings: Settings, times: Array) -> Array:
    """By time, the moments in the flux's unit. They are smooth in every parameter."""
    scene, channels = scene.replace(time=0), flux_channels(scene)
    sums, of_disk = np.zeros((times.size, FLUX + len(channels))), 0.0
    if model_of(scene).shines:
        disk = scene.replace(spot_flux=None) if scene.spot_flux else scene
        geometry = geometry_of(disk, "double", None)
        emitter, unit = data_emitter(disk, geometry, channels)
        emitter = untabulated(disk, geometry, emitter)
        meshes = meshes_of(disk.replace(**STEADY), settings, 2, continuum=True)
        steady = steady_moments(emitter, meshes)
        sums += steady
        if emitter.spot and times.size:
            spot_mesh = SpotMesh(disk, settings, emitter, _orders_of_spot(disk, meshes))
            sums += spot_mesh.moments(times, steady[FLUX])
        scale = _checked_scale(scene, unit, steady[FLUX])
        sums, of_disk = sums * scale, steady[FLUX] * scale
    if scene.spot_flux and times.size:
        emitter = data_emitter(scene, geometry_of(scene, "double", None), channels)[0]
        spot_mesh = SpotMesh(scene, settings, flare_alone(scene, emitter))
        scale = scene.spot_flux / spot_mesh.mean_flux()
        sums += spot_mesh.moments(times, of_disk / scale) * scale
    return sums


def _from_sample(scene: Scene, settings: Settings, times: Array) -> Array:
    steady, sums, unit = stratified_moments(scene, settings, times[: times.size * changes(scene)])
    sums = sums if changes(scene) else np.tile(steady, (times.size, 1))
    return sums * _checked_scale(scene, unit, steady[FLUX])


def _checked_scale(scene: Scene, unit: float, steady_flux: float) -> float:
    """The factor to the flux's unit, from light in that intensity unit."""
    may_be_dark = scene.spot_flux and flux_unit(scene) and not scene.total_flux
    if not (steady_flux > 0 or may_be_dark):
        name = "frequency" if scene.frequency else "max_order"
        raise InputError(f"{name} = {getattr(scene, name):g}: the disk gives no light there")
    scale = flux_scale(scene, unit, lambda: steady_flux)
    if not may_be_dark or steady_flux * scale > _NEGLIGIBLE_DISK * (scene.spot_flux or 0):
        warnings.about_wien_tail(scene, geometry_of(scene, "double", None), steady_flux, math.inf)
    return scale


def _of_series(scene: Scene, settings: Settings, time: Array) -> SeriesCurve:
    from gpurt.analysis.series import series_moments

    require_scale(scene)
    sums, mass_unit = series_moments(scene, settings, time.ravel())
    curve = SeriesCurve(*_on_sky(scene, time, sums))
    curve.mass_unit, curve.v = (
        mass_unit,
        None if curve.q is None else sums[:, -1].reshape(time.shape),
    )
    return curve


def _on_sky(scene: Scene, time: Array, sums: Array) -> LightCurve:
    """From a row for each time: the flux's moments in x and y, the flux, and any Q and U."""
    x, y, flux, *stokes = sums.T.reshape(sums.shape[1], *time.shape)
    with np.errstate(invalid="ignore", divide="ignore"):  # with no light there is no centroid
        centroid = (x + 1j * y) / flux * np.exp(1j * math.radians(scene.position_angle))
    q_and_u = rotated_stokes(stokes[0], stokes[1], scene.position_angle) if stokes else ()
    return LightCurve(time, flux, centroid.real, centroid.imag, flux_unit(scene), *q_and_u)


def _orders_of_spot(scene: Scene, meshes: list[Mesh]) -> list[int]:
    """In the Wien tail a late image that is blueshifted can outshine all the earlier ones."""
    orders = sorted({mesh.order for mesh in meshes})
    if scene.frequency and emission_of(scene).thermal and scene.metric == "kerr":
        return list(orders_of(scene, orders[0], is_magnified=True))
    return orders
