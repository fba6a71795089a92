"""gpurt batch and gpurt animate"""

import sys
import time
from pathlib import Path
from typing import Any

import click

import gpurt
from gpurt.cli.console import file_size, print_json, progress_bar, say
from gpurt.cli.flags import (
    PATH,
    command,
    gather,
    json_flag,
    output_flag,
    scene_argument,
    scheduler_flag,
)
from gpurt.errors import InputError
from gpurt.reading.text import normalise_key


@command()
@click.argument("job", type=PATH)
@output_flag("The folder for the pictures.", required=True, metavar="DIR")
@click.option("--dry-run", is_flag=True, help="Check the job, and list what would be made.")
@click.option("--force", is_flag=True, help="Render even the files that are there.")
@click.option("--encoding", metavar="NAME", help="The job's code page, if not Unicode: cp1251.")
@click.option("--shard", metavar="K/N", help="Make the Kth of every N frames, beside other runs.")
@scheduler_flag
@json_flag
def batch(job: Path, output: Path, dry_run: bool, as_json: bool, **flags: Any) -> None:
    """Render many pictures into a folder. Running it again finishes what is missing.

    JOB is a TOML scene with a [sweep] table, or a CSV with a row for each picture.
    """
    start = time.perf_counter()
    with progress_bar("frames") as progress:
        result = gpurt.run_batch(job, output, dry_run=dry_run, progress=progress, **flags)
    if as_json:
        print_json(vars(result))
    elif dry_run:
        print(*(output / name for name in result.pending), sep="\n")
    for name, reason in result.failed.items():
        print(f"failed: {name}: {reason}", file=sys.stderr)
    made = f"{len(result.pending)} to render" if dry_run else f"{len(result.rendered)} rendered"
    say(
        f"{output}: {made}, {len(result.skipped)} skipped, {len(result.failed)} failed, "
        f"{time.perf_counter() - start:.2f} s"
    )
    if result.failed:
        raise click.exceptions.Exit(1)


@command("File", "transparent_background")
@scene_argument
@output_flag("A .mp4, .webm or .gif file.", default="blackhole.mp4")
@click.option(
    "--vary",
    metavar="NAME=FROM:TO",
    multiple=True,
    required=True,
    help="A number to vary; repeatable.",
)
@click.option("--frames", default=120, show_default=True, help="How many, both ends included.")
@click.option("--fps", default=30.0, show_default=True, help="Frames a second.")
def animate(
    scene: Path | None, output: Path, vary: list[str], frames: int, fps: float, **flags: Any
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
        gpurt.animate(
            None, output, vary=ranges, frames=frames, fps=fps, progress=progress, **options
        )
    size = file_size(output.stat().st_size)
    say(f"{output}: {frames} frames, {size}, {time.perf_counter() - start:.2f} s")
