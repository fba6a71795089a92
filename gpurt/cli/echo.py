"""gpurt echo"""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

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
    OUTPUT,
    REST_ENERGY,
    LineAxis,
    checked_axes,
    deliver,
    figures,
    scene_for,
)
from gpurt.errors import InputError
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
_USUAL_FREQUENCIES = (0.003, 3)  # times the inverse of the mean delay
_SHOWN_FREQUENCIES = np.array([0.02, 0.15, 0.4])  # the same, for the lags against energy


@command(*NO_LINE, "distance", "ra", "dec", rare=("delay_bins", "line_ratio", "axes"))
def echo(
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    table: str = value_flag(
        "response",
        "NAME",
        f"Which table: {', '.join(_ECHO_TABLES.words)}.",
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
    """A lamp post's line against delay and energy, its lags, and the reflection fraction."""
    from gpurt.analysis.echo import ONE_BIN, Reflection

    table, axes = checked("table", table, _ECHO_TABLES), checked_axes(axes, output)
    made, usual = Output.LINE | Output.PHYSICAL_AXES, Options({"disk": "lamp-post"}, Source.USED)
    view, hardware = scene_for(scene, flags, output, made, usual)
    axis, seconds = LineAxis.of(view, start, stop, bins, rest_energy), seconds_per_rs(view)
    asked = None if frequencies is None else _frequencies(frequencies, seconds)
    reflection = Reflection(view, Settings(**hardware), axis.edges)
    last = float(f"{reflection.delay_holding(_ARRIVED):.3g}")
    if delay_to is not None:
        last = float(
            checked_array(
                "delay_to",
                delay_to,
                Number(1e-6, TIME.high, TIME.unit),
                functools.partial(in_own_units, view),
            )
        )
    delays = np.linspace(0, last, delay_bins + 1).round(12)
    response = reflection.in_bins(delays, axis.edges)
    axis.warn_if_missed(response.sum())
    response, per_delay = response[1:-1], 1 / reflection.mean_delay
    swept = np.geomspace(*_USUAL_FREQUENCIES, 200) * per_delay if asked is None else asked
    few = (
        _SHOWN_FREQUENCIES * per_delay
        if asked is None or (asked.size > 6 and table != "lag-energy")
        else asked
    )
    whole = reflection.echo(swept, ONE_BIN, line_ratio)
    by_bin = reflection.echo(few, axis.edges, line_ratio)

    bins_of_line = axis.g_columns | axis.columns
    if table == "response":
        ends = {"delay_low": delays[:-1, None], "delay_high": delays[1:, None]}
        columns = _times(ends, seconds) | bins_of_line | {"share": response}
    elif table == "summary":
        columns = {
            name: np.array(value)
            for name, value in whole._asdict().items()
            if isinstance(value, float)
        }
        columns |= _times(
            {name: columns.pop(name) for name in ("first_delay", "mean_delay")}, seconds
        )
    else:
        columns = (
            _lag_columns(whole, {}, seconds)
            if table == "lags"
            else _lag_columns(by_bin, bins_of_line, seconds)
        )
    flat = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
    summary = (
        f"reflection fraction {whole.reflection_fraction:.4g}, mean delay {whole.mean_delay:.4g} "
        f"R_S/c ({whole.mean_delay * seconds:.4g} s)"
    )
    summary += f", {response.sum():.1%} of the line in these bins" * (table == "response")
    drawn = delays, axis.along, response, whole, by_bin, axes, seconds
    deliver(view, flat, output, as_json, lambda: figures("echo").echo_figure(*drawn), summary)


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
    return (
        np.geomspace(values[0], values[1], checked("count", count, Number(2, 100_000, whole=True)))
        if ends
        else values
    )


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
