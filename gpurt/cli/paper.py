"""gpurt ray and gpurt paper"""

import math
import time
from pathlib import Path
from typing import Annotated, Any

import typer

import gpurt
from gpurt.cli.console import print_json, progress_bar, say
from gpurt.cli.flags import AsJson, with_flags
from gpurt.options import Option
from gpurt.units import Number

_IMPACT = Option[float]("", None, Number(0, 1e30, "R_S"), "", name="b")


@with_flags(only=["backend"])
def ray(
    b: Annotated[list[str], typer.Argument(metavar="B...", help="Impact parameters, in R_S.")],
    step: Annotated[float, typer.Option(help="The RK4 step, in radians.")] = 1e-3,
    plot: Annotated[Path | None, typer.Option(help="Draw the paths: .png, .pdf or .svg.")] = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Follow single rays round a hole with no spin: fate, closest approach, loops, deflection."""
    from gpurt.rays import METHODS

    impacts = [_IMPACT.read(text) for text in b]
    paths = gpurt.trajectory(impacts, step)
    if plot:
        from gpurt.plots.rays import save_paths

        save_paths(paths, plot)
    angles = {method: gpurt.deflection(impacts, method, step, **flags) for method in METHODS}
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


@with_flags(only=["backend"])
def paper(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the figures.")
    ] = Path("paper"),
    format: Annotated[str, typer.Option(help="Of the figures: png or pdf.")] = "png",
    eht_image: Annotated[
        Path | None, typer.Option(help="Your copy of the EHT's picture, to show beside the model.")
    ] = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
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
