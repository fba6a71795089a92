"""gpurt echo"""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.cli.flags import AsJson, SceneFile, command, offering, value_flag
from gpurt.cli.results import (
    AXES,
    G_FROM,
    G_TO,
    NO_LINE,
    OUTPUT,
    REST_ENERGY,
    LineAxis,
    checked_axes,
    deliver,
    figures,
    is_plot,
    scene_for,
)
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.scene.arrays import checked_array, has_unit
from gpurt.scene.conditions import Output
from gpurt.scene.groups.hole import in_own_units, seconds_per_rs
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings
from gpurt.scene.sources import Options, Source
from gpurt.scene.units import TIME, Choice, Number

if TYPE_CHECKING:
    from gpurt.analysis.echo import Echo

_ECHO_TABLES = Choice(("response", "lags", "lag-energy", "summary"))
_ARRIVED = 0.95  # the fraction of the photons that the default delays hold
_LAST_DELAY = Number(1e-6, TIME.high, TIME.unit)
_MAX_SHOWN = 6  # frequencies, in the plot of the lags against energy
_USUAL_FREQUENCIES = np.geomspace(0.003, 3, 200)  # times the inverse of the mean delay
_SHOWN_FREQUENCIES = np.array([0.02, 0.15, 0.4])  # the same, for the lags against energy


