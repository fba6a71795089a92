"""What the commands that make a table or a plot share."""

import contextlib
import importlib
import json
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpurt.backends import backend_for_small_job
from gpurt.cli.console import print_json, say
from gpurt.cli.flags import offering, output_flag, stored_in, value_flag, without_settings
from gpurt.errors import InputError, warn
from gpurt.formats.files import ending_of, refuse_to_replace, replacing
from gpurt.formats.tables import as_csv
from gpurt.physics import Array
from gpurt.physics.constants import HERTZ_A_KEV
from gpurt.scene import Scene, record
from gpurt.scene.conditions import Output
from gpurt.scene.files import files_of
from gpurt.scene.idle_options import checked_already, warn_of_idle_options
from gpurt.scene.options import checked
from gpurt.scene.settings import HARDWARE, Settings, configure
from gpurt.scene.unit_aliases import from_hertz
from gpurt.scene.units import Choice, Number, split

NO_PICTURE = (
    "Camera", "Sky", "Look", "File", "res", "samples", "precision", "step", "fov", "center",
    "shutter", "motion_blur",
)  # fmt: skip
NO_LINE = (*NO_PICTURE, "Calibration", "Motion", "Polarization", "camera_azimuth")
OF_THIN_GAS = [k for k, v in Scene.OPTIONS.items() if v.group == "Motion" and k != "time"]
_TABLES, _PLOTS = (".csv", ".json"), (".png", ".pdf", ".svg")

OUTPUT = output_flag("A .csv or .json table, or a .png, .pdf or .svg plot. [default: print]")
AXES = value_flag(
    None,
    "rs|m",
    "The plot's unit of length and time.",
    autocompletion=offering(lambda: ("rs", "m")),
)
G_FROM = value_flag("0", "G", 'The lowest g; or as "2 keV" or 640nm.', "--from")
G_TO = value_flag("1.8", "G", "The highest g.", "--to")
REST_ENERGY = value_flag(None, "keV", "Adds the energies as we receive them. Iron's is 6.4.")


def scene_for(
    file: Path | None,
    flags: Mapping[str, Any],
    output: Path | None,
    made: Output,
    usual: Mapping[str, Any] | None = None,
    is_small: bool = True,
) -> tuple[Scene, dict[str, Any]]:
    """The scene and the hardware. `usual` has the command's own defaults."""
    if output and Output.OBSERVATION not in made:
        ending_of(output, _TABLES + _PLOTS)
    stored = without_settings(stored_in(file, output), keep=HARDWARE)
    scene, settings = configure(usual, stored, flags)
    if output:
        refuse_to_replace(output, *files_of(scene))
    warn_of_idle_options(scene, settings, made, flags)
    backend = settings.backend
    backend = backend_for_small_job(backend, settings.devices) if is_small else backend
    return checked_already(scene), {**settings.given, "backend": backend}


def is_plot(output: Path | None) -> bool:
    return bool(output and output.suffix.lower() in _PLOTS)


def checked_axes(axes: str | None, output: Path | None) -> str | None:
    if axes is not None and not is_plot(output):
        warn("axes does nothing without a plot as the output")
    return axes if axes is None else checked("axes", axes, Choice(("rs", "m")))


def deliver(
    scene: Scene,
    columns: Mapping[str, Array],
    output: Path | None,
    as_json: bool,
    plot: Callable[[], Any],
    summary: str = "",
) -> None:
    """Prints the table, or writes it or its `plot` with the scene's settings."""
    if as_json:
        print_json(_as_lists(columns))
    elif output is None:
        sys.stdout.write(as_csv(columns))
    if output is None:
        if summary:
            say(summary)
        return
    rows, ending = len(next(iter(columns.values()))), output.suffix.lower()
    if ending in _TABLES:
        columns = {**columns, record.table_heading(scene, Settings()): np.zeros(rows, int)}
        text = as_csv(columns) if ending == ".csv" else json.dumps(_as_lists(columns)) + "\n"
        with replacing(output) as file:
            file.write(text.encode())
    else:
        from gpurt.figures.style import drawing, save

        with drawing():
            save(plot(), output, record.encode(scene, Settings()))
    say("; ".join(filter(None, [f"{output}: {rows} points", summary])))


def _as_lists(columns: Mapping[str, Array]) -> dict[str, Any]:
    return {name: values.tolist() for name, values in columns.items()}


def figures(name: str = "curves") -> Any:
    """A module of gpurt.figures. It imports matplotlib, which a table does not need."""
    return importlib.import_module(f"gpurt.figures.{name}")


def written_unit(*ends: str | None) -> str:
    return next(filter(None, (split(end)[1] for end in ends if end)), "")


def heading(*words: str) -> str:
    return re.sub(r"\W+", "_", "_".join(words).lower())


class LineAxis(NamedTuple):
    """The bins of a line, as the flags ask for them."""

    edges: Array  # rising, in g
    columns: dict[str, Array]  # those of the bins' ends, besides g's
    along: tuple[str, Array]  # a plot's label (none for g), and the edges in its unit
    unshifted: float  # where g is 1, in that unit
    has_energy: bool
    has_unit: bool

    @classmethod
    def of(
        cls, scene: Scene, start: str, stop: str, bins: int, rest_energy: str | None
    ) -> "LineAxis":
        from gpurt.analysis.spectra import received_energy

        energy = None if rest_energy is None else received_energy(scene, rest_energy)
        low, high = _redshift("from", start, energy), _redshift("to", stop, energy)
        written = written_unit(start, stop) if energy else ""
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

        label, along, columns = "", np.append(edges, 1), {}
        axes = [("energy", "keV", along * energy)] if energy else []
        if energy and written:
            axes.append(from_hertz(along * energy * HERTZ_A_KEV, written))
        for kind, spelt, along in axes:
            label, ends = f"{kind} ({spelt})", [float(f"{end:.11g}") for end in along[:-1]]
            for side, values in zip(
                ("low", "high"), np.sort([ends[:-1], ends[1:]], 0), strict=True
            ):
                columns[heading(kind, side, spelt)] = values
        return cls(edges, columns, (label, along[:-1]), along[-1], bool(energy), bool(written))

    @property
    def g_columns(self) -> dict[str, Array]:
        return {"g_low": self.edges[:-1], "g_high": self.edges[1:]}

    def warn_if_missed(self, fraction: float) -> None:
        """`fraction` is that of the line's photons which the bins hold."""
        from gpurt.analysis.spectra import MISSED_LINE, WHOLE_LINE, warn_if_kev_is_meant

        if self.has_energy and fraction < MISSED_LINE:
            warn("these bins miss the line; a plain number in --from and --to is g, so write keV")
        elif not self.has_unit and (self.has_energy or fraction < WHOLE_LINE):
            warn_if_kev_is_meant(self.edges[-1])


def _redshift(name: str, text: str, energy: float | None) -> float:
    with contextlib.suppress(ValueError):
        if not energy or not split(text)[1]:
            return float(checked(name, text, Number(-1e300, 1e300)))
    if not energy:
        raise InputError(f"{name} = {text!r:.40}: must be a number; an energy needs --rest-energy")
    return float(checked(name, text, Number(0, 1e9, "keV")) / energy)
