"""Warnings about hot gas's flux and polarisation."""

from collections.abc import Callable

import numpy as np

from gpurt.backends.params import Grid
from gpurt.compile.medium import KELVINS_A_THETA
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.rendering import warnings
from gpurt.rendering.volume.photometry import FEW_RAYS, RAYS
from gpurt.rendering.volume.prepass import Prepass
from gpurt.rendering.warnings import TOLERANCE
from gpurt.scene import Scene
from gpurt.scene.disks.simulation import is_snapshot
from gpurt.scene.gas_grid import GasGrid
from gpurt.scene.sources import Source, source_of

_OUTSKIRTS, _NOTABLE = 0.6, 0.05  # the edge matters if 5% of the flux lies beyond about 0.6 r_out
_AGREEMENT = 0.002
_COLDEST_FIT = 0.5  # Θ


def check_frame(
    scene: Scene,
    prepass: Prepass,
    samples: int | None,
    width: float,
    total: float,
    converged: Callable[[], float],
) -> None:
    """`total` is the sum of a frame of that width, and `converged` gives that of `samples=auto`.

    Both are in cgs intensity as we receive it, times R_S².
    """
    meter, step = prepass.meter, prepass.step
    to_janskys = meter.janskys / prepass.dimming
    about_step(np.array([scene.frequency]), step.flux_error)
    if step.is_scrambled[0]:
        depth = meter.faraday_depth(prepass.frequency, prepass.density_factor)
        warn(
            f"the Faraday depth is about {depth:.2g}, so Q and U of single rays are numerical "
            "noise; trust only their averages over many rays, as with blur"
        )
    if scene.camera_distance:  # whose flux no distant observer's can check
        if samples:
            warnings.about_samples(samples, total, converged())
        return

    whole = prepass.of_whole_sky()
    if not whole.sampled_light()[1].any():
        warn(f"the gas gives next to no light at {scene.frequency:.3g} Hz; check frequency")
        return
    expected, error = _expected_sum(prepass, step.size, total * to_janskys, bool(samples))
    expected /= to_janskys
    entire = expected
    outside = whole.fraction_outside(meter.window) if meter.window else 0
    if meter.geometry.snapshot and outside < _NOTABLE:  # where a converged flux takes many rays
        entire = expected / (1 - outside)
    elif outside > TOLERANCE / 2:
        entire = whole.meter.converged_flux(*prepass.seen, step.size).janskys[0, 0] / to_janskys

    # A beam may take light out of the frame.
    if error > TOLERANCE / 2 or (scene.blur and abs(total - expected) > _AGREEMENT * expected):
        expected = converged() if samples else total
    if samples:
        warnings.about_samples(samples, total, expected)
    elif abs(total - expected) > (TOLERANCE + error) * expected:
        warn(f"the flux did not converge, and may be off by {abs(total / expected - 1):.1%}")
    warnings.about_cut_off(scene, width, expected, entire)


def _expected_sum(
    prepass: Prepass, step: float, total: float, is_sparse: bool
) -> tuple[float, float]:
    """The flux in Jy that a frame's `total` is checked against, and its relative error.

    Small lattices are enough if they agree with the total, which is independent of them; or if they
    agree with each other that the total of a fixed `samples` is off. On a snapshot's fine
    structure they would too often agree by chance.
    """
    if prepass.solved:
        return prepass.solved
    if not prepass.meter.geometry.snapshot:
        rough, found = (
            prepass.meter.flux(*prepass.seen, step, n)[0, 0] for n in (FEW_RAYS, RAYS[0])
        )
        miss, is_sure = abs(total - found), abs(rough - found) < _AGREEMENT * found
        if miss < _AGREEMENT * found or (is_sparse and is_sure and miss > TOLERANCE * found):
            return found, 0.0
    converged = prepass.meter.converged_flux(*prepass.seen, step)
    return converged.janskys[0, 0], converged.error[0]


def about_step(frequencies: Array, errors: Array) -> None:
    """`errors` are the relative changes of the fluxes when the step, or the lattice, is refined."""
    if (wrong := errors > TOLERANCE).any():
        warn(
            f"the flux {at_frequencies(frequencies[wrong])} did not converge, and may be off by "
            f"{errors.max():.1%}; try a shorter step"
        )


def at_frequencies(frequencies: Array) -> str:
    low, high = frequencies.min(), frequencies.max()
    return f"at {low:.3g} Hz" if low == high else f"from {low:.3g} to {high:.3g} Hz"


def about_model(scene: Scene, prepass: Prepass) -> None:
    """If the gas's default edge decides the flux at the prepass's frequency, or the fits fail."""
    side = 2 * _OUTSKIRTS * scene.r_out
    is_chosen = source_of(scene.given, "r_out") not in (None, Source.PRESET)
    has_own_edge = is_chosen or isinstance(scene.given["disk"], GasGrid)
    has_own_edge |= is_snapshot(scene.disk) and scene.r_out == scene.disk.header.r_out / 2  # type: ignore[union-attr]
    if not has_own_edge and prepass.of_whole_sky().fraction_outside(Grid(1, 1, side)) > _NOTABLE:
        hertz = prepass.frequency / (1 + scene.source_redshift)
        warn(
            f"the gas ends at {scene.r_out:g} R_S by default, and that edge decides this flux at "
            f"{hertz:.3g} Hz; give r_out, as in r_out = 100"
        )
    if (medium := prepass.meter.source.medium).is_plasma and medium.summary.hottest < _COLDEST_FIT:
        warn(
            f"no gas is as hot as {_COLDEST_FIT * KELVINS_A_THETA:.1g} K, and the fits for "
            "synchrotron light hold only from about there"
        )