@command(*NO_LINE, "distance", "ra", "dec", rare=("delay_bins", "line_ratio", "axes"))
def echo(
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    table: str | None = value_flag(
        None,
        "NAME",
        f"{', '.join(_ECHO_TABLES.words)}. [default: response; lags, with --frequencies]",
        autocompletion=offering(lambda: _ECHO_TABLES.words),
    ),
    start: str = G_FROM,
    stop: str = G_TO,
    bins: int = value_flag(90, "N", "The number of bins of g.", min=1, max=10_000),
    rest_energy: str | None = REST_ENERGY,
    delay_to: str | None = value_flag(
        None, "TIME", 'In R_S/c; or as 200M, or "1000 s". [default: 95% of the light]'
    ),
    delay_bins: int = value_flag(100, "N", "The number of bins of delay.", min=1, max=100_000),
    frequencies: str | None = value_flag(
        None,
        "LIST",
        'Of the lags, in c/R_S or with Hz: A,B,C or "1e-5 Hz:1e-2 Hz:100". '
        "[default: about the inverse of the delay]",
    ),
    line_ratio: float = value_flag(1.0, "N", "The line over the direct light, which dilutes lags."),
    axes: str | None = AXES,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """A lamp post's line against delay and energy, its lags, and the reflection fraction.

    \b
    Try: --spin 0.9 --source-height 6M --inclination 30 --r-out 200 --mass 1e7 -o echo.png
    """
    from gpurt.analysis.echo import Reflection
    from gpurt.analysis.spectra import ANY_G

    table = checked("table", table or ("lags" if frequencies else "response"), _ECHO_TABLES)
    axes = checked_axes(axes, output)
    if not is_plot(output):
        _warn_of_idle_flags(table, delay_to, frequencies, line_ratio)
    made, usual = Output.LINE | Output.PHYSICAL_AXES, Options({"disk": "lamp-post"}, Source.USED)
    view, hardware = scene_for(scene, flags, output, made, usual)
    axis, seconds = LineAxis.of(view, start, stop, bins, rest_energy), seconds_per_rs(view)
    asked = None if frequencies is None else _frequencies(frequencies, seconds)
    in_rs = functools.partial(in_own_units, view)
    last = (
        None if delay_to is None else float(checked_array("delay_to", delay_to, _LAST_DELAY, in_rs))
    )

    reflection = Reflection(view, Settings(**hardware), axis.edges)
    last = last or float(f"{reflection.delay_holding(_ARRIVED):.3g}")
    delays = np.linspace(0, last, delay_bins + 1).round(12)
    response = reflection.in_bins(delays, axis.edges)
    axis.warn_if_missed(response.sum())
    response = response[1:-1]
    swept, few = (each / reflection.mean_delay for each in (_USUAL_FREQUENCIES, _SHOWN_FREQUENCIES))
    if asked is not None:
        is_too_many = asked.size > _MAX_SHOWN and (is_plot(output) or table != "lag-energy")
        swept, few = asked, few if is_too_many else asked
    whole = reflection.echo(swept, ANY_G, line_ratio)
    by_bin = reflection.echo(few, axis.edges, line_ratio)

    of_line, ends = (
        axis.g_columns | axis.columns,
        {"delay_low": delays[:-1, None], "delay_high": delays[1:, None]},
    )
    columns = {
        "response": _times(ends, seconds) | of_line | {"share": response},
        "lags": _lag_columns(whole, {}, seconds),
        "lag-energy": _lag_columns(by_bin, of_line, seconds),
        "summary": _summary_columns(whole, seconds),
    }[table]
    flat = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
    summary = (
        f"reflection fraction {whole.reflection_fraction:.4g}, mean delay {whole.mean_delay:.4g} "
        f"R_S/c ({whole.mean_delay * seconds:.4g} s)"
    )
    summary += f", {response.sum():.1%} of the line in these bins" * (table == "response")
    drawn = delays, axis.along, response, whole, by_bin, axes, seconds
    deliver(view, flat, output, as_json, lambda: figures("echo").echo_figure(*drawn), summary)


def _warn_of_idle_flags(
    table: str, delay_to: str | None, frequencies: str | None, line_ratio: float
) -> None:
    if delay_to and table != "response":
        warn("delay_to does nothing without table = response, or a plot")
    for name, is_given in (("frequencies", frequencies), ("line_ratio", line_ratio != 1)):
        if is_given and not table.startswith("lag"):
            warn(f"{name} does nothing without table = lags or lag-energy, or a plot")


def _frequencies(text: str, seconds_per_rs: float) -> Array:
    """In c/R_S, from a list or from FROM:TO:COUNT, which is even in the logarithm."""
    *ends, count = parts = text.split(":")
    if len(parts) not in (1, 3):
        raise InputError(f"frequencies = {text!r:.60}: must be A,B,C or FROM:TO:COUNT")
    written = ends or text.split(",")
    values = checked_array("frequencies", written, Number(1e-30, 1e30, "Hz"))
    in_hertz = {has_unit(each) for each in written}
    if len(in_hertz) > 1:
        raise InputError(f"frequencies = {text!r:.60}: give a unit to all of them, or to none")
    values = values * (seconds_per_rs if in_hertz.pop() else 1)
    if not ends:
        return values
    return np.geomspace(values[0], values[1], checked("count", count, Number(2, 1e5, whole=True)))


def _times(columns: dict[str, Array], seconds_per_rs: float) -> dict[str, Array]:
    """Each in R_S/c and in seconds."""
    units = ("rs_c", 1), ("s", seconds_per_rs)
    return {f"{k}_{unit}": values * scale for unit, scale in units for k, values in columns.items()}


def _lag_columns(found: "Echo", bins: dict[str, Array], seconds_per_rs: float) -> dict[str, Array]:
    frequency = found.frequency[:, None]
    return {
        "frequency_c_rs": frequency,
        "frequency_hz": frequency / seconds_per_rs,
        **bins,
        **_times({"lag": found.lag}, seconds_per_rs),
        "transfer_real": found.transfer.real,
        "transfer_imag": found.transfer.imag,
    }


def _summary_columns(found: "Echo", seconds_per_rs: float) -> dict[str, Array]:
    numbers = {k: np.array(v) for k, v in found._asdict().items() if isinstance(v, float)}
    delays = {name: numbers.pop(name) for name in ("first_delay", "mean_delay")}
    return numbers | _times(delays, seconds_per_rs)
