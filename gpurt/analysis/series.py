"""A series of snapshots: the one mass unit that they share, and their light curve."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from gpurt.errors import InputError, SnapshotError, collecting_warnings, warn
from gpurt.physics import Array
from gpurt.rendering import warnings
from gpurt.rendering.plan import Plan
from gpurt.rendering.transfer.quadrature import FLUX
from gpurt.rendering.volume import checks
from gpurt.rendering.volume.photometry import RAYS
from gpurt.scene import Scene
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.settings import Settings

# Logarithms of factors on the mass unit: those that are traced, and those that are interpolated.
_TRACED, _FINE = np.linspace(-4, 4, 21), np.linspace(-4, 4, 8001)


def _distinct(scene: Scene, times: Sequence[float]) -> tuple[Array, Array]:
    """The times of the snapshots that those times pick, and which of them each one picks."""
    return np.unique([scene.given["disk"].at(time).time for time in times], return_inverse=True)


@contextlib.contextmanager
def _skipped_if_bad() -> Iterator[None]:
    try:
        yield
    except SnapshotError as error:
        warn(f"the series leaves out {error}")


def common_mass_unit(scene: Scene, settings: Settings, times: Sequence[float]) -> float:
    """The scene's own; or that at which its total_flux is the mean of those times' snapshots.

    Each snapshot is read once. A few rays give its flux against the mass unit, and a converged flux
    corrects that curve near the solution so far.
    """
    if "mass_unit" in scene.given:
        return float(scene.given["mass_unit"])
    distinct = _distinct(scene, times)[0].tolist()
    start, best, total, count = 0.0, 0.0, np.zeros(_FINE.size), 0
    for time in distinct[len(distinct) // 2 :] + distinct[: len(distinct) // 2]:
        with _skipped_if_bad():
            own = scene.replace(time=time)
            start = start or Plan(own, settings).prepass.density["mass_unit"]
            total += _flux_against_unit(own.replace(mass_unit=start), settings, best)
            count += 1
            reached = np.maximum.accumulate(total / count)
            best = float(np.interp(scene.total_flux or 0, reached, _FINE))
    if not count or abs(best) >= _FINE[-1]:
        raise InputError(
            f"total_flux = {scene.total_flux:g}: no mass unit was found that gives these snapshots "
            "that mean flux; give mass_unit"
        )
    return start * math.exp(best)


def _flux_against_unit(scene: Scene, settings: Settings, near: float) -> Array:
    """In Jy at each of _FINE. It is converged at that logarithm of the factor."""
    plan = Plan(scene, settings)
    meter, frequency = plan.prepass.meter, plan.prepass.frequency
    rough = meter.flux([frequency] * _TRACED.size, np.exp(_TRACED).tolist(), meter.step, RAYS[1])
    curve = PchipInterpolator(
        _TRACED, np.log(np.maximum(rough[:, 0], 1e-30 * rough.max() + 1e-300))
    )
    seen = [frequency], [math.exp(near)]
    converged = meter.converged_flux(*seen, meter.converged_step(*seen).size).janskys[0, 0]
    return np.asarray(converged * np.exp(curve(_FINE) - curve(near)))


def series_moments(scene: Scene, settings: Settings, times: Array) -> tuple[Array, float]:
    """For each time, a row of the flux's moments in x and y, the flux, and any Q, U and V; and the
    mass unit. The row of a snapshot that cannot be used is NaN."""
    if scene.camera_distance:
        raise InputError("a curve of snapshots needs a distant observer, so no camera_distance")
    distinct, index = _distinct(scene, times.tolist())
    rows = np.full((distinct.size, 6 if is_polarized(scene) else 3), np.nan)
    if not distinct.size:
        return rows, scene.given.get("mass_unit", math.nan)
    with collecting_warnings() as said:  # which would come for every snapshot
        mass_unit = common_mass_unit(scene, settings, distinct.tolist())
        errors = np.zeros(distinct.size)
        for k, time in enumerate(distinct.tolist()):
            with _skipped_if_bad():
                rows[k], errors[k] = _moments(
                    scene.replace(time=time, mass_unit=mass_unit), settings
                )
        checks.about_step(np.array([scene.frequency]), errors.max(keepdims=True))
        warnings.about_flux(scene)
        fluxes = rows[np.isfinite(rows[:, FLUX]), FLUX]
        if scene.total_flux and abs(fluxes.mean() / scene.total_flux - 1) > warnings.TOLERANCE:
            warn(f"the mass unit did not converge, and gives a mean flux of {fluxes.mean():.4g} Jy")
    for message in said:
        warn(message)
    return rows[index], mass_unit


def _moments(scene: Scene, settings: Settings) -> tuple[Any, float]:
    """With the flux's relative error."""
    prepass = Plan(scene, settings).prepass
    meter, step = prepass.meter, prepass.step
    if is_noisy := bool(step.is_scrambled[0]):
        warn(
            "the Faraday depth makes Q and U of single rays numerical noise, so the net "
            "polarisation is uncertain"
        )
    checks.about_model(scene, prepass)
    flux = meter.converged_flux(*prepass.seen, step.size, stokes=1 if is_noisy else 4)
    x, y, area = meter.nodes(flux.rays)
    light = meter.intensities(*prepass.seen, step.size, flux.rays)[0, 0] * area * meter.janskys
    return [light @ x, light @ y, *flux.janskys[0]], max(flux.error[0], step.flux_error[0])
