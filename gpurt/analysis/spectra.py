"""Light summed over the whole disk: the continuum, and the profile of a line."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.compile.emission import beaming_power, emission_of
from gpurt.errors import InputError, warn
from gpurt.physics import Array, colour
from gpurt.physics.constants import BOLTZMANN, HERTZ_A_KEV, JANSKY, PLANCK, STEFAN_BOLTZMANN
from gpurt.physics.polarization import rotated_stokes
from gpurt.rendering import warnings
from gpurt.rendering.flux_scale import flux_scale
from gpurt.rendering.transfer.line_bins import line_fractions
from gpurt.rendering.transfer.mesh import Mesh, meshes_of
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array, has_unit
from gpurt.scene.conditions import Output
from gpurt.scene.groups.disk import is_volume, require_thin_disk
from gpurt.scene.groups.look import require_true_physics
from gpurt.scene.groups.polarization import is_polarized, require_polarization
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings, configure
from gpurt.scene.units import ENERGY, Number

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NODES_PER_EFOLD = 400  # of the observed temperature, in each factor of e
_SAMPLES_PER_EFOLD = 30  # of the energy, from which the photons in bins come
_COLDEST = 1e-12  # over the hottest
_CROWDED = 0.5  # the fall in log T, from the hottest, over which the nodes spread out to that
_PAIRS = 1 << 21  # of a temperature and a frequency, at a time
_UNITS = {
    "Jy": "jy jansky janskys",
    "photons": "photons ph photonscm2skev phcm2skev",
    "nuFnu": "nufnu efe ergscm2 ergcm2s",
}
_EDGE = Number(-math.inf, math.inf, "keV")
_FREQUENCY = Number(1e-3, 1e30, "Hz")
ANY_G = np.array([-1, 1e3])  # the edges of a bin that holds every photon
_LIKELY_KEV = (2.5, 100)  # a last edge in this range is beyond any g, but is not meant as infinity
# Bins hold the whole line above the first fraction of its photons, and miss it below the second.
WHOLE_LINE, MISSED_LINE = 0.99, 1e-3


def spectrum(
    scene: Scene, frequencies: ArrayLike, *, unit: str = "Jy", stokes: bool = False, **options: Any
) -> Array:
    """The flux density of the whole disk, at frequencies in hertz.

    With a unit, they may be wavelengths or energies instead. `unit` is `Jy`, `photons` (a cm²,
    second and keV) or `nuFnu` (erg/s/cm²). With `stokes`, a new first axis has I, Q and U,
    and V of hot gas. `options` choose the hardware.
    """
    hertz, unit = checked_array("frequencies", frequencies, _FREQUENCY), checked_unit(unit)
    scene, settings = configure(scene, options)
    require_true_physics(scene, "a spectrum")
    warn_of_idle_options(scene, settings, Output.SPECTRUM, options)
    if hertz.size and hertz.max() < warnings.FEW_HERTZ and not has_unit(frequencies):
        warnings.about_hertz(hertz.max())
    if stokes:
        require_polarization(scene, "stokes")
    janskys = _janskys(scene, settings, hertz.ravel())
    if stokes:
        janskys[1:3] = rotated_stokes(janskys[1], janskys[2], scene.position_angle)
    found = in_unit(janskys.reshape(len(janskys), *hertz.shape), hertz, unit)
    return found if stokes else found[0]


def _janskys(scene: Scene, settings: Settings, hertz: Array) -> Array:
    """A row of I, and any of Q, U and V before the position angle."""
    kind = _thermal if emission_of(scene).thermal else _power_law
    if is_volume(scene):
        from gpurt.analysis.gas_spectra import gas_spectrum as kind
    janskys = kind(scene, settings, hertz)
    warnings.about_model(scene)
    return janskys


def photons_in_bins(scene: Scene, settings: Settings, edges: Array) -> Array:
    """The photons for each cm² and second, between rising edges in keV. The spectrum is smooth, so
    its logarithm is interpolated to the nodes of the midpoint rule."""
    from scipy.interpolate import PchipInterpolator

    logs = np.log(edges)
    known = np.linspace(logs[0], logs[-1], math.ceil(np.ptp(logs) * _SAMPLES_PER_EFOLD) + 3)
    hertz = np.exp(known) * HERTZ_A_KEV
    density = in_unit(_janskys(scene, settings, hertz)[0], hertz, "photons") * np.exp(known)
    curve = PchipInterpolator(known, np.log(np.maximum(density, 1e-300)))
    fine = np.union1d(logs, np.linspace(logs[0], logs[-1], 40 * known.size))
    pieces = np.exp(curve((fine[1:] + fine[:-1]) / 2)) * np.diff(fine)
    return np.asarray(np.add.reduceat(pieces, np.searchsorted(fine, logs[:-1])))


def checked_unit(unit: object) -> str:
    word = re.sub(r"[\W_]", "", str(unit).lower().replace("ν", "nu").replace("²", "2"))
    for name, aliases in _UNITS.items():
        if word in aliases.split():
            return name
    raise InputError(f"unit = {unit!r:.40}: must be one of {', '.join(_UNITS)}")


def in_unit(janskys: Array, hertz: Array, unit: str) -> Array:
    if unit == "photons":
        return janskys * (JANSKY * HERTZ_A_KEV / PLANCK) / hertz
    return janskys * JANSKY * hertz if unit == "nuFnu" else janskys


def _thermal(scene: Scene, settings: Settings, hertz: Array) -> Array:
    """Janskys: a row of I, and any of Q and U."""
    seen, areas = _by_temperature(meshes_of(scene, settings, 2, continuum=True))
    kelvins, hardening = emission_of(scene).seen_peak * seen, scene.color_correction

    def summed(frequencies: Array) -> Array:
        """The specific intensity, summed over the picture's area in R_S²."""
        parts = np.array_split(frequencies, frequencies.size * seen.size // _PAIRS + 1)
        planck = (np.exp(colour.log_planck(some[:, None], hardening * kelvins)) for some in parts)
        sums = [np.einsum("fn,kn->kf", light, areas) / hardening**4 for light in planck]
        return np.hstack(sums)

    def at_scene_frequency() -> float:
        if scene.frequency:
            return float(summed(np.array([scene.frequency]))[0, 0])
        return float((areas[0] * kelvins**4).sum() * STEFAN_BOLTZMANN / math.pi)

    # Without a frequency the flux unit is erg/s/cm², which gives a spectrum in erg/s/cm²/Hz.
    to_janskys = flux_scale(scene, 1, at_scene_frequency) / (1 if scene.frequency else JANSKY)
    if hertz.size:
        warnings.about_edge(scene, "spectrum", float(hertz.min()))
    return summed(hertz) * to_janskys


def _power_law(scene: Scene, settings: Settings, hertz: Array) -> Array:
    meant = scene.spectral_index or scene.polarization == "synchrotron"
    if not (meant and scene.frequency and scene.total_flux):
        raise InputError(
            "disk: a spectrum needs a temperature; give this profile a peak_temperature, "
            "or a spectral_index with a frequency and the total_flux there"
        )
    power, sums = beaming_power(scene), np.ones(1)
    if is_polarized(scene):
        meshes = meshes_of(scene, settings, 2, continuum=True)
        parts = [
            m.weights() @ (m.temperature**4 * abs(m.redshift) ** power).ravel() for m in meshes
        ]
        sums = np.sum(parts, axis=0)
    shape = (hertz / scene.frequency) ** -scene.spectral_index
    return np.outer(scene.total_flux * sums / sums[0], shape)


def _by_temperature(meshes: list[Mesh]) -> tuple[Array, Array]:
    """Observed temperatures over the peak, and the areas at each, so that a frequency costs little.

    Each cell's area is divided between the two nearest temperatures, which keeps the result
    continuous. They crowd towards the hottest, which alone shows far in the Wien tail.
    """
    seen = np.concatenate([(some.redshift * some.temperature).ravel() for some in meshes])
    rows = np.hstack([some.weights() for some in meshes])
    hottest = max(seen[rows[0] > 0].max(initial=0), _COLDEST)
    fall = -np.log(np.clip(seen / hottest, _COLDEST, 1))
    position = np.sqrt(fall * (fall + _CROWDED)) * _NODES_PER_EFOLD
    node = position.astype(np.intp)
    fraction, size = position - node, node.max() + 2
    areas = np.array(
        [
            np.bincount(node, area - upper, size) + np.bincount(node + 1, upper, size)
            for area, upper in zip(rows, rows * fraction, strict=True)
        ]
    )
    used = np.flatnonzero(areas[0])
    fall = np.hypot(used / _NODES_PER_EFOLD, _CROWDED / 2) - _CROWDED / 2
    return hottest * np.exp(-fall), areas[:, used]


def line_profile(
    scene: Scene, edges: ArrayLike, *, rest_energy: Any = None, **options: Any
) -> Array:
    """The fraction of a line's photons in each bin of g, between rising `edges`.

    With a `rest_energy`, in keV unless it has a unit, the edges are energies as we receive them;
    with a unit, they may be frequencies or wavelengths instead.
    The line's emissivity is the disk's: its flux, for a thermal one. The fractions add up to 1 if
    the bins take in the whole line. `options` choose the hardware.
    """
    scene, settings = configure(scene, options)
    output = Output.LINE if rest_energy is None else Output.LINE | Output.ENERGIES
    require_true_physics(scene, "a line")
    warn_of_idle_options(scene, settings, output, options)
    bins = line_bins(scene, edges, rest_energy)
    fractions = line_in_bins(scene, settings, bins.edges)
    bins.warn_if_missed(fractions.sum())
    return fractions[bins.order]


class LineBins(NamedTuple):
    edges: Array  # rising, in g
    order: slice  # which puts the bins back in the order of the caller's edges
    plain_unit: str  # in which edges without a unit are meant; empty if they had one

    def warn_if_missed(self, fraction: float) -> None:
        """`fraction` is that of the line's photons which the bins hold."""
        if self.plain_unit == "g" and fraction < WHOLE_LINE:
            warn_if_kev_is_meant(self.edges[-1])
        elif self.plain_unit == "keV" and fraction < MISSED_LINE:
            warn("these bins miss the line; with a rest_energy, plain edges are in keV, not in g")


def line_bins(scene: Scene, edges: ArrayLike, rest_energy: Any) -> LineBins:
    bounds, with_unit = checked_array("edges", edges, _EDGE), has_unit(edges)
    if rest_energy is not None:
        bounds = bounds / received_energy(scene, rest_energy)
    elif with_unit:
        raise InputError("edges with a unit need a rest_energy")
    falling = with_unit and bounds.size and bounds.flat[0] > bounds.flat[-1]  # as wavelengths give
    order = slice(None, None, -1 if falling else 1)
    if bounds.ndim != 1 or bounds.size < 2 or not (np.diff(bounds[order]) > 0).all():
        raise InputError("edges: must be two or more values of g or energy, each above the last")
    return LineBins(
        bounds[order], order, "" if with_unit else "g" if rest_energy is None else "keV"
    )


def line_in_bins(scene: Scene, settings: Settings, edges: Array) -> Array:
    """The fraction of the line's photons between rising edges in g."""
    return line_fractions(line_meshes(scene, settings, edges), edges.clip(*ANY_G))


def line_meshes(scene: Scene, settings: Settings, edges: Array, delays: bool = False) -> list[Mesh]:
    """They are fine enough for bins with those edges."""
    require_thin_disk(scene, "a line")
    scene = scene.replace(polarization=None) if is_polarized(scene) else scene
    # Near a horn, a cell's error in g goes as the square of its width.
    fineness = int(
        np.clip(0.35 / np.sqrt(np.diff(edges.clip(*ANY_G)).min() + 1e-9), 3 + delays, 16)
    )
    meshes = meshes_of(scene, settings, fineness, continuum=False, delays=delays)
    warnings.about_edge(scene, "line", None)
    return meshes


def warn_if_kev_is_meant(last_edge: float) -> None:
    if _LIKELY_KEV[0] < last_edge < _LIKELY_KEV[1]:
        warn(
            f"these bins are of the redshift g, up to {last_edge:g}; if keV is meant, write the "
            "edges with that unit, and give the line's rest energy"
        )


def received_energy(scene: Scene, rest_energy: Any) -> float:
    """The energy in keV at which we receive a line's photons that have a g of 1."""
    return float(checked("rest_energy", rest_energy, ENERGY) / (1 + scene.source_redshift))


def natural_range(scene: Scene) -> tuple[float, float]:
    """Frequencies that take in nearly all of the disk's light; or decades about the scene's."""
    if scene.frequency and is_volume(scene):
        return scene.frequency / 10, scene.frequency * 100
    if scene.frequency and not emission_of(scene).thermal:
        return scene.frequency / 10, scene.frequency * 10
    peak = emission_of(scene).seen_peak * scene.color_correction * BOLTZMANN / PLANCK
    return 3e-3 * peak, 30 * peak
