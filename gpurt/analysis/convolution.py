"""A spectrum in the gas's frame, blurred by the disk's line, as the model relconv does it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.analysis.spectra import line_in_bins
from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array
from gpurt.scene.conditions import Output
from gpurt.scene.groups.look import require_true_physics
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import Settings, configure
from gpurt.scene.units import ENERGY, PHOTONS

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_STEPS = (2e-4, 1e-3)  # the least and the greatest, in ln(energy)
_G_RANGE = (1e-3, 4)


def convolve(scene: Scene, edges: ArrayLike, photons: ArrayLike, **options: Any) -> Array:
    """The photons that we receive in each bin, if every part of the disk emits that spectrum.

    `edges` are energies, in keV unless they have a unit. `photons` has a number for each bin, in
    any unit. Photons are conserved, but for those that are shifted beyond the edges; none come in
    from there. `options` choose the hardware.
    """
    scene, settings = configure(scene, options)
    require_true_physics(scene, "a line")
    warn_of_idle_options(scene, settings, Output.LINE | Output.ENERGIES, options)
    energies, counts, order = checked_spectrum(edges, photons)
    return blurred(scene, settings, energies, counts)[order]


def checked_edges(edges: ArrayLike) -> tuple[Array, slice]:
    """Rising energies in keV, and the slice that puts their bins in the caller's order."""
    energies = checked_array("edges", edges, ENERGY)
    order = slice(None, None, -1 if energies.size and energies.flat[0] > energies.flat[-1] else 1)
    if energies.ndim != 1 or energies.size < 2 or not (np.diff(energies[order]) > 0).all():
        raise InputError("edges: must be two or more energies, which rise or fall throughout")
    return energies[order], order


def checked_spectrum(edges: ArrayLike, photons: ArrayLike) -> tuple[Array, Array, slice]:
    """As `checked_edges`, with the photons in between."""
    energies, order = checked_edges(edges)
    is_quantity = hasattr(photons, "unit") and not hasattr(photons, "mask")
    counts = checked_array("photons", np.asarray(photons) if is_quantity else photons, PHOTONS)
    if counts.shape != (energies.size - 1,):
        raise InputError(
            f"photons: must have one number for each of the {energies.size - 1} bins, and has the "
            f"shape {counts.shape}"
        )
    return energies, counts[order], order


def blurred(scene: Scene, settings: Settings, edges: Array, photons: Array) -> Array:
    """On an even grid in ln(energy), a redshift is a plain shift. The convolution is direct, since
    an FFT's rounding would bury the faint end of a steep spectrum."""
    logs = np.log(edges)
    step = float(np.clip(np.diff(logs).min() / 4, *_STEPS))
    first, last = (round(math.log(g) / step) for g in _G_RANGE)
    line = line_in_bins(scene, settings, np.exp((np.arange(first, last + 2) - 0.5) * step))
    lowest, highest = np.flatnonzero(line)[[0, -1]]

    even = logs[0] + step * np.arange(math.ceil(np.ptp(logs) / step) + 1)
    spread = np.convolve(_rebinned(photons, logs, even), line[lowest : highest + 1])
    start = even[0] + (first + lowest) * step - math.log1p(scene.source_redshift)
    return _rebinned(spread, start + step * np.arange(spread.size + 1), logs)


def _rebinned(counts: Array, edges: Array, new_edges: Array) -> Array:
    """Each bin's count is spread evenly over it."""
    both = np.union1d(edges, new_edges)
    old, new = (np.searchsorted(some, both[:-1], "right") for some in (edges, new_edges))
    pieces = np.pad(counts / np.diff(edges), 1)[old] * np.diff(both)
    return np.asarray(np.bincount(new, pieces, new_edges.size + 1)[1:-1])
