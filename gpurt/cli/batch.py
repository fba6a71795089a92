"""gpurt batch and gpurt animate"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

import gpurt
from gpurt.cli.console import file_size, print_json, progress_bar, say
from gpurt.cli.flags import AsJson, SceneFile, Scheduler, gather, with_flags
from gpurt.errors import InputError
from gpurt.reading.text import normalise_key


@with_flags()
def batch(
    job: Annotated[
        Path, typer.Argument(help="A TOML scene with a sweep table, or a CSV with a row a picture.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would be made.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Render even what is there.")] = False,
    encoding: Annotated[
        str | None, typer.Option(help="The job file's code page, if it is not Unicode: cp1251.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Render many pictures into a folder. Running it again finishes what is missing."""
    start = time.perf_counter()
    with progress_bar("frames") as progress:
        result = gpurt.run_batch(
            job,
            output,
            dry_run=dry_run,
            force=force,
            encoding=encoding,
            scheduler=scheduler,
            progress=progress,
            **flags,
        )
    if as_json:
        print_json(vars(result))
    elif dry_run:
        print(*(output / name for name in result.pending), sep="\n")
    for name, reason in result.failed.items():
        say(f"failed: {name}: {reason}")
    made = f"{len(result.pending)} to render" if dry_run else f"{len(result.rendered)} rendered"
    say(
        f"{output}: {made}, {len(result.skipped)} skipped, {len(result.failed)} failed, "
        f"{time.perf_counter() - start:.2f} s"
    )
    if result.failed:
        raise typer.Exit(1)


@with_flags("File", "transparent_background")
def animate(
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=FROM:TO", help="A number to vary; may be given several times."),
    ],
    scene: SceneFile = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .mp4, .webm or .gif file.")
    ] = Path("blackhole.mp4"),
    frames: Annotated[int, typer.Option(help="How many, both ends included.")] = 120,
    fps: Annotated[float, typer.Option(help="Frames a second.")] = 30,
    **flags: Any,
) -> None:
    """Make a film. Exposure and field of view hold still unless they are varied."""
    start = time.perf_counter()
    ranges = {}
    for text in vary:
        name, _, ends = text.partition("=")
        if ends.count(":") != 1 or normalise_key(name) in ranges:
            raise InputError(f"vary = {text!r}: must be NAME=FROM:TO, once for each name")
        ranges[normalise_key(name)] = tuple(ends.split(":"))
    with progress_bar("frames") as progress:
        options = gather(scene, flags)
        gpurt.animate(None, output, vary=ranges, frames=frames, fps=fps, progress=progress, **options)
    size = file_size(output.stat().st_size)
    say(f"{output}: {frames} frames, {size}, {time.perf_counter() - start:.2f} s")
