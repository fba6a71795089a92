"""Other ray tracers on the same scene, in rays for each second of one core. Both are optional."""

import importlib.util
import json
import subprocess
from pathlib import Path
from typing import NamedTuple

from bench.report import Report

_SYSTEM_PYTHON = "/usr/bin/python3"  # Debian's python3-gyoto is built for it


class Peer(NamedTuple):
    rays_a_second: float
    lit: float  # the share of rays that hit the disk, to show that the scene is the same


def gyoto() -> Peer | None:
    script = Path(__file__).with_name("gyoto_scene.py")
    try:
        done = subprocess.run([_SYSTEM_PYTHON, "-I", script], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return Peer(*json.loads(done.stdout.splitlines()[-1]))


def kerrz(report: Report, spin: float, r_in: float) -> Peer | None:
    """Its lengths are in M. At spin 0 it draws nothing, so it gets 0.001."""
    found = importlib.util.find_spec("kerrz_cli")
    if found is None or found.origin is None:
        return None
    import numpy as np
    from PIL import Image

    line = (
        f"image --spin {spin or 0.001} --incl 80 --alpha 16 --beta 16 --resolution 16 "
        f"--nthreads 1 --thin-disc rin:{2 * r_in},rout:14 -o kerrz.pgm"
    )
    command = [Path(found.origin).with_name("kerrz"), *line.split()]
    seconds = min(report.run(*command).cpu_seconds for _ in range(3))
    pixels = np.asarray(Image.open(report.folder / "kerrz.pgm"))
    return Peer(pixels.size / seconds, float((pixels != pixels[0, 0]).mean()))
