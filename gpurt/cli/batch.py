"""gpurt batch and gpurt animate"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

import gpurt
from gpurt.cli.console import file_size, print_json, progress_bar, say
from gpurt.cli.flags import (
    AsJson,
    SceneFile,
    Scheduler,
    command,
    offering,
    output_flag,
    stored_in,
    switch_flag,
    value_flag,
)
from gpurt.errors import InputError, tell
from gpurt.formats.files import output_or_default
from gpurt.formats.text import normalise_key
from gpurt.scene.settings import ALL_OPTIONS


@command()
def batch(
    job: Annotated[Path, typer.Argument(metavar="JOB", readable=False)],
    output: Path = output_flag("The folder for the pictures.", "DIR", default=...),
    dry_run: bool = switch_flag("--dry-run", "Check the job, and list what would be made."),
    force: bool = switch_flag("--force", "Render all, and replace files that are not ours."),
    encoding: str | None = value_flag(None, "NAME", "The job's code page, if not Unicode: cp1251."),
    shard: str | None = value_flag(
        None, "K/N", "Make the Kth of every N frames, beside other runs."
    ),
    stack: int | None = value_flag(None, "N", "Gather N frames in each .npz file, with labels."),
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


@command(rare=("encoding", "fps", "fall_to", "orbits", "quality", "frame_format", "scheduler"))
def animate(
    scene: SceneFile = None,
    output: Path | None = output_flag(f"MP4, MOV, WebM, GIF or a folder. [default: {_FILM}]"),
    *,
    vary: Annotated[list[str] | None, _vary_flag] = None,
    path: Path | None = value_flag(
        None, "FILE", "A table of keys, each at its own second.", readable=False
    ),
    encoding: str | None = value_flag(None, "NAME", "The path's code page, if not Unicode."),
    frames: int | None = value_flag(
        None, "N", "Frames, both ends included. [default: 120, or one a snapshot]"
    ),
    duration: str | None = value_flag(
        None, "SECONDS", "In place of frames. [default: 12 for a fall]"
    ),
    fps: float = value_flag(30, "N", "Frames a second."),
    ease: bool = switch_flag("--ease", "Start, turn and stop gently."),
    loop: bool = switch_flag("--loop", "End a frame short, and repeat the turbulence."),
    fall_to: str | None = value_flag(
        None, "R_S", "Where a fall ends. [default: as deep as can be]"
    ),
    orbits: float | None = value_flag(None, "N", "How often an orbit goes round. [default: 1]"),
    quality: int | None = value_flag(None, "N", "Of a video, from 1 to 100. [default: 80]"),
    frame_format: str | None = value_flag(
        None,
        "NAME",
        "Of a folder's frames: png, exr, tif or jpg. [default: png]",
        autocompletion=offering(lambda: ("png", "exr", "tif", "jpg")),
    ),
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Make a film: of a fall or an orbit, of options that vary, or along a path.

    \b
    To fall into the hole: --preset fall --ease --shutter 0.5 --res 480p
    To let the disk turn:  --preset cinema --vary time=0:100 --loop
    To fly round the hole: --preset cinema --vary camera_azimuth=0:360 --loop
    """
    start = time.perf_counter()
    ranges = {}
    for text in vary or ():
        name, _, ends = text.partition("=")
        if ":" not in ends or normalise_key(name) in ranges:
            raise InputError(f"vary = {text!r}: must be NAME=FROM:TO, once for each name")
        ranges[normalise_key(name)] = tuple(ends.split(":"))
    with output_or_default(output, _FILM) as output, progress_bar("frames") as progress:
        stored: Any = stored_in(scene, output)

        def report(done: int, total: int) -> None:
            nonlocal frames
            frames = total
            if progress:
                progress(done, total)

        gpurt.animate(
            stored,
            output,
            vary=ranges,
            keys=path,
            encoding=encoding,
            frames=frames,
            duration=duration,
            fps=fps,
            ease=ease,
            loop=loop,
            fall_to=fall_to,
            orbits=orbits,
            quality=quality,
            frame_format=frame_format,
            scheduler=scheduler,
            progress=report,
            **flags,
        )
    size = "" if output.is_dir() else f"{file_size(output.stat().st_size)}, "
    say(f"{output}: {frames} frames, {size}{time.perf_counter() - start:.2f} s")
