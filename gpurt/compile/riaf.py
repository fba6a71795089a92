"""The analytic flow of `disk = riaf` on a grid, as a user's gas would be."""

import math

import numpy as np

from gpurt.physics import Array, riaf
from gpurt.physics.constants import PROTON_MASS, C
from gpurt.scene.disks.hot_gas import HORIZON_GAP, Riaf
from gpurt.scene.gas_grid import GasGrid, PowerLaws

# The spacings of the nodes: in ln(r − r₊); and in latitude, and in scale heights near the plane.
_LOG_STEP, _LATITUDE_STEP, _HEIGHT_STEP = 0.035, 0.06, 0.1
_HIGHEST = 9  # scale heights, above which the density is under 1e-17 of that in the plane


def riaf_grid(model: Riaf) -> GasGrid:
    r, theta = _radii(model), _polar_angles(model.thickness)
    in_m, sin, cos = 2 * r, np.maximum(np.sin(theta), 1e-8), np.cos(theta)
    in_plane = model.density * in_m**-model.density_index
    vertical = np.exp(-0.5 * (cos / sin / model.thickness) ** 2)
    pressure = in_plane * PROTON_MASS * C**2 / (6 * in_m)  # of the ions, at the virial temperature
    strength = np.sqrt(8 * np.pi * pressure / model.plasma_beta)
    temperature = model.electron_temperature * in_m**-model.temperature_index

    def on_grid(radial: Array, polar: Array) -> Array:
        return np.outer(_unbiased(r, radial), _unbiased(theta, polar))[None, ..., None]

    outwards, along, up = np.array(model.field) / math.hypot(*model.field)
    direction = np.array([outwards * sin + up * cos, outwards * cos - up * sin, along + 0 * sin])
    places = in_m[:, None, None], theta[:, None]
    values = {
        "density": on_grid(in_plane, vertical),
        "temperature": _unbiased(r, temperature)[None, :, None, None],
        "field": direction[:, None, :, None] * on_grid(strength, np.sqrt(vertical)),
        "velocity": riaf.velocity(model.hole, *places, model.keplerian, model.infall),
    }
    return GasGrid(r, theta, np.zeros(1), values, PowerLaws())


def _radii(model: Riaf) -> Array:
    horizon = model.hole.horizon
    gaps = max(model.r_in - horizon, HORIZON_GAP), max(model.r_out - horizon, 2 * HORIZON_GAP)
    log_step = _LOG_STEP / max(1, abs(model.density_index) / 1.5, abs(model.temperature_index))
    count = max(math.ceil(math.log(gaps[1] / gaps[0]) / log_step), 8)
    return horizon + np.geomspace(*gaps, count)


def _polar_angles(thickness: float) -> Array:
    """Nodes that are even in a sum of the latitude and of the arcsinh of the height."""
    latitudes = np.arctan(min(thickness, 1) * np.sinh(np.linspace(0, 20, 2000)))
    heights = np.minimum(np.tan(latitudes) / thickness, _HIGHEST)
    position = latitudes / _LATITUDE_STEP + 3 * np.arcsinh(heights / 3) / _HEIGHT_STEP
    north = np.interp(np.linspace(0, position[-1], math.ceil(position[-1])), position, latitudes)
    north[-1] = np.pi / 2
    return np.pi / 2 + np.concatenate([-north[::-1], north[1:]])


def _unbiased(nodes: Array, values: Array) -> Array:
    """Values whose linear interpolation has the function's mean.

    Between nodes h apart, a straight line lies above the function by h² f″ / 12 on average.
    """
    widths = np.diff(nodes)
    bends = np.diff(np.diff(values) / widths)
    bias = bends * (widths[1:] + widths[:-1]) / 24
    return np.asarray(
        values * np.pad(np.maximum(1 - bias / (values[1:-1] + 1e-300), 0.5), 1, "edge")
    )
