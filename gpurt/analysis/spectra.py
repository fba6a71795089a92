"""Light summed over the whole disk: the continuum, and the profile of a line."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.analysis.hits import first_hits
from gpurt.errors import InputError
from gpurt.physics import Array, colour, disks
from gpurt.physics.constants import BOLTZMANN, JANSKY, PLANCK, STEFAN_BOLTZMANN
from gpurt.physics.orbits import checked_array
from gpurt.pipeline.calibration import radians_per_rs
from gpurt.pipeline.emission import emission_of
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.settings import configure

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_RAYS, _GENERATOR = 832_040, 514_229  # consecutive Fibonacci numbers
_CORE = 2.0  # R_S. Rays are spread evenly in b inside it, and evenly in log b outside.
_BINS_A_FOLD = 200  # of observed temperature, in each factor of e


class _Patches(NamedTuple):
    """Bits of the disk as the observer sees them."""

    area: Array  # in R_S² of the picture, times limb darkening
    redshift: Array
    temperature: Array  # over the peak


def spectrum(scene: Scene, frequencies: ArrayLike, **options: Any) -> Array:
    """The flux density of the whole disk in janskys, at frequencies in hertz.

    An astropy quantity may give wavelengths or energies instead. `options` choose the hardware.
    """
    if hasattr(frequencies, "unit"):
        frequencies = _in_hertz(frequencies)
    hertz = checked_array("frequencies", frequencies, 1e-3, 1e30)
    scene, _ = configure(scene, options)
    emission = emission_of(scene)
    if not emission.thermal:
        raise InputError(
            "disk: a spectrum needs a temperature; give this profile a peak_temperature"
        )
    patches = _survey(scene, options)

    # Gas seen at nearly one temperature is lumped together, so each frequency costs little.
    seen = np.maximum(patches.redshift * patches.temperature, 1e-12)
    bins = ((np.log(seen) - math.log(1e-12)) * _BINS_A_FOLD).astype(int)
    area = np.bincount(bins, patches.area)
    kelvins = emission.peak * np.bincount(bins, patches.area * seen)[area > 0] / area[area > 0]
    solid_angle, hardening = area[area > 0] * radians_per_rs(scene) ** 2, scene.color_correction

    def flux(frequency: float) -> float:
        planck = np.exp(colour.log_planck(frequency, hardening * kelvins))
        return float((solid_angle * planck).sum()) / hardening**4 / JANSKY

    scale = 1.0
    if scene.total_flux:
        bolometric = (solid_angle * kelvins**4).sum() * STEFAN_BOLTZMANN / math.pi
        own = flux(scene.frequency) if scene.frequency else bolometric
        if not own > 0:
            raise InputError(f"total_flux = {scene.total_flux:g}: the disk gives no light to scale")
        scale = scene.total_flux / own
    return np.array([scale * flux(frequency) for frequency in hertz.flat]).reshape(hertz.shape)


def line_profile(scene: Scene, edges: ArrayLike, **options: Any) -> Array:
    """The share of a line's photons in each bin of g, between rising `edges`.

    The line's emissivity is the disk's: its flux, for a thermal one. The shares add up to 1 if the
    bins take in the whole line. `options` choose the hardware.
    """
    bounds = checked_array("edges", edges, -math.inf, math.inf)
    if bounds.ndim != 1 or bounds.size < 2 or not (np.diff(bounds) > 0).all():
        raise InputError("edges: must be two or more values of g, each above the last")
    patches = _survey(configure(scene, options)[0], options)
    photons = patches.area * patches.redshift**3 * patches.temperature**4
    shares: Array = np.histogram(patches.redshift, bounds, weights=photons)[0] / photons.sum()
    return shares


def natural_range(scene: Scene) -> tuple[float, float]:
    """Frequencies that take in nearly all of the disk's light."""
    peak = emission_of(scene).peak * scene.color_correction * BOLTZMANN / PLANCK
    return 3e-3 * peak, 30 * peak


def _in_hertz(quantity: Any) -> Any:
    from astropy import units

    try:
        return quantity.to_value("Hz", equivalencies=units.spectral())
    except ValueError:
        raise InputError(
            f"frequencies in {quantity.unit}: must be a frequency, length or energy"
        ) from None


def _survey(scene: Scene, options: dict[str, Any]) -> _Patches:
    if scene.camera_distance or not model_of(scene).shines:
        raise InputError("a spectrum or line needs a disk, and no camera_distance")
    _, settings = configure(scene, {"precision": "single"}, options)
    x, y, area = _lattice(scene)
    emission, found = emission_of(scene), []
    for order in range(scene.max_order + 1 if scene.transparent else 1):
        first = first_hits(scene, settings, x, y, order).each(lambda values: values.astype(float))
        hit = first.order == order if scene.transparent else first.order >= 0
        hits = first.where(hit)
        limb = disks.limb_darkening(hits.emission_cosine) if scene.limb_darkening else 1
        found.append([area[hit] * limb, hits.redshift, emission.relative(hits.radius)])
        x, y, area = (array[first.order >= 0] for array in (x, y, area))
    patches = _Patches(*np.concatenate(found, axis=1))
    if not patches.temperature.any():
        raise InputError(f"max_order = {scene.max_order}: no part of the disk is in view")
    return patches


def _lattice(scene: Scene) -> tuple[Array, Array, Array]:
    """Points that cover the disk's picture, and the area that each stands for.

    A Fibonacci lattice in polar coordinates gives every ray a radius of its own, which resolves
    the thin rings. Half the angles crowd towards the long axis, where an inclined disk lies.
    """
    index = np.arange(_RAYS, dtype=np.int64)
    span = math.log1p((scene.r_out + 3) / _CORE)
    b = _CORE * np.expm1((index + 0.5) / _RAYS * span)
    turn = 2 * np.pi * (index * _GENERATOR % _RAYS + 0.5) / _RAYS
    squash = max(abs(math.cos(math.radians(scene.inclination))), 1e-4)
    angle = np.where(index % 2, turn, np.arctan2(squash * np.sin(turn), np.cos(turn)))
    cos, sin = np.cos(angle), np.sin(angle)
    crowding = (1 + squash / (sin**2 + (squash * cos) ** 2)) / 2
    return b * cos, b * sin, 2 * np.pi * span * b * (b + _CORE) / (_RAYS * crowding)
