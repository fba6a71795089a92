"""Every numerical figure of Galea and Ambruș. The disks are the scenes in docs/examples/."""

import contextlib
import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.analysis.convergence import convergence, weak_field_errors
from gpurt.analysis.rays import critical_impact_parameter
from gpurt.errors import InputError
from gpurt.figures import disks, rays
from gpurt.figures.style import drawing, save
from gpurt.formats.files import PathLike, make_folder, refuse_to_replace, replacing
from gpurt.formats.pictures import read_picture
from gpurt.formats.tables import as_csv
from gpurt.physics import Array
from gpurt.physics.colour import linear_to_srgb
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER
from gpurt.rendering.executors.threads import Progress
from gpurt.rendering.flux import measure
from gpurt.rendering.plan import Plan
from gpurt.scene.files import read_options
from gpurt.scene.options import checked
from gpurt.scene.settings import configure
from gpurt.scene.units import Choice
from gpurt.system.resources import EXAMPLES

_DISKS = {
    "head-on": ("head-on-7", "head-on-100"),
    "static-disks": ("static-5", "static-10", "static-20", "static-25"),
    "rotating-disks": ("rotating-5", "rotating-10", "rotating-20", "rotating-70"),
}
# Figures 2 and 6 of the paper are sketches.
_CAPTIONS = {
    "effective-potential": (1, "the effective potential"),
    "trajectories": (3, "trajectories of light"),
    "convergence": (4, "convergence of the deflection"),
    "deflection": (5, "the deflection, and the weak field"),
    "head-on": (7, "head-on views"),
    "static-disks": (8, "inclined disks"),
    "rotating-disks": (9, "rotating disks"),
    "m87-blurred": (10, "the model of M87*"),
}


def reproduce_paper(
    folder: PathLike,
    *,
    format: str = "png",
    eht_image: PathLike | None = None,
    backend: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Draw the paper's figures into a folder, as png or pdf, each with its points.

    Returns what results.json holds. Only with `force` are files replaced that it did not make.
    """
    folder, format = Path(folder), checked("format", format, Choice(("png", "pdf")))
    if eht_image is not None and not Path(eht_image).is_file():
        raise InputError(f"eht_image = {eht_image}: must be a picture that exists")
    photograph = None if eht_image is None else _displayable(read_picture(Path(eht_image)))
    _check_folder(folder, format, eht_image, force)
    make_folder(folder)
    with replacing(folder / "results.json") as file, drawing():
        studies = [convergence(b, backend) for b in (5, 2.6, 2.59808, 2.59807622)]
        critical = critical_impact_parameter(backend=backend)
        figures: dict[str, Callable[[], rays.Drawn]] = {
            "effective-potential": rays.potential_figure,
            "trajectories": rays.trajectories_figure,
            "convergence": lambda: rays.convergence_figure(studies),
            "deflection": lambda: rays.deflection_figure(critical, backend),
            **{name: functools.partial(_disks, scenes, backend) for name, scenes in _DISKS.items()},
            "m87-blurred": lambda: _blurred(photograph, backend),
        }
        tables = []
        for done, (name, make) in enumerate(figures.items(), start=1):
            figure, points = make()
            figure.suptitle("Figure {}: {}".format(*_CAPTIONS[name]), fontsize=11)
            save(figure, folder / f"{name}.{format}")
            tables.append(_export(points, folder, name))
            if progress:
                progress(done, len(figures))

        b, weak, perturbed = weak_field_errors(3)
        results = {
            "convergence_impact_parameters": [study.b for study in studies],
            "convergence_slopes": [study.slope for study in studies],
            "critical_impact_parameter": critical,
            "critical_impact_parameter_error": critical - CRITICAL_IMPACT_PARAMETER,
            "impact_parameter_at_3_degrees": b,
            "weak_field_error_at_3_degrees": weak,
            "perturbed_error_at_3_degrees": perturbed,
            "figures": [f"{name}.{format}" for name in figures],
            "figure_numbers": [_CAPTIONS[name][0] for name in figures],
            "points": tables,
        }
        file.write(json.dumps(results, indent=2).encode() + b"\n")
    return results


def _check_folder(folder: Path, format: str, eht_image: PathLike | None, force: bool) -> None:
    """A folder whose results.json is ours holds our figures, in whichever format."""
    names = ["results.json", *(f"{n}.{end}" for n in _CAPTIONS for end in (format, "csv", "npz"))]
    present = [folder / name for name in names if (folder / name).exists()]
    for path in present:
        refuse_to_replace(path, eht_image)
    with contextlib.suppress(OSError):
        force = force or b'"convergence_slopes"' in (folder / "results.json").read_bytes()
    if present and not force:
        raise InputError(f"{present[0]} may not be gpurt's; choose another folder, or give force")


def _displayable(pixels: Array) -> Array:
    stride = max(max(pixels.shape) // 2000, 1)
    pixels = pixels[::stride, ::stride]
    if pixels.dtype.kind == "f":
        return linear_to_srgb(np.nan_to_num(pixels).clip(0, 1))
    return pixels / np.iinfo(pixels.dtype).max


def _export(points: dict[str, Array], folder: Path, name: str) -> str:
    """Curves go into a table, and pictures into an archive."""
    is_table = all(array.ndim == 1 for array in points.values())
    path = folder / f"{name}.{'csv' if is_table else 'npz'}"
    with replacing(path) as file:
        if is_table:
            file.write(as_csv(points).encode())
        else:
            np.savez_compressed(file, **points)  # type: ignore[arg-type]
    return path.name


def _panel(name: str, backend: str | None) -> disks.Panel:
    plan = Plan(*configure(read_options(EXAMPLES / f"paper-{name}.toml"), {"backend": backend}))
    return disks.Panel(plan, plan.assemble(Plan.pixels))


def _disks(names: Sequence[str], backend: str | None) -> rays.Drawn:
    panels = [_panel(name, backend) for name in names]
    points: dict[str, Array] = {}
    for letter, (plan, _) in zip("abcd", panels, strict=False):
        layers = measure(plan, ["radius"]) | {"extent": np.array(plan.grid.extent)}
        points |= {f"{letter}_{name}": array for name, array in layers.items()}
    return disks.disks_figure(panels), points


def _blurred(photograph: Array | None, backend: str | None) -> rays.Drawn:
    panel = _panel("m87-blurred", backend)
    points = {"rgb": panel.pixels, "extent": np.array(panel.plan.grid.extent)}
    return disks.blurred_figure(panel, photograph), points
