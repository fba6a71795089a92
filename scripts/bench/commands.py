"""Whole commands, from the start of the process to its end."""

import shutil
import sys

import numpy as np
from PIL import Image

import gpurt

from bench.report import Report, Run, gpurt_command

_PILLOW = (
    "import numpy, PIL.Image; PIL.Image.fromarray(numpy.load('pixels.npy')).save('pillow.png')"
)


def _print(report: Report, title: str, runs: dict[str, Run]) -> None:
    rows = [[name, f"{run.seconds:.2f}", f"{run.megabytes:.0f}"] for name, run in runs.items()]
    report.table(title, ["command", "seconds", "peak MB"], rows)


def _warm(report: Report, lines: dict[str, str]) -> dict[str, list[str]]:
    """The commands, after a small run of each has filled the kernel cache."""
    for line in lines.values():
        report.run(*gpurt_command(f"{line} --res 8"))
    return {name: gpurt_command(line) for name, line in lines.items()}


def whole_command(report: Report) -> None:
    np.save(report.folder / "pixels.npy", gpurt.render(res=4000).rgb)
    plain = "render --res 4000"
    lines = {
        plain: plain,
        "with `--samples 1`": f"{plain} --samples 1 -o other.png",
        "with `--spin 0.9`": f"{plain} --spin 0.9 -o other.png",
        "start-up alone (`--res 8`)": "render --res 8 -o other.png",
    }
    runs = report.race(
        _warm(report, lines) | {"Pillow, only saving": [sys.executable, "-c", _PILLOW]}
    )
    cold = []
    for _ in range(3):
        shutil.rmtree(cache := report.folder / "cache", ignore_errors=True)
        cold.append(
            report.run(*gpurt_command(plain), GPURT_CACHE_DIR=str(cache), CUPY_CACHE_DIR=str(cache))
        )
    runs["first run, compiling"] = min(cold)
    _print(report, "The whole command", runs)

    auto, centres, spinning, _, pillow, first = (run.seconds for run in runs.values())
    ours, theirs = (
        (report.folder / name).stat().st_size for name in ("blackhole.png", "pillow.png")
    )
    report.target("whole command against Pillow only saving", auto / pillow, "≤", 0.45)
    report.target("PNG's size against Pillow's", ours / theirs, "≤", 1.5)
    report.target("`samples=auto` against `samples=1`", auto / centres, "≤", 1.4)
    report.target("spin 0.9 against no spin", spinning / auto, "≤", 3)
    report.target("first run, over a warm one", first - auto, "≤", 3, " s")


def sizes(report: Report) -> None:
    sides = {f"{side}²": side for side in (500, 1000, 2000, 4000, 8000, 16000, 32000)}
    lines = {name: f"render --res {side}" for name, side in sides.items()}
    for threads in (1, 2):
        sides[name := f"16000², `--threads {threads}`"] = 16000
        lines[name] = f"render --res 16000 --threads {threads}"
    runs = report.race(_warm(report, lines), repeats=3)
    each = {name: run.seconds / sides[name] ** 2 for name, run in runs.items()}
    rows = [
        [name, f"{run.seconds:.2f}", f"{each[name] * 1e9:.1f}", f"{run.megabytes:.0f}"]
        for name, run in runs.items()
    ]
    report.table("Size and threads", ["picture", "seconds", "ns a pixel", "peak MB"], rows)
    *_, one, two = runs.values()
    report.target("2 threads against 1, at 16000²", one.seconds / two.seconds, "≥", 1.7)
    report.target("time a pixel at 16000² against 4000²", each["16000²"] / each["4000²"], "≤", 1)
    report.target("peak memory at 16000²", runs["16000²"].megabytes, "≤", 250, " MB")
    report.target("peak memory at 32000²", runs["32000²"].megabytes, "≤", 500, " MB")


def batch(report: Report) -> None:
    commands = _warm(report, {"one picture of 7071²": "render --res 7071 --samples 1"})
    for count in (200, 2000):
        sweep = f"inclination = {{ start = 75, stop = 85, count = {count} }}"
        (report.folder / f"{count}.toml").write_text(f"res = 500\nsamples = 1\n[sweep]\n{sweep}\n")
        commands[f"{count} frames of 500²"] = gpurt_command(f"batch {count}.toml -o frames")
    runs = report.race(commands, repeats=3)
    _print(report, "Batches, at `samples=1`", runs)
    single, some, many = runs.values()
    report.target("200 frames against one picture as large", some.seconds / single.seconds, "≤", 2)
    report.target("memory of 2000 frames against 200", many.megabytes / some.megabytes, "≤", 1.1)


def sky(report: Report) -> None:
    panorama = gpurt.render(
        disk="none", sky="stars", camera_distance=1e3, projection="equirectangular", res=4096
    )
    Image.fromarray(panorama.rgb).save(report.folder / "map.jpg", quality=90)
    skies = {"no sky": "black", "grid": "grid", "stars": "stars", "the galaxy": "milky-way"}
    skies["a 4096×2048 JPEG"] = "map.jpg"
    lines = {
        name: f"render --res 3840x2160 --camera-distance 25 --sky {sky}"
        for name, sky in skies.items()
    }
    runs = report.race(_warm(report, lines))
    _print(report, "A 3840×2160 frame from a camera at 25 R_S", runs)
    for name in list(skies)[1:]:
        report.target(
            f"sky against none: {name}", runs[name].seconds / runs["no sky"].seconds, "≤", 4
        )
    report.target(
        "the galaxy against the stars", runs["the galaxy"].seconds / runs["stars"].seconds, "≤", 1.5
    )


def presets(report: Report) -> None:
    names = "cinema", "blaze", "interstellar", "nasa"
    lines = {f"`{name}`": f"render --preset {name} --res 4k" for name in names}
    runs = report.race(_warm(report, lines), repeats=3)
    _print(report, "The presets for pictures, at 3840×2160", runs)
    report.target(
        "`blaze` against `cinema`", runs["`blaze`"].seconds / runs["`cinema`"].seconds, "≤", 8
    )


def gas(report: Report) -> None:
    views = {
        "the default view": "",
        "`cinema`": "--preset cinema",
        "face-on, filling the frame": "--inclination 0 --fov 12",
    }
    lines = {
        f"{name}, turbulence {strength}": f"render --res 4k {view} --turbulence {strength}"
        for name, view in views.items()
        for strength in (0, 1)
    }
    film = "animate --preset cinema --res 720p --frames 30 -o frames --vary"
    lines["30 frames of `cinema` at 720p, in time"] = f"{film} time=0:30"
    lines["the same, with the camera moving too"] = f"{film} time=0:30 --vary inclination=82:83"
    runs = report.race(_warm(report, lines), repeats=3)
    _print(report, "Turbulence, at 3840×2160", runs)
    seconds = [run.seconds for run in runs.values()]
    for name, still, moving in zip(views, seconds[::2], seconds[1::2], strict=False):
        report.target(f"turbulence against none: {name}", moving / still, "≤", 3)
    report.target("a film in time against one that traces anew", seconds[-2] / seconds[-1], "≤", 1)
