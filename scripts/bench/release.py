"""Today's code against the first release, which is taken from git."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import gpurt

from bench import workloads
from bench.report import Report

RELEASE = "084fd53"
_GOALS = (1.8, 6, 6, 20, 3, 6)


def _times(root: Path) -> dict[str, float]:
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, workloads.__file__], env=environment)
    return dict(json.loads(printed))


def against_the_release(report: Report) -> None:
    today, then = Path(gpurt.__file__).parents[1], report.folder / RELEASE
    archive = then.with_suffix(".zip")
    try:
        git = ["git", "-C", str(Path(__file__).parents[2]), "archive", "-o", str(archive), RELEASE]
        subprocess.run(git, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"\n{RELEASE} was not measured: that needs git, and a clone with its history.")
        return
    with zipfile.ZipFile(archive) as files:
        files.extractall(then)
    rounds = [(_times(then), _times(today)) for _ in range(min(report.repeats, 5))]
    rows = []
    for name, goal in zip(workloads.WORKS, _GOALS, strict=True):
        old, new = (min(times[name] for times in side) for side in zip(*rounds, strict=True))
        rows.append([name, f"{old * 1e3:.1f}", f"{new * 1e3:.1f}"])
        report.target(f"against {RELEASE}: {name}", old / new, "≥", goal)
    header = ["work", f"ms in {RELEASE}", "ms now"]
    report.table("Fits and data sets, on one core", header, rows)
