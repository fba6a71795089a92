"""gpurt spectrum, gpurt line and gpurt curve"""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np

import gpurt
from gpurt.cli.flags import (
    AsJson,
    SceneFile,
    command,
    offering,
    value_flag,
)
from gpurt.cli.results import (
    AXES,
    G_FROM,
    G_TO,
    NO_LINE,
    NO_PICTURE,
    OF_THIN_GAS,
    OUTPUT,
    REST_ENERGY,
    LineAxis,
    checked_axes,
    deliver,
    figures,
    heading,
    scene_for,
    written_unit,
)
from gpurt.physics import Array
from gpurt.physics.constants import MICROARCSECOND
from gpurt.physics.polarization import mod_pi
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.groups.hole import in_own_units, seconds_per_rs
from gpurt.scene.groups.motion import spot_rate
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings
from gpurt.scene.unit_aliases import from_hertz
from gpurt.scene.units import TIME, Number

_FLUXES = {
    "Jy": ("flux_jy", "flux density (Jy)"),
    "photons": ("photons_cm2_s_kev", "photons / cm² / s / keV"),
    "nuFnu": ("nu_f_nu_erg_s_cm2", r"$\nu F_\nu$ (erg / s / cm²)"),
}
_START = Number(TIME.low / 2, TIME.high / 2, TIME.unit)  # of a curve, which must have room to go on


@command(*NO_PICTURE, *OF_THIN_GAS)
def spectrum(
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    start: str | None = value_flag(None, "Hz", 'Or "0.1 keV". [default: below the peak]', "--from"),
    stop: str | None = value_flag(None, "Hz", "[default: above the peak]", "--to"),
    points: int = value_flag(200, "N", "Frequencies, even in logarithm.", min=2, max=100_000),
    unit: str = value_flag(
        "Jy",
        "|".join(_FLUXES),
        "Adds photons/cm²/s/keV, or erg/s/cm².",
        autocompletion=offering(lambda: _FLUXES),
    ),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The disk's continuum. It comes in janskys against hertz, and in the units that you ask in."""
    from gpurt.analysis.spectra import checked_unit, in_unit, natural_range

    unit = checked_unit(unit)
    view, hardware = scene_for(scene, flags, output, Output.SPECTRUM)
    low, high = natural_range(view)
    low = low if start is None else checked("from", start, Scene.frequency.parse)
    high = high if stop is None else checked("to", stop, Scene.frequency.parse)
    hertz, polarized = np.geomspace(min(low, high), max(low, high), points), is_polarized(view)
    janskys, *stokes = np.atleast_2d(gpurt.spectrum(view, hertz, stokes=polarized, **hardware))
    columns = {"frequency_hz": hertz, "flux_jy": janskys}
    along, (name, label) = ("frequency (Hz)", hertz), _FLUXES[unit]
    if written := written_unit(start, stop):
        kind, spelt, values = from_hertz(hertz, written)
        columns[heading(kind, spelt)] = values
        along = f"{kind} ({spelt})", values
    columns[name], more = in_unit(janskys, hertz, unit), []
    if stokes:
        q, u, *v = stokes
        degree = np.hypot(q, u) / np.where(janskys > 0, janskys, 1)
        more = [degree, np.degrees(mod_pi(np.arctan2(u, q) / 2))]
        columns |= {"q_jy": q, "u_jy": u, "degree": more[0], "evpa_deg": more[1]}
        columns |= dict(zip(["v_jy"], v, strict=False))
    flux = label, columns[name]
    deliver(view, columns, output, as_json, lambda: figures().spectrum_figure(along, flux, more))


@command(*NO_LINE)
def line(
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    start: str = G_FROM,
    stop: str = G_TO,
    bins: int = value_flag(180, "N", "The number of bins, all of one width.", min=1, max=100_000),
    rest_energy: str | None = REST_ENERGY,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The profile of an emission line: the fraction of its photons in each bin of redshift g."""
    from gpurt.analysis.spectra import line_in_bins

    made = Output.LINE if rest_energy is None else Output.LINE | Output.ENERGIES
    view, hardware = scene_for(scene, flags, output, made)
    axis = LineAxis.of(view, start, stop, bins, rest_energy)
    fractions = line_in_bins(view, Settings(**hardware), axis.edges)
    axis.warn_if_missed(fractions.sum())
    columns = axis.g_columns | {"share": fractions} | axis.columns
    deliver(
        view,
        columns,
        output,
        as_json,
        lambda: figures().line_figure(axis.along, fractions, axis.unshifted),
    )


@command(*NO_PICTURE[1:], "time", "view_angle", "projection", "camera_yaw", "camera_pitch")
def curve(
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    start: str | None = value_flag(
        None,
        "TIME",
        'In R_S/c; or as 100M, or "30 min". [default: 0, before a flare, or the first snapshot]',
        "--from",
    ),
    stop: str | None = value_flag(
        None, "TIME", "[default: after an orbit or a flare, or the last snapshot]", "--to"
    ),
    points: int | None = value_flag(
        None,
        "N",
        "Times, evenly spaced. [default: 200, or those of the snapshots]",
        min=2,
        max=1_000_000,
    ),
    axes: str | None = AXES,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The flux and centroid against time. Try --spot-flux 1, or snapshots as --disk."""
    view, hardware = scene_for(scene, flags, output, Output.CURVE | Output.PHYSICAL_AXES)
    axes = checked_axes(axes, output)
    found = gpurt.light_curve(view, _times(view, start, stop, points), **hardware)
    seconds, uas = seconds_per_rs(view), radians_per_rs(view) / MICROARCSECOND
    unit = found.unit.lower().replace("/", "_") or "relative"
    columns = {
        "time_rs_c": found.time,
        "time_s": found.time * seconds,
        f"flux_{unit}": found.flux,
        "x_rs": found.x,
        "y_rs": found.y,
        "x_uas": found.x * uas,
        "y_uas": found.y * uas,
    }
    if found.q is not None and found.u is not None:
        columns |= {f"q_{unit}": found.q, f"u_{unit}": found.u}
    if (v := getattr(found, "v", None)) is not None:
        columns[f"v_{unit}"] = v
    if mass_unit := getattr(found, "mass_unit", None):
        columns["mass_unit_g"] = np.full(found.time.shape, mass_unit)
    deliver(
        view, columns, output, as_json, lambda: figures().curve_figure(found, axes, seconds, uas)
    )


def _times(scene: Scene, start: str | None, stop: str | None, points: int | None) -> Array:
    resolve, disk = functools.partial(in_own_units, scene), scene.given.get("disk")
    own = disk.times if disk and is_series(disk) else None
    first = own[0] if own else 0.0
    if scene.spot_flux and scene.spot_rise:
        first = min(scene.spot_peak - 4 * scene.spot_rise - scene.spot_radius, 0)
    if start is not None:
        first = float(checked_array("from", start, _START, resolve))
    last = own[-1] if own else first + math.tau / (abs(spot_rate(scene)) or 1)
    if scene.spot_flux and scene.spot_decay:
        last = max(last, scene.spot_peak + 4 * scene.spot_decay + scene.spot_radius)
    if stop is not None:
        last = float(checked_array("to", stop, TIME, resolve))
    if disk and own and not points:
        return np.array(disk.between(first, last))
    return np.linspace(first, last, points or 200)
