"""gpurt convolve and gpurt table"""

import time
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpurt
from gpurt.backends import backend_for_small_job
from gpurt.cli.console import file_size, print_json, progress_bar, say
from gpurt.cli.flags import (
    AsJson,
    SceneFile,
    command,
    offering,
    output_flag,
    stored_in,
    value_flag,
    without_settings,
)
from gpurt.cli.results import (
    NO_LINE,
    NO_PICTURE,
    OF_THIN_GAS,
    OUTPUT,
    deliver,
    figures,
    scene_for,
)
from gpurt.errors import InputError
from gpurt.formats.files import refuse_to_replace
from gpurt.formats.text import normalise_key
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.settings import HARDWARE


@command(*NO_LINE)
def convolve(
    spectrum: Annotated[Path, typer.Argument(metavar="SPECTRUM", readable=False)],
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Blur a spectrum in the gas's frame with the disk's line, as relconv does.

    SPECTRUM is a table of energy_low, energy_high and photons; or of energy and photons_per_kev.
    """
    from gpurt.scene.spectrum_files import read_spectrum

    if output:
        refuse_to_replace(output, spectrum)
    view, hardware = scene_for(scene, flags, output, Output.LINE | Output.ENERGIES)
    edges, rest, energies = read_spectrum(spectrum)
    blurred = gpurt.convolve(view, edges, rest, **hardware)
    if energies is None:
        columns = {"energy_low_kev": edges[:-1], "energy_high_kev": edges[1:], "photons": blurred}
    else:
        columns = {"energy_kev": energies, "photons_per_kev": blurred / np.diff(edges)}
    deliver(
        view, columns, output, as_json, lambda: figures().convolution_figure(edges, rest, blurred)
    )


_vary_flag = typer.Option(
    metavar="NAME=FROM:TO:COUNT",
    help="A number to vary; repeatable. Add :log for a log scale, or list values as A,B,C.",
    autocompletion=offering(lambda: (f"{k}=" for k, v in Scene.OPTIONS.items() if v.is_number)),
)
_USUAL_COUNT = 11


@command(*NO_PICTURE, *OF_THIN_GAS, "ra", "dec")
def table(
    scene: SceneFile = None,
    output: Path = output_flag("The table model: a .fits or .mod file.", default=...),
    *,
    vary: Annotated[list[str] | None, _vary_flag] = None,
    model: str = value_flag(
        "line",
        "line|spectrum",
        "What is tabulated.",
        autocompletion=offering(lambda: ("line", "spectrum")),
    ),
    rest_energy: str | None = value_flag(None, "keV", "Of the line. [default: 6.4]"),
    convolve: Path | None = value_flag(
        None, "FILE", "A spectrum to blur, in place of a single line.", readable=False
    ),
    start: str | None = value_flag(
        None, "keV", "The lowest energy. [default: below the light]", "--from"
    ),
    stop: str | None = value_flag(None, "keV", "The highest. [default: above it]", "--to"),
    bins: int | None = value_flag(
        None,
        "N",
        "Even for a line, and else even in the logarithm. [default: 1000]",
        min=1,
        max=1_000_000,
    ),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Write a table model for XSPEC. Running it again finishes what is missing.

    \b
    Try: --disk power-law --r-out 500 --vary spin=0:0.99:12 --vary inclination=10:70:31 -o a.fits
    """
    began, ranges = time.perf_counter(), _ranges(vary or [])
    stored: Any = without_settings(stored_in(scene, output), keep=HARDWARE)
    flags["backend"] = backend_for_small_job(
        flags.get("backend", stored.get("backend")), flags.get("devices", stored.get("devices"))
    )
    edges: Any = {
        k: v for k, v in {"start": start, "stop": stop, "count": bins}.items() if v is not None
    }
    photons = None
    if convolve:
        from gpurt.scene.spectrum_files import read_spectrum

        if edges:
            raise InputError(
                "convolve: the table takes that file's bins, so leave out from, to and bins"
            )
        refuse_to_replace(output, convolve)
        edges, photons, _ = read_spectrum(convolve)
    with progress_bar("nodes") as progress:
        result = gpurt.table_model(
            stored,
            output,
            ranges,
            edges,
            model=model,
            rest_energy=rest_energy,
            photons=photons,
            progress=progress,
            **flags,
        )
    if as_json:
        print_json(vars(result))
    size, seconds = file_size(output.stat().st_size), time.perf_counter() - began
    say(
        f"{output}: {result.computed} nodes computed, {result.skipped} skipped, "
        f"{size}, {seconds:.2f} s"
    )
    if errors := [f"{error:.1%} in {name}" for name, error in result.interpolation_errors.items()]:
        say(f"between nodes, interpolation misplaces up to about {' and '.join(errors)}")


def _ranges(texts: list[str]) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for text in texts:
        name, _, values = text.partition("=")
        parts = values.split(":")
        scale = {"scale": parts.pop()} if parts[-1].strip().lower() in ("log", "linear") else {}
        if normalise_key(name) in ranges or not (
            len(parts) in (2, 3) or (len(parts) == 1 and "," in values and not scale)
        ):
            raise InputError(
                f"vary = {text!r:.60}: must be NAME=FROM:TO:COUNT or NAME=A,B,C, once for each name"
            )
        span = dict(zip(("start", "stop", "count"), [*parts, _USUAL_COUNT], strict=False)) | scale
        ranges[normalise_key(name)] = span if parts[1:] else values.split(",")
    return ranges
