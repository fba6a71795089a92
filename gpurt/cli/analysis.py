"""gpurt spectrum, gpurt line, gpurt curve and gpurt compare"""

import contextlib
import functools
import json
import math
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpurt
from gpurt.backends import backend_for_small_job
from gpurt.cli.console import print_json, say
from gpurt.cli.flags import (
    AsJson,
    SceneFile,
    command,
    offering,
    output_flag,
    stored_in,
    switch_flag,
    value_flag,
    without_settings,
)
from gpurt.errors import InputError, warn
from gpurt.formats.files import ending_of, output_or_default, refuse_to_replace, replacing
from gpurt.formats.tables import as_csv
from gpurt.physics import Array
from gpurt.physics.constants import HERTZ_A_KEV, MICROARCSECOND
from gpurt.physics.polarization import mod_pi
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array
from gpurt.scene.conditions import Output
from gpurt.scene.disks.simulation import is_series
from gpurt.scene.files import files_of
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.groups.hole import in_own_units, seconds_per_rs
from gpurt.scene.groups.motion import spot_rate
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.idle_options import checked_already, warn_of_idle_options
from gpurt.scene.options import checked
from gpurt.scene.settings import HARDWARE, Settings, configure
from gpurt.scene.unit_aliases import from_hertz
from gpurt.scene.units import TIME, Number, split

_NO_PICTURE = (
    "Camera", "Sky", "Look", "File", "res", "samples", "precision", "step", "fov", "center",
    "shutter", "motion_blur",
)  # fmt: skip
_OF_THIN_GAS = [k for k, v in Scene.OPTIONS.items() if v.group == "Motion" and k != "time"]
_FLUXES = {
    "Jy": ("flux_jy", "flux density (Jy)"),
    "photons": ("photons_cm2_s_kev", "photons / cm² / s / keV"),
    "nuFnu": ("nu_f_nu_erg_s_cm2", r"$\nu F_\nu$ (erg / s / cm²)"),
}
_START = Number(TIME.low / 2, TIME.high / 2, TIME.unit)  # of a curve, which must have room to go on
_TABLE_ENDINGS = (".csv", ".json", ".png", ".pdf", ".svg")

_TABLE_HELP = "A .csv or .json table, or a .png, .pdf or .svg plot. [default: print]"


def _scene(
    file: Path | None, flags: dict[str, Any], output: Path | None, made: Output
) -> tuple[Scene, dict[str, Any]]:
    if output and made != Output.VISIBILITIES:
        ending_of(output, _TABLE_ENDINGS)
    scene, settings = configure(without_settings(stored_in(file, output), keep=HARDWARE), flags)
    if output:
        refuse_to_replace(output, *files_of(scene))
    warn_of_idle_options(scene, settings, made, flags)
    scene = checked_already(scene)
    backend = backend_for_small_job(settings.backend, settings.devices)
    return scene, {**settings.given, "backend": backend}


def _deliver(
    columns: dict[str, Array], output: Path | None, as_json: bool, plot: str, *more: object
) -> None:
    lists = {name: values.tolist() for name, values in columns.items()}
    text = as_csv(columns)
    if as_json:
        print_json(lists)
    elif output is None:
        sys.stdout.write(text)
    if output is None:
        return
    ending = output.suffix.lower()
    if ending in (".csv", ".json"):
        with replacing(output) as file:
            file.write((text if ending == ".csv" else json.dumps(lists) + "\n").encode())
    else:
        from gpurt.figures import curves

        getattr(curves, plot)(output, *more)
    say(f"{output}: {len(text.splitlines()) - 1} points")


