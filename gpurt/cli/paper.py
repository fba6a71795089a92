"""gpurt ray and gpurt paper"""

import math
import re
import time
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpurt
from gpurt.backends import backend_for_small_job
from gpurt.cli.console import print_json, print_meanings, progress_bar, say
from gpurt.cli.flags import AsJson, command, offering, output_flag, switch_flag, value_flag
from gpurt.errors import InputError
from gpurt.physics.hole import End
from gpurt.scene.arrays import checked_array
from gpurt.scene.bare_hole import bare_hole
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.metrics import METRIC_OPTIONS
from gpurt.scene.settings import Settings
from gpurt.scene.units import Number


# Unknown flags pass, so that `gpurt ray -1` is told that b is negative.
@command(
    only=[*METRIC_OPTIONS, "backend"],
    context_settings={"ignore_unknown_options": True},
)
def ray(
    b: Annotated[list[str], typer.Argument(metavar="B...")],
    rk4_step: float = value_flag(1e-3, "N", "The RK4 step, in radians.", "--step"),
    plot: Path | None = value_flag(None, "FILE", "Draw the paths into a .png, .pdf or .svg file."),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Follow rays round a hole with no spin. B is the impact parameter, in R_S."""
    from gpurt.analysis.rays import methods_for

    for flag in filter(re.compile("--[a-z]|-[a-z]$").match, b):
        raise InputError(f"ray has no option {flag.partition('=')[0]:.40}; see gpurt ray --help")
    impacts = checked_array("b", b, Number(0, 1e30, "R_S"))
    metric = {name: flags.pop(name) for name in list(flags) if name != "backend"}
    hole = hole_of(scene := bare_hole(**metric))
    paths = gpurt.trajectory(impacts, rk4_step, **metric)
    if plot:
        from gpurt.figures.rays import save_paths

        save_paths(paths, plot, hole)
    flags = metric | {"backend": backend_for_small_job(Settings(**flags).backend, None)}
    angles = {way: gpurt.deflection(impacts, way, rk4_step, **flags) for way in methods_for(scene)}
    lost = "throat" if hole.end is End.THROAT else "captured"
    results = [
        {
            "b": path.b,
            "fate": "escapes" if path.escapes else lost,
            "closest_approach": float(hole.closest_approach(np.array(path.b))),
            "loops": path.loops,
            "deflection": {method: float(angles[method][index]) for method in angles},
        }
        for index, path in enumerate(paths)
    ]
    if as_json:
        print_json(results)
        return
    for result in results:
        print(f"b = {result['b']:.15g} R_S: {result['fate']}, loops: {result['loops']}")
        if result["fate"] == "escapes":
            print(f"  closest approach       {result['closest_approach']:.12g} R_S")
            for method, angle in result["deflection"].items():
                print(f"  deflection, {method:<10} {angle:.12g} rad = {math.degrees(angle):.6g}°")
    has_angles = any(path.escapes for path in paths)
    print_meanings(
        _RAY_ROWS, ["b", "loops", *["closest approach", "deflection", *angles] * has_angles]
    )


_format_flag = typer.Option(
    metavar="png|pdf", help="The figures' format.", autocompletion=offering(lambda: ("png", "pdf"))
)

_RAY_ROWS = {
    "b": "the impact parameter: by how far a straight ray would miss the hole's centre",
    "loops": "the whole turns that the ray makes round the hole",
    "closest approach": "the least radius on its way",
    "deflection": "the angle by which it is bent, found by:",
    "rk4": "the paper's steps along the ray",
    "exact": "the integral of the orbit's equation",
    "weak": "Einstein's 2 R_S / b, which holds far from the hole",
    "perturbed": "the paper's first-order solution, which holds a little nearer",
}


@command(only=["backend"])
def paper(
    output: Path = output_flag("The folder for the figures.", "DIR", default=Path("paper")),
    format: Annotated[str, _format_flag] = "png",
    eht_image: Path | None = value_flag(
        None, "FILE", "Your copy of the EHT's picture, to show beside ours."
    ),
    force: bool = switch_flag("--force", "Replace files that are not ours."),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Redo the figures of Galea and Ambruș. Each comes with its points, beside results.json."""
    start = time.perf_counter()
    with progress_bar("figures") as progress:
        results = gpurt.reproduce_paper(
            output, format=format, eht_image=eht_image, force=force, progress=progress, **flags
        )
    if as_json:
        print_json(results)
    else:
        print("convergence slopes:", ", ".join(f"{s:.3f}" for s in results["convergence_slopes"]))
        print(f"critical impact parameter: {results['critical_impact_parameter']!r} R_S")
        print(f"error of the weak field at 3°: {results['weak_field_error_at_3_degrees']:.2%}")
    say(f"{output}: {len(results['figures'])} figures, {time.perf_counter() - start:.1f} s")
