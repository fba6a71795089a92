"""Other ray tracers on the same scene, in rays for each second of one core. Both are optional."""

import importlib.util
import json
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits

import gpurt

from bench.report import Report, seconds_of

_SYSTEM_PYTHON = "/usr/bin/python3"  # Debian's python3-gyoto is built for it


class Peer(NamedTuple):
    rays_a_second: float
    lit: float  # the fraction of rays that hit the disk, to show that the scene is the same
    error: float | None = None  # in 1/radius


def gyoto() -> Peer | None:
    script = Path(__file__).with_name("gyoto_scene.py")
    try:
        done = subprocess.run([_SYSTEM_PYTHON, "-I", script], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return Peer(*json.loads(done.stdout.splitlines()[-1]))


def _kerrz(line: str) -> list[object] | None:
    found = importlib.util.find_spec("kerrz_cli")
    if found is None or found.origin is None:
        return None
    return [Path(found.origin).with_name("kerrz"), *line.split(), "--nthreads", 1]


def kerrz(report: Report, spin: float, r_in: float) -> Peer | None:
    """kerrz has lengths in M. At spin 0 it draws nothing, so it gets 0.001."""
    spin = spin or 0.001
    command = _kerrz(
        f"image --spin {spin} --incl 80 --alpha 16 --beta 16 --resolution 16 "
        f"--thin-disc rin:{2 * r_in},rout:14 -o kerrz.pgm"
    )
    if command is None:
        return None
    seconds = min(report.run(*command).cpu_seconds for _ in range(3))
    report.run(*command, "--map", "radius", "--dist", "1e12", "--save", "kerrz.fits")
    rays = fits.getdata(report.folder / "kerrz.fits")
    lit = rays["radius"] > 0
    x, y, radius = (rays[name][lit].astype(float) / 2 for name in rays.names)
    scene = gpurt.Scene(spin=spin, inclination=80, r_in=r_in, r_out=7)
    fine = gpurt.trace(scene, x, y, step=1e-3)
    error = np.abs(1 / radius - 1 / fine.radius)[fine.order == 0].max()
    return Peer(lit.size / seconds, float(lit.mean()), float(error))


def line_profiles(report: Report) -> None:
    """Times both in kerrz's 1000 bins, which it labels by their upper edges."""
    scene = gpurt.Scene(disk="power-law", spin=0.9, inclination=40, r_out=500)
    command = _kerrz(f"lineprof --spin 0.9 --incl 40 --rin {2 * scene.r_in} --rout 1000 -o line")
    if command is None:
        print("\nThe line profile was not compared: add --install-kerrz.")
        return
    edges = np.linspace(0, 2, 1000)
    ours = gpurt.line_profile(scene, edges)
    own = min(
        seconds_of(lambda: gpurt.line_profile(scene, edges, threads=1))
        for _ in range(report.repeats)
    )
    seconds = min(report.run(*command).cpu_seconds for _ in range(3))
    theirs = np.loadtxt(report.folder / "line", delimiter=",")[1:, 1]
    apart = np.abs(np.cumsum(theirs / theirs.sum() - ours)).max()
    rows = [["gpurt", f"{own * 1e3:.1f}", ""], ["kerrz", f"{seconds * 1e3:.0f}", f"{apart:.2%}"]]
    header = ["tracer", "ms on one core", "largest difference in the cumulative profile"]
    report.table("A line profile in 1000 bins", header, rows)
