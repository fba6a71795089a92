"""gpurt render"""

import time
from pathlib import Path
from typing import Any

from gpurt.backends import backend_for_small_job, get_backend
from gpurt.backends.gpu import amd, nvidia
from gpurt.cli.console import file_size, progress_bar, say
from gpurt.cli.flags import SceneFile, Scheduler, command, output_flag, stored_in
from gpurt.formats.files import output_or_default
from gpurt.formats.registry import FORMATS
from gpurt.output.files import check_output, output_of, render_configured
from gpurt.rendering.plan import Plan
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import configure

_USUAL = "blackhole.png"
_OUTPUT_HELP = f"A .png, .jpg, .webp, .tif, .exr, .fits or .npz file. [default: {_USUAL}]"
_WHY_CPU = " (too little work to be worth starting the GPU; --backend cuda uses it anyway)"


@command()
def render(
    scene: SceneFile = None,
    output: Path | None = output_flag(_OUTPUT_HELP),
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Render one picture or data file.

    SCENE is a TOML file, or a file that gpurt rendered; flags override it. Lengths are in
    Schwarzschild radii (R_S), and 14M means 14 GM/c^2. Other numbers may carry a unit: "16.8 Mpc".
    """
    start = time.perf_counter()
    with output_or_default(output, _USUAL) as output:
        view, settings = configure(stored_in(scene, output, again=True), flags)
        check_output(view, settings, output)
        warn_of_idle_options(view, settings, output_of(settings, output), flags)
        asked, holds_data = settings.backend, FORMATS[output.suffix.lower()].holds_data
        if not scheduler and Plan(view, settings).is_small_job(holds_data):
            settings = settings.replace(backend=backend_for_small_job(asked, settings.devices))
        with progress_bar("rows") as progress:
            render_configured(view, settings, output, scheduler, progress)
    width, height = settings.size(view)
    backend = "dask" if scheduler else get_backend(settings.backend, settings.devices).name
    size, seconds = file_size(output.stat().st_size), time.perf_counter() - start
    has_gpu = settings.backend != asked and (nvidia.driver_version() or amd.is_installed())
    why = _WHY_CPU if has_gpu else ""
    say(f"{output}: {width}x{height}, {size}, {backend} backend, {seconds:.2f} s{why}")
