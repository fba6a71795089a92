"""gpurt spectrum, gpurt line and gpurt compare"""

import json
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

import gpurt
from gpurt.backends import backend_for_small_job
from gpurt.cli.console import print_json, say
from gpurt.cli.flags import (
    PATH,
    command,
    gather,
    json_flag,
    output_flag,
    scene_argument,
    without_settings,
)
from gpurt.errors import InputError
from gpurt.formats.files import ending_of, replacing
from gpurt.options import Option
from gpurt.physics import Array
from gpurt.scene import Scene
from gpurt.settings import HARDWARE, configure

_NO_PICTURE = (
    "Camera",
    "Sky",
    "Look",
    "File",
    "res",
    "samples",
    "precision",
    "step",
    "fov",
    "center",
)
_TABLE_ENDINGS = (".csv", ".json", ".png", ".pdf", ".svg")

_table_flag = output_flag("A .csv or .json table, or a .png, .pdf or .svg plot. [default: print]")


def _scene(file: Path | None, flags: dict[str, Any]) -> tuple[Scene, dict[str, Any]]:
    scene, settings = configure(without_settings(gather(file, flags), keep=HARDWARE))
    backend = backend_for_small_job(settings.backend, settings.devices)
    return scene, {**settings.given, "backend": backend}


def _deliver(columns: dict[str, Array], output: Path | None, as_json: bool, plot: str) -> None:
    lists = {name: values.tolist() for name, values in columns.items()}
    rows = [list(lists), *(map(repr, row) for row in zip(*lists.values(), strict=True))]
    text = "".join(",".join(row) + "\n" for row in rows)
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
        from gpurt.plots import curves

        getattr(curves, plot)(*columns.values(), output)
    say(f"{output}: {len(rows) - 1} points")


@command(*_NO_PICTURE)
@scene_argument
@_table_flag
@click.option(
    "--from",
    "start",
    metavar="Hz",
    help="The first frequency, or as '0.1 keV'. [default: below the peak]",
)
@click.option("--to", "stop", metavar="Hz", help="The last frequency. [default: above the peak]")
@click.option(
    "--points",
    type=click.IntRange(2, 100_000),
    default=200,
    show_default=True,
    help="Even in logarithm.",
)
@json_flag
def spectrum(
    scene: Path | None,
    output: Path | None,
    start: str | None,
    stop: str | None,
    points: int,
    as_json: bool,
    **flags: Any,
) -> None:
    """The disk's continuum, in janskys against hertz."""
    from gpurt.analysis.spectra import natural_range

    if output:
        ending_of(output, _TABLE_ENDINGS)
    view, hardware = _scene(scene, flags)
    low, high = (
        Option[float]("", None, Scene.frequency.parse, "", name=name).read(given) or natural
        for name, given, natural in zip(
            ("from", "to"), (start, stop), natural_range(view), strict=True
        )
    )
    frequencies = np.geomspace(min(low, high), max(low, high), points)
    columns = {
        "frequency_hz": frequencies,
        "flux_jy": gpurt.spectrum(view, frequencies, **hardware),
    }
    _deliver(columns, output, as_json, "save_spectrum")


@command(*_NO_PICTURE, "Calibration")
@scene_argument
@_table_flag
@click.option("--from", "start", default=0.0, show_default=True, help="The lowest g.")
@click.option("--to", "stop", default=1.8, show_default=True, help="The highest g.")
@click.option(
    "--bins",
    type=click.IntRange(1, 100_000),
    default=180,
    show_default=True,
    help="Of equal width.",
)
@json_flag
def line(
    scene: Path | None,
    output: Path | None,
    start: float,
    stop: float,
    bins: int,
    as_json: bool,
    **flags: Any,
) -> None:
    """The profile of an emission line: the share of its photons in each bin of redshift g."""
    if output:
        ending_of(output, _TABLE_ENDINGS)
    if not 0 <= start < stop < np.inf:
        raise InputError(f"from, to = {start:g}, {stop:g}: must rise, from 0 or more")
    view, hardware = _scene(scene, flags)
    edges = np.linspace(start, stop, bins + 1).round(12)
    shares = gpurt.line_profile(view, edges, **hardware)
    _deliver(
        {"g_low": edges[:-1], "g_high": edges[1:], "share": shares}, output, as_json, "save_line"
    )


@command(*_NO_PICTURE, "ra", "dec", "frequency")
@click.argument("data", type=PATH)
@scene_argument
@output_flag("The figure: .png, .pdf or .svg.", default="comparison.png")
@click.option("--fit", is_flag=True, help="Adjust the mass and position angle.")
@json_flag
def compare(
    data: Path, scene: Path | None, output: Path, fit: bool, as_json: bool, **flags: Any
) -> None:
    """Hold a model against the visibilities in a uvfits file. Try --preset m87."""
    view, hardware = _scene(scene, flags)
    results = gpurt.compare(data, view, fit=fit, plot=output, **hardware)
    if as_json:
        print_json(results)
    else:
        for name, value in results.items():
            print(f"{name:<28}{value:.4g}" if isinstance(value, float) else f"{name:<28}{value}")
    say(f"{output}: the fit is {results['verdict']}")
