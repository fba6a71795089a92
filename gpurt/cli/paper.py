"""gpurt ray and gpurt paper"""

import math
import time
from pathlib import Path
from typing import Any

import click

import gpurt
from gpurt.backends import backend_for_small_job
from gpurt.cli.console import print_json, progress_bar, say
from gpurt.cli.flags import PATH, command, json_flag, output_flag
from gpurt.options import Option
from gpurt.settings import Settings
from gpurt.units import Number

_IMPACT = Option[float]("", None, Number(0, 1e30, "R_S"), "", name="b")


# Unknown flags pass, so that `gpurt ray -1` is told that b is negative.
@command(only=["backend"], context_settings={"ignore_unknown_options": True})
@click.argument("b", nargs=-1, required=True)
@click.option(
    "--step", "rk4_step", default=1e-3, show_default=True, help="The RK4 step, in radians."
)
@click.option("--plot", type=PATH, help="Draw the paths into a .png, .pdf or .svg file.")
@json_flag
def ray(b: list[str], rk4_step: float, plot: Path | None, as_json: bool, **flags: Any) -> None:
    """Follow rays of impact parameter B (in R_S) round a hole with no spin."""
    from gpurt.rays import METHODS

    impacts = [_IMPACT.read(text) for text in b]
    paths = gpurt.trajectory(impacts, rk4_step)
    if plot:
        from gpurt.plots.rays import save_paths

        save_paths(paths, plot)
    flags = {"backend": backend_for_small_job(Settings(**flags).backend, None)}
    angles = {method: gpurt.deflection(impacts, method, rk4_step, **flags) for method in METHODS}
    results = [
        {
            "b": path.b,
            "fate": "escapes" if path.escapes else "captured",
            "closest_approach": float(gpurt.closest_approach(path.b)),
            "loops": path.loops,
            "deflection": {method: float(angles[method][index]) for method in METHODS},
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


@command(only=["backend"])
@output_flag("The folder for the figures.", default="paper", metavar="DIR")
@click.option(
    "--format", default="png", show_default=True, metavar="png|pdf", help="Of the figures."
)
@click.option(
    "--eht-image", type=PATH, help="Your copy of the EHT's picture, to show beside the model."
)
@json_flag
def paper(output: Path, format: str, eht_image: Path | None, as_json: bool, **flags: Any) -> None:
    """Redo every numerical figure of Galea and Ambruș, and write results.json."""
    start = time.perf_counter()
    with progress_bar("figures") as progress:
        results = gpurt.reproduce_paper(
            output, format=format, eht_image=eht_image, progress=progress, **flags
        )
    if as_json:
        print_json(results)
    else:
        print("convergence slopes:", ", ".join(f"{s:.3f}" for s in results["convergence_slopes"]))
        print(f"critical impact parameter: {results['critical_impact_parameter']!r} R_S")
        print(f"error of the weak field at 3°: {results['weak_field_error_at_3_degrees']:.2%}")
    say(f"{output}: {len(results['figures'])} figures, {time.perf_counter() - start:.1f} s")