@command(*_NO_PICTURE, *_OF_THIN_GAS)
def spectrum(
    scene: SceneFile = None,
    output: Path | None = output_flag(_TABLE_HELP),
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
    view, hardware = _scene(scene, flags, output, Output.SPECTRUM)
    low, high = natural_range(view)
    low = low if start is None else checked("from", start, Scene.frequency.parse)
    high = high if stop is None else checked("to", stop, Scene.frequency.parse)
    hertz, polarized = np.geomspace(min(low, high), max(low, high), points), is_polarized(view)
    janskys, *stokes = np.atleast_2d(gpurt.spectrum(view, hertz, stokes=polarized, **hardware))
    columns = {"frequency_hz": hertz, "flux_jy": janskys}
    along, (name, label) = ("frequency (Hz)", hertz), _FLUXES[unit]
    if written := _written_unit(start, stop):
        kind, spelt, values = from_hertz(hertz, written)
        columns[_heading(kind, spelt)] = values
        along = f"{kind} ({spelt})", values
    columns[name], more = in_unit(janskys, hertz, unit), []
    if stokes:
        q, u, *v = stokes
        degree = np.hypot(q, u) / np.where(janskys > 0, janskys, 1)
        more = [degree, np.degrees(mod_pi(np.arctan2(u, q) / 2))]
        columns |= {"q_jy": q, "u_jy": u, "degree": more[0], "evpa_deg": more[1]}
        columns |= dict(zip(["v_jy"], v, strict=False))
    _deliver(columns, output, as_json, "save_spectrum", along, (label, columns[name]), more)


@command(*_NO_PICTURE, "Calibration", "Motion", "Polarization", "camera_azimuth")
def line(
    scene: SceneFile = None,
    output: Path | None = output_flag(_TABLE_HELP),
    start: str = value_flag("0", "G", 'The lowest g; or as "2 keV" or 640nm.', "--from"),
    stop: str = value_flag("1.8", "G", "The highest g.", "--to"),
    bins: int = value_flag(180, "N", "The number of bins, all of one width.", min=1, max=100_000),
    rest_energy: str | None = value_flag(
        None, "keV", "Adds the energies as we receive them. Iron's is 6.4."
    ),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The profile of an emission line: the fraction of its photons in each bin of redshift g."""
    from gpurt.analysis.spectra import (
        MISSED_LINE,
        WHOLE_LINE,
        line_in_bins,
        received_energy,
        warn_if_kev_is_meant,
    )

    made = Output.LINE if rest_energy is None else Output.LINE | Output.ENERGIES
    view, hardware = _scene(scene, flags, output, made)
    energy = None if rest_energy is None else received_energy(view, rest_energy)
    low, high = _redshift("from", start, energy), _redshift("to", stop, energy)
    written = _written_unit(start, stop) if energy else ""
    if in_length := bool(written and from_hertz(1, written)[0] == "wavelength"):
        if not (low and high):
            raise InputError(f"from, to = {start}, {stop}: give both as wavelengths")
        low, high = sorted([low, high])
    if not 0 <= low < high:
        raise InputError(f"from, to = {start}, {stop}: must rise, from 0 or more")
    if in_length:
        edges = 1 / np.linspace(1 / low, 1 / high, bins + 1)
    else:
        edges = np.linspace(low, high, bins + 1).round(12)
    if not (np.diff(edges) > 0).all():
        raise InputError(f"from, to = {start}, {stop}: are too close for {bins} bins")
    fractions = line_in_bins(view, Settings(**hardware), edges)
    if energy and fractions.sum() < MISSED_LINE:
        warn("these bins miss the line; a plain number in --from and --to is g, so write keV")
    elif not written and (energy or fractions.sum() < WHOLE_LINE):
        warn_if_kev_is_meant(high)
    columns = {"g_low": edges[:-1], "g_high": edges[1:], "share": fractions}
    label, along = "", np.append(edges, 1)
    axes = [("energy", "keV", along * energy)] if energy else []
    if energy and written:
        axes.append(from_hertz(along * energy * HERTZ_A_KEV, written))
    for kind, spelt, along in axes:
        label, ends = f"{kind} ({spelt})", [float(f"{end:.11g}") for end in along[:-1]]
        for side, values in zip(("low", "high"), np.sort([ends[:-1], ends[1:]], 0), strict=True):
            columns[_heading(kind, side, spelt)] = values
    _deliver(columns, output, as_json, "save_line", (label, along[:-1]), fractions, along[-1])


def _written_unit(*ends: str | None) -> str:
    return next(filter(None, (split(end)[1] for end in ends if end)), "")


def _heading(*words: str) -> str:
    return re.sub(r"\W+", "_", "_".join(words).lower())


def _redshift(name: str, text: str, energy: float | None) -> float:
    with contextlib.suppress(ValueError):
        if not energy or not split(text)[1]:
            return float(checked(name, text, Number(-1e300, 1e300)))
    if not energy:
        raise InputError(f"{name} = {text!r:.40}: must be a number; an energy needs --rest-energy")
    return float(checked(name, text, Number(0, 1e9, "keV")) / energy)


@command(*_NO_PICTURE[1:], "time", "view_angle", "projection", "camera_yaw", "camera_pitch")
def curve(
    scene: SceneFile = None,
    output: Path | None = output_flag(_TABLE_HELP),
    start: str | None = value_flag(
        None,
        "TIME",
        'In R_S/c; or as 100M, or "30 min". [default: 0, or the first snapshot]',
        "--from",
    ),
    stop: str | None = value_flag(
        None, "TIME", "[default: one orbit later, or the last snapshot]", "--to"
    ),
    points: int | None = value_flag(
        None,
        "N",
        "Times, evenly spaced. [default: 200, or those of the snapshots]",
        min=2,
        max=1_000_000,
    ),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The flux and centroid against time. Try --spot 30, or a pattern of snapshots as --disk."""
    view, hardware = _scene(scene, flags, output, Output.CURVE | Output.PHYSICAL_AXES)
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
    _deliver(columns, output, as_json, "save_curve", found, seconds, uas)


def _times(scene: Scene, start: str | None, stop: str | None, points: int | None) -> Array:
    resolve, disk = functools.partial(in_own_units, scene), scene.given.get("disk")
    own = disk.times if disk and is_series(disk) else None
    first = own[0] if own else 0.0
    if start is not None:
        first = float(checked_array("from", start, _START, resolve))
    last = own[-1] if own else first + math.tau / (abs(spot_rate(scene)) or 1)
    if stop is not None:
        last = float(checked_array("to", stop, TIME, resolve))
    if disk and own and not points:
        return np.array(disk.between(first, last))
    return np.linspace(first, last, points or 200)


_COMPARISON = "comparison.png"


@command(*_NO_PICTURE, "ra", "dec", "frequency")
def compare(
    data: Annotated[Path, typer.Argument(metavar="DATA", readable=False)],
    scene: SceneFile = None,
    output: Path | None = output_flag(f"The figure: .png, .pdf or .svg. [default: {_COMPARISON}]"),
    fit: bool = switch_flag("--fit", "Adjust the mass and position angle."),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Compare a model with the visibilities in a uvfits file. Try --preset m87."""
    with output_or_default(output, _COMPARISON) as output:
        view, hardware = _scene(scene, flags, output, Output.VISIBILITIES)
        results = gpurt.compare(data, view, fit=fit, plot=output, **hardware)
    if as_json:
        print_json(results)
    else:
        for name, value in results.items():
            print(f"{name:<28}{value:.4g}" if isinstance(value, float) else f"{name:<28}{value}")
    say(f"{output}: the fit is {results['verdict']}")
