"""Every numerical figure of Galea and Ambruș. The disks are the scenes in docs/examples/."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpurt.analysis.convergence import convergence, weak_field_errors
from gpurt.formats.files import PathLike, make_folder, replacing
from gpurt.formats.scene_files import read_options
from gpurt.image import render
from gpurt.options import Option
from gpurt.physics import Array
from gpurt.physics.colour import linear_to_srgb
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER
from gpurt.pipeline.parallel import Progress
from gpurt.plots import rays
from gpurt.plots.style import RS, drawing, label_picture, save
from gpurt.rays import critical_impact_parameter
from gpurt.reading.pictures import read_picture
from gpurt.resources import EXAMPLES
from gpurt.scene import Scene, uas_per_rs
from gpurt.units import Choice

_FORMAT = Option[str]("", None, Choice(("png", "pdf")), "", name="format")
_DISKS = {
    "head-on": ("head-on-7", "head-on-100"),
    "static-disks": ("static-5", "static-10", "static-20", "static-25"),
    "rotating-disks": ("rotating-5", "rotating-10", "rotating-20", "rotating-70"),
}


def reproduce_paper(
    folder: PathLike,
    *,
    format: str = "png",
    eht_image: PathLike | None = None,
    backend: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Draw the paper's figures into a folder, as png or pdf. Returns what results.json holds."""
    folder, format = Path(folder), _FORMAT.read(format)
    photograph = None if eht_image is None else _displayable(read_picture(Path(eht_image)))
    make_folder(folder)
    with replacing(folder / "results.json") as file, drawing():
        studies = [convergence(b, backend) for b in (5, 2.6, 2.59808, 2.59807622)]
        critical = critical_impact_parameter(backend=backend)
        figures: dict[str, Callable[[], Figure]] = {
            "effective-potential": rays.potential_figure,
            "trajectories": rays.trajectories_figure,
            "convergence": lambda: rays.convergence_figure(studies),
            "deflection": lambda: rays.deflection_figure(critical, backend),
            **{name: functools.partial(_disks, scenes, backend) for name, scenes in _DISKS.items()},
            "m87-blurred": lambda: _blurred(photograph, backend),
        }
        for done, (name, make) in enumerate(figures.items(), start=1):
            save(make(), folder / f"{name}.{format}")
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
        }
        file.write(json.dumps(results, indent=2).encode() + b"\n")
    return results


def _displayable(pixels: Array) -> Array:
    stride = max(max(pixels.shape) // 2000, 1)
    pixels = pixels[::stride, ::stride]
    if pixels.dtype.kind == "f":
        return linear_to_srgb(np.nan_to_num(pixels).clip(0, 1))
    return pixels / np.iinfo(pixels.dtype).max


def _show(axes: Axes, name: str, backend: str | None, on_sky: bool = False) -> Scene:
    image = render(**read_options(EXAMPLES / f"paper-{name}.toml"), backend=backend)
    half = image.scene.fov / 2 * (uas_per_rs(image.scene) if on_sky else 1)
    left = half if on_sky else -half
    axes.imshow(image.rgb, extent=(left, -left, -half, half))
    label_picture(axes, on_sky)
    return image.scene


def _disks(names: tuple[str, ...], backend: str | None) -> Figure:
    figure = Figure((8, 4 * len(names) / 2))
    for letter, axes, name in zip(
        "abcd", figure.subplots(len(names) // 2, 2).flat, names, strict=False
    ):
        scene = _show(axes, name, backend)
        axes.set_title(
            rf"({letter}) $i = {scene.tilt:g}°$, {scene.r_in:g} to {scene.r_out:g} {RS}, "
            rf"$\alpha = {scene.alpha:g}$"
        )
    return figure


def _blurred(photograph: Array | None, backend: str | None) -> Figure:
    panels = 1 if photograph is None else 2
    figure = Figure((4.6 * panels, 4.6))
    axes = figure.subplots(1, panels, squeeze=False)[0]
    _show(axes[0], "m87-blurred", backend, on_sky=True)
    axes[0].set_title("the disk at $i = -70°$, blurred by a 20 µas beam")
    if photograph is not None:
        axes[1].imshow(photograph)
        axes[1].set(title="the EHT's picture (not to scale)", xticks=[], yticks=[])
    return figure
