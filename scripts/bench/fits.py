"""The work of fits and data sets, and on request the same in another commit, taken from git."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import gpurt

from bench import workloads
from bench.report import Report


def _times(root: Path) -> dict[str, float]:
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, workloads.__file__], env=environment)
    return dict(json.loads(printed))


def _checkout(commit: str, folder: Path) -> Path:
    archive = folder / "other.zip"
    git = ["git", "-C", str(Path(__file__).parents[2]), "archive", "-o", str(archive), commit]
    try:
        subprocess.run(git, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(f"--against {commit}: needs git, and a clone that has this commit")
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder / "other")
    return folder / "other"


def fits_and_data_sets(report: Report) -> None:
    roots = {"ms": Path(gpurt.__file__).parents[1]}
    if report.against:
        roots[f"ms in {report.against}"] = _checkout(report.against, report.folder)
    rounds = [list(map(_times, roots.values())) for _ in range(min(report.repeats, 5))]
    rows = [
        [name, *(f"{1e3 * min(t[name] for t in side):.1f}" for side in zip(*rounds, strict=True))]
        for name in workloads.WORKS
    ]
    report.table("Fits and data sets, on one core", ["work", *roots], rows)
