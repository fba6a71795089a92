"""gpurt visibilities and gpurt compare"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpurt
from gpurt.cli.console import print_json, say
from gpurt.cli.flags import AsJson, SceneFile, command, output_flag, switch_flag, value_flag
from gpurt.cli.results import NO_PICTURE, OUTPUT, deliver, figures, heading, scene_for
from gpurt.errors import InputError
from gpurt.formats.files import output_or_default
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.groups.calibration import flux_unit
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.options import checked
from gpurt.scene.units import ANGLE, Number, Several

_GIGA = Number(0, 1e8, hint=", in Gλ")
_NO_BEAM = [k for k, v in Scene.OPTIONS.items() if v.group == "Look" and not k.startswith("blur")]


@command(*(name for name in NO_PICTURE if name != "Look"), *_NO_BEAM, "ra", "dec")
def visibilities(
    scene: SceneFile = None,
    output: Path | None = OUTPUT,
    start: str = value_flag("0", "Gλ", "The shortest baseline, in 1e9 wavelengths.", "--from"),
    stop: str = value_flag("10", "Gλ", "The longest. Space baselines reach 100.", "--to"),
    points: int = value_flag(1001, "N", "Baselines, evenly spaced.", min=2, max=1_000_000),
    angles: str = value_flag("0,90", "LIST", "Their directions, in degrees east of north."),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """What an interferometer measures, against the length of its baseline. Try --preset m87."""
    low, high = checked("from", start, _GIGA), checked("to", stop, _GIGA)
    directions = checked("angles", angles, Several(ANGLE))
    if low >= high or not directions:
        raise InputError(
            f"from, to, angles = {start}, {stop}, {angles!r}: must rise, and name an angle"
        )
    made = Output.VISIBILITIES | Output.STOKES
    view, hardware = scene_for(scene, flags, output, made, is_small=False)
    lengths, polarized = np.linspace(low, high, points).round(12), is_polarized(view)
    angle, length = np.meshgrid(directions, lengths, indexing="ij")
    u, v = (1e9 * length * along(np.radians(angle)).round(15) for along in (np.sin, np.cos))
    found = gpurt.visibilities(view, u, v, stokes=polarized, **hardware).reshape(-1, *u.shape)

    unit = flux_unit(view) or "relative"
    columns = {"baseline_glambda": length, "angle_deg": angle, "u_lambda": u, "v_lambda": v}
    for prefix, values in zip(("", "q_", "u_", "v_"), found, strict=False):
        columns[heading(f"{prefix}amplitude", unit)] = abs(values)
        columns[f"{prefix}phase_deg"] = np.degrees(np.angle(values))
    by_angle = dict(zip(directions, found.swapaxes(0, 1), strict=True))
    flat = {name: values.ravel() for name, values in columns.items()}
    deliver(
        view,
        flat,
        output,
        as_json,
        lambda: figures().visibility_figure(lengths, by_angle, flux_unit(view)),
    )


_COMPARISON = "comparison.png"


@command(*NO_PICTURE, "ra", "dec", "frequency")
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
        view, hardware = scene_for(scene, flags, output, Output.COMPARISON)
        results = gpurt.compare(data, view, fit=fit, plot=output, **hardware)
    if as_json:
        print_json(results)
    else:
        for name, value in results.items():
            print(f"{name:<28}{value:.4g}" if isinstance(value, float) else f"{name:<28}{value}")
    say(f"{output}: the fit is {results['verdict']}")
