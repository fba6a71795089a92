"""Solves for the density at which hot gas has a given flux."""

import functools
import math
from collections.abc import Callable

import numpy as np

from gpurt.errors import InputError
from gpurt.rendering.volume.photometry import FEW_RAYS, RAYS, Photometer

_DECADES = np.arange(-20.0, 21, 2)  # of the factor on the density, which are tried first
_TOLERANCE = 2e-4  # in the logarithm of the flux
_NEAR = 0.02  # the same, within which a lattice's error counts as constant
_MAX_TRIALS = 30


@functools.lru_cache(maxsize=32)
def density_factor(meter: Photometer, frequency: float, total_flux: float) -> tuple[float, float]:
    """The least factor on the density that gives that flux in janskys, and the flux's error.

    Gas that absorbs does not shine in proportion to its density, and cannot outshine a black body.
    The root is bracketed with a few rays, and then polished on a small lattice. A converged flux
    gives that lattice's own error, which hardly depends on the density, so it is needed only once.
    """

    def excess(step: float, rays: int, log_factor: float) -> float:
        found = meter.flux([frequency], [math.exp(log_factor)], step, rays)[0, 0]
        return math.log(max(found / total_flux, 1e-300))

    low, high = _bracket(meter, frequency, total_flux)
    rough = functools.partial(excess, meter.step, FEW_RAYS)
    root = _regula_falsi(rough, low, high, 10 * _TOLERANCE)
    slope = (rough(root + 0.1) - rough(root)) / 0.1

    step = meter.converged_step([frequency], [math.exp(root)]).size
    fine = functools.partial(excess, step, RAYS[1])
    offset, flux_error, is_calibrated = 0.0, 0.0, False
    error = fine(root)
    for _ in range(_MAX_TRIALS):
        if not is_calibrated and abs(error) < _NEAR / 4:
            converged = meter.converged_flux([frequency], [math.exp(root)], step)
            error, flux_error = math.log(converged.janskys[0, 0] / total_flux), converged.error[0]
            offset, is_calibrated = error - fine(root), abs(error) < _NEAR
        if is_calibrated and abs(error) < _TOLERANCE:
            return math.exp(root), float(flux_error)
        if not slope > 1e-6:
            break
        change = min(max(-error / slope, -2), 2)  # the secant method
        root, before = root + change, error
        error = fine(root) + offset
        slope = (error - before) / change
    raise _out_of_reach(meter, total_flux, total_flux * math.exp(error), "most")


def _bracket(meter: Photometer, frequency: float, total_flux: float) -> tuple[float, float]:
    """Two logarithms of the factor, about the first at which the flux is reached."""
    decades = _DECADES
    for _ in range(3):
        factors = (10**decades).tolist()
        fluxes = meter.flux([frequency] * len(factors), factors, meter.step, FEW_RAYS)[:, 0]
        if (first := int(np.argmax(fluxes >= total_flux))) > 0:
            return decades[first - 1] * math.log(10), decades[first] * math.log(10)
        if fluxes[0] >= total_flux:
            raise _out_of_reach(meter, total_flux, fluxes[0], "least")
        # The flux may have a peak between two of these densities.
        peak, spacing = decades[fluxes.argmax()], decades[1] - decades[0]
        decades = np.linspace(peak - spacing, peak + spacing, 11)
    raise _out_of_reach(meter, total_flux, fluxes.max(), "most")


def _regula_falsi(
    function: Callable[[float], float], low: float, high: float, tolerance: float
) -> float:
    """The Illinois variant. SciPy's solvers take longer to import than this takes to run."""
    at_low, at_high, middle = function(low), function(high), high
    for _ in range(_MAX_TRIALS):
        if at_low * at_high >= 0:
            return low if abs(at_low) < abs(at_high) else high
        middle = (low * at_high - high * at_low) / (at_high - at_low)
        if abs(value := function(middle)) < tolerance:
            break
        low, at_low = (low, at_low / 2) if value * at_high > 0 else (high, at_high)
        high, at_high = middle, value
    return middle


def _out_of_reach(meter: Photometer, total_flux: float, limit: float, end: str) -> InputError:
    where = " in this field of view" if meter.window else ""
    advice = "; lower total_flux, or make the gas hotter or larger" if end == "most" else ""
    return InputError(
        f"total_flux = {total_flux:g}: no density gives that flux, as this gas has at {end} about "
        f"{limit:.3g} Jy{where}{advice}"
    )
