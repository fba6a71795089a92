"""Light summed over the whole disk: the continuum, and the profile of a line."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.analysis.transfer import Patches, cell_spans, patches_of, share_below
from gpurt.errors import InputError
from gpurt.physics import Array, colour
from gpurt.physics.constants import BOLTZMANN, JANSKY, PLANCK, STEFAN_BOLTZMANN
from gpurt.physics.orbits import checked_array
from gpurt.pipeline import cautions
from gpurt.pipeline.emission import emission_of
from gpurt.scene import Scene
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.settings import configure

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NODES_A_FOLD = 400  # of observed temperature, in each factor of e
_COLDEST = 1e-12  # over the peak
_PAIRS = 1 << 21  # of a cell and a bin's edge, or of a temperature and a frequency, at a time


def spectrum(scene: Scene, frequencies: ArrayLike, **options: Any) -> Array:
    """The flux density of the whole disk in janskys, at frequencies in hertz.

    An astropy quantity may give wavelengths or energies instead. `options` choose the hardware.
    """
    if hasattr(frequencies, "unit"):
        frequencies = _in_hertz(frequencies)
    hertz = checked_array("frequencies", frequencies, 1e-3, 1e30)
    scene, settings = configure(scene, options)
    emission = emission_of(scene)
    if not emission.thermal:
        raise InputError(
            "disk: a spectrum needs a temperature; give this profile a peak_temperature"
        )
    seen, area = _by_temperature(patches_of(scene, settings, 2, every_order=True))
    kelvins, solid_angle = emission.peak * seen, area * radians_per_rs(scene) ** 2

    def flux(frequencies: Array) -> Array:
        hardening = scene.color_correction
        parts = np.array_split(frequencies, frequencies.size * seen.size // _PAIRS + 1)
        planck = (np.exp(colour.log_planck(some[:, None], hardening * kelvins)) for some in parts)
        sums: Array = np.concatenate([(light * solid_angle).sum(axis=1) for light in planck])
        sums /= hardening**4 * JANSKY
        return sums

    scale = 1.0
    if scene.total_flux:
        bolometric = (solid_angle * kelvins**4).sum() * STEFAN_BOLTZMANN / math.pi
        own = flux(np.array([scene.frequency]))[0] if scene.frequency else bolometric
        if not own > 0:
            raise InputError(f"total_flux = {scene.total_flux:g}: the disk gives no light to scale")
        scale = scene.total_flux / own
    cautions.about_model(scene)
    if hertz.size:
        cautions.about_edge(scene, "spectrum", float(hertz.min()))
    janskys: Array = scale * flux(hertz.ravel()).reshape(hertz.shape)
    return janskys


def _by_temperature(images: list[Patches]) -> tuple[Array, Array]:
    """Observed temperatures over the peak, and the area at each, so that a frequency costs little.

    Each cell is shared between the two nearest, which keeps the result continuous.
    """
    seen = np.concatenate([(some.redshift * some.temperature).ravel() for some in images])
    area = np.concatenate([some.area.ravel() for some in images])
    place = np.log(np.maximum(seen / _COLDEST, 1)) * _NODES_A_FOLD
    node = place.astype(np.intp)
    upper, size = area * (place - node), node.max() + 2
    areas = np.bincount(node, area - upper, size) + np.bincount(node + 1, upper, size)
    used = np.flatnonzero(areas)
    return _COLDEST * np.exp(used / _NODES_A_FOLD), areas[used]


def line_profile(scene: Scene, edges: ArrayLike, **options: Any) -> Array:
    """The share of a line's photons in each bin of g, between rising `edges`.

    The line's emissivity is the disk's: its flux, for a thermal one. The shares add up to 1 if the
    bins take in the whole line. `options` choose the hardware.
    """
    bounds = checked_array("edges", edges, -math.inf, math.inf)
    if bounds.ndim != 1 or bounds.size < 2 or not (np.diff(bounds) > 0).all():
        raise InputError("edges: must be two or more values of g, each above the last")
    scene, settings = configure(scene, options)
    bounds = bounds.clip(-1, 1e3)
    # Near a horn, a cell's error in g goes as the square of its width.
    fineness = int(np.clip(0.35 / np.sqrt(np.diff(bounds).min() + 1e-9), 3, 16))
    cells = []
    for patches in patches_of(scene, settings, fineness, every_order=False):
        middle, across, along = cell_spans(patches.corners)
        photons = patches.area * patches.temperature**4 * (middle * middle * middle)
        cells.append([values.ravel() for values in (photons, middle, across, along)])
    photons, middle, across, along = map(np.concatenate, zip(*cells, strict=True))
    cautions.about_edge(scene, "line", None)
    shares: Array = _binned(bounds, photons, middle, across, along) / photons.sum()
    return shares


def _binned(edges: Array, photons: Array, middle: Array, across: Array, along: Array) -> Array:
    """Each cell goes to the bin of its highest g, and each edge that cuts it moves a share down."""
    half = (across + along) / 2
    first, last = np.searchsorted(edges, middle - half), np.searchsorted(edges, middle + half)
    bins = np.bincount(last, photons, edges.size + 1)
    cut = np.flatnonzero(last > first)
    for some in np.array_split(cut, (last - first).sum() // _PAIRS + 1):
        counts = last[some] - first[some]
        cell = some.repeat(counts)
        edge = np.arange(cell.size) + (last[some] - counts.cumsum()).repeat(counts)
        below = share_below(edges[edge] - middle[cell], across[cell], along[cell])
        moved = np.bincount(edge, below * photons[cell], edges.size)
        bins[:-1] += moved
        bins[1:] -= moved
    return np.maximum(bins[1:-1], 0)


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
