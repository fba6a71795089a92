"""gpurt batch and gpurt animate"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

import gpurt
from gpurt.cli.console import file_size, print_json, progress_bar, say
from gpurt.cli.flags import AsJson, SceneFile, Scheduler, command, gather, offering, output_flag
from gpurt.errors import InputError, tell
from gpurt.formats.files import output_or_default
from gpurt.formats.text import normalise_key
from gpurt.scene.settings import ALL_OPTIONS


@command()
def batch(
    job: Annotated[Path, typer.Argument(metavar="JOB", readable=False)],
    output: Annotated[Path, output_flag("The folder for the pictures.", "DIR")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the job, and list what would be made.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Render all, and replace files that are not ours.")
    ] = False,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The job's code page, if not Unicode: cp1251."),
    ] = None,
    shard: Annotated[
        str | None,
        typer.Option(metavar="K/N", help="Make the Kth of every N frames, beside other runs."),
    ] = None,
    stack: Annotated[
        int | None,
        typer.Option(metavar="N", help="Gather N frames in each .npz file, with labels."),
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Render many pictures into a folder. Running it again finishes what is missing.

    JOB is a TOML scene with a [sweep] or [random] table, or a table with a row for each picture.
    """
    start = time.perf_counter()
    with progress_bar("frames") as progress:
        result = gpurt.run_batch(
            job,
            output,
            force=force,
            dry_run=dry_run,
            encoding=encoding,
            shard=shard,
            stack=stack,
            scheduler=scheduler,
            progress=progress,
            **flags,
        )
    if as_json:
        print_json(vars(result))
    elif dry_run:
        print(*(output / name for name in result.pending), sep="\n")
    for name, reason in result.failed.items():
        tell(f"failed: {name}: {reason}")
    made = f"{len(result.pending)} to render" if dry_run else f"{len(result.rendered)} rendered"
    say(
        f"{output}: {made}, {len(result.skipped)} skipped, {len(result.failed)} failed, "
        f"{time.perf_counter() - start:.2f} s"
    )
    if result.failed:
        raise typer.Exit(1)


_FILM = "blackhole.mp4"
_vary_flag = typer.Option(
    metavar="NAME=FROM:TO",
    help="A number to vary; repeatable. A:B:C are keyframes.",
    autocompletion=offering(lambda: (f"{k}=" for k, v in ALL_OPTIONS.items() if v.is_number)),
)


@command()
def animate(
    scene: SceneFile = None,
    output: Annotated[
        Path | None, output_flag(f"A .mp4, .webm or .gif file, or a folder. [default: {_FILM}]")
    ] = None,
    *,
    vary: Annotated[list[str], _vary_flag],
    frames: Annotated[int, typer.Option(metavar="N", help="How many, both ends included.")] = 120,
    fps: Annotated[float, typer.Option(metavar="N", help="Frames a second.")] = 30,
    ease: Annotated[bool, typer.Option("--ease", help="Start, turn and stop gently.")] = False,
    loop: Annotated[
        bool, typer.Option("--loop", help="End a frame short, and close the turbulence on itself.")
    ] = False,
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Make a film. Exposure and field of view hold still unless they are varied.

    To let the disk turn: --preset cinema --vary time=0:100 --loop

    To fly round the hole, turn the sky: --sky stars --vary sky_rotation=0:360 --loop
    """
    start = time.perf_counter()
    ranges = {}
    for text in vary:
        name, _, ends = text.partition("=")
        if ":" not in ends or normalise_key(name) in ranges:
            raise InputError(f"vary = {text!r}: must be NAME=FROM:TO, once for each name")
        ranges[normalise_key(name)] = tuple(ends.split(":"))
    with output_or_default(output, _FILM) as output, progress_bar("frames") as progress:
        options = gather(scene, flags, output)
        gpurt.animate(
            None,
            output,
            vary=ranges,
            frames=frames,
            fps=fps,
            ease=ease,
            loop=loop,
            scheduler=scheduler,
            progress=progress,
            **options,
        )
    size = "" if output.is_dir() else f"{file_size(output.stat().st_size)}, "
    say(f"{output}: {frames} frames, {size}{time.perf_counter() - start:.2f} s")
