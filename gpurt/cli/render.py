"""gpurt render"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from gpurt.backends import get_backend
from gpurt.cli.console import file_size, progress_bar, say
from gpurt.cli.flags import SceneFile, Scheduler, gather, with_flags
from gpurt.output import render_to_file
from gpurt.settings import configure


@with_flags()
def render(
    scene: SceneFile = None,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", help="A .png, .jpg, .webp, .tif, .fits or .npz file."),
    ] = Path("blackhole.png"),
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Render one picture or data file.

    Lengths are in Schwarzschild radii (R_S); 14M means 14 GM/c². Other numbers may carry a unit,
    as in "16.8 Mpc". Flags override the scene file, which overrides the preset.
    """
    start = time.perf_counter()
    view, settings = configure(gather(scene, flags, output))
    with progress_bar("rows") as progress:
        render_to_file(view, output, scheduler=scheduler, progress=progress, **settings.given)
    width, height = settings.size(view)
    backend = "dask" if scheduler else get_backend(settings.backend, settings.devices).name
    size, seconds = file_size(output.stat().st_size), time.perf_counter() - start
    say(f"{output}: {width}x{height}, {size}, {backend} backend, {seconds:.2f} s")
