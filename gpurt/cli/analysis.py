"""gpurt spectrum, gpurt line, gpurt curve and gpurt compare"""

import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpurt
from gpurt.backends import backend_for_small_job
from gpurt.cli.console import print_json, say
from gpurt.cli.flags import AsJson, SceneFile, command, gather, output_flag, without_settings
from gpurt.errors import InputError
from gpurt.formats.files import ending_of, refuse_to_replace, replacing
from gpurt.formats.tables import as_csv
from gpurt.physics import Array
from gpurt.physics.constants import MICROARCSECOND
from gpurt.scene import Scene
from gpurt.scene.files import files_of
from gpurt.scene.groups.camera import radians_per_rs
from gpurt.scene.groups.hole import seconds_per_rs
from gpurt.scene.groups.motion import in_crossing_times, spot_rate
from gpurt.scene.options import checked
from gpurt.scene.settings import HARDWARE, configure
from gpurt.scene.units import TIME

_NO_PICTURE = (
    "Camera", "Sky", "Look", "File", "res", "samples", "precision", "step", "fov", "center",
)  # fmt: skip
_TABLE_ENDINGS = (".csv", ".json", ".png", ".pdf", ".svg")

TableFile = Annotated[
    Path | None,
    output_flag("A .csv or .json table, or a .png, .pdf or .svg plot. [default: print]"),
]


def _scene(
    file: Path | None, flags: dict[str, Any], output: Path | None
) -> tuple[Scene, dict[str, Any]]:
    scene, settings = configure(without_settings(gather(file, flags, output), keep=HARDWARE))
    if output:
        refuse_to_replace(output, *files_of(scene))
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

        getattr(curves, plot)(*columns.values(), output, *more)
    say(f"{output}: {len(text.splitlines()) - 1} points")


@command(*_NO_PICTURE, "Motion")
def spectrum(
    scene: SceneFile = None,
    output: TableFile = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="Hz", help='Or as "0.1 keV". [default: below the peak]'),
    ] = None,
    stop: Annotated[
        str | None, typer.Option("--to", metavar="Hz", help="[default: above the peak]")
    ] = None,
    points: Annotated[
        int, typer.Option(min=2, max=100_000, metavar="N", help="Even in logarithm.")
    ] = 200,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The disk's continuum, in janskys against hertz."""
    from gpurt.analysis.spectra import natural_range

    if output:
        ending_of(output, _TABLE_ENDINGS)
    view, hardware = _scene(scene, flags, output)
    low, high = (
        natural if given is None else checked(name, given, Scene.frequency.parse)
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


@command(*_NO_PICTURE, "Calibration", "Motion")
def line(
    scene: SceneFile = None,
    output: TableFile = None,
    start: Annotated[float, typer.Option("--from", metavar="G", help="The lowest g.")] = 0.0,
    stop: Annotated[float, typer.Option("--to", metavar="G", help="The highest g.")] = 1.8,
    bins: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Of equal width.")
    ] = 180,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The profile of an emission line: the share of its photons in each bin of redshift g."""
    if output:
        ending_of(output, _TABLE_ENDINGS)
    if not 0 <= start < stop < np.inf:
        raise InputError(f"from, to = {start:g}, {stop:g}: must rise, from 0 or more")
    view, hardware = _scene(scene, flags, output)
    edges = np.linspace(start, stop, bins + 1).round(12)
    shares = gpurt.line_profile(view, edges, **hardware)
    _deliver(
        {"g_low": edges[:-1], "g_high": edges[1:], "share": shares}, output, as_json, "save_line"
    )


@command(*_NO_PICTURE[1:], "time", "view_angle", "projection", "camera_yaw", "camera_pitch")
def curve(
    scene: SceneFile = None,
    output: TableFile = None,
    start: Annotated[
        str, typer.Option("--from", metavar="TIME", help='In R_S/c; or as 100M, or "30 min".')
    ] = "0",
    stop: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="[default: one orbit later]")
    ] = None,
    points: Annotated[
        int, typer.Option(min=2, max=1_000_000, metavar="N", help="Evenly spaced.")
    ] = 200,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """The flux and centroid against time, as a hot spot or the gas goes round. Try --spot 30."""
    if output:
        ending_of(output, _TABLE_ENDINGS)
    view, hardware = _scene(scene, flags, output)
    first = in_crossing_times(view, checked("from", start, TIME))
    last = first + math.tau / (abs(spot_rate(view)) or 1)
    if stop is not None:
        last = in_crossing_times(view, checked("to", stop, TIME))
    found = gpurt.light_curve(view, np.linspace(first, last, points), **hardware)
    columns = {
        "time_rs_c": found.time,
        "time_s": found.time * seconds_per_rs(view),
        f"flux_{found.unit.lower().replace('/', '_') or 'relative'}": found.flux,
        "x_rs": found.x,
        "y_rs": found.y,
        "x_uas": found.x * radians_per_rs(view) / MICROARCSECOND,
        "y_uas": found.y * radians_per_rs(view) / MICROARCSECOND,
    }
    _deliver(columns, output, as_json, "save_curve", found.unit)


@command(*_NO_PICTURE, "ra", "dec", "frequency")
def compare(
    data: Annotated[Path, typer.Argument(metavar="DATA", readable=False)],
    scene: SceneFile = None,
    output: Annotated[Path, output_flag("The figure: .png, .pdf or .svg.")] = Path(
        "comparison.png"
    ),
    fit: Annotated[bool, typer.Option("--fit", help="Adjust the mass and position angle.")] = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Hold a model against the visibilities in a uvfits file. Try --preset m87."""
    view, hardware = _scene(scene, flags, output)
    results = gpurt.compare(data, view, fit=fit, plot=output, **hardware)
    if as_json:
        print_json(results)
    else:
        for name, value in results.items():
            print(f"{name:<28}{value:.4g}" if isinstance(value, float) else f"{name:<28}{value}")
    say(f"{output}: the fit is {results['verdict']}")
