"""gpurt render"""

import time
from pathlib import Path
from typing import Any

from gpurt.backends import backend_for_small_job, get_backend
from gpurt.cli.console import file_size, progress_bar, say
from gpurt.cli.flags import command, gather, output_flag, scene_argument, scheduler_flag
from gpurt.output import check_output, render_to_file
from gpurt.pipeline.plan import is_small_job
from gpurt.settings import configure


@command()
@scene_argument
@output_flag("A .png, .jpg, .webp, .tif, .fits or .npz file.", default="blackhole.png")
@scheduler_flag
def render(scene: Path | None, output: Path, scheduler: str | None, **flags: Any) -> None:
    """Render one picture or data file.

    SCENE is a TOML file, or a file that gpurt rendered. Flags override it, and it overrides the
    preset. Lengths are in Schwarzschild radii (R_S), and 14M means 14 GM/c^2. Other numbers may
    carry a unit, as in "16.8 Mpc".
    """
    start = time.perf_counter()
    view, settings = configure(gather(scene, flags, output))
    check_output(view, settings, output)
    if not scheduler and is_small_job(view, settings):
        settings = settings.replace(
            backend=backend_for_small_job(settings.backend, settings.devices)
        )
    with progress_bar("rows") as progress:
        render_to_file(view, output, scheduler=scheduler, progress=progress, **settings.given)
    width, height = settings.size(view)
    backend = "dask" if scheduler else get_backend(settings.backend, settings.devices).name
    size, seconds = file_size(output.stat().st_size), time.perf_counter() - start
    say(f"{output}: {width}x{height}, {size}, {backend} backend, {seconds:.2f} s")
