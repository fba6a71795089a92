"""The work of fits and data sets, and on request the same in another commit."""

import json
import os
import subprocess
import sys
from pathlib import Path

from bench import workloads
from bench.report import Report


def best_times(
    roots: list[Path], group: str, rounds: int, **variables: str
) -> list[dict[str, float]]:
    """For the gpurt in each root, the seconds of each work in a group of `workloads`."""

    def times(root: Path) -> dict[str, float]:
        environment = (
            os.environ | variables | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
        )
        line = [sys.executable, workloads.__file__, group]
        return dict(json.loads(subprocess.check_output(line, env=environment)))

    sides = zip(*(list(map(times, roots)) for _ in range(rounds)), strict=True)
    return [{name: min(each[name] for each in side) for name in side[0]} for side in sides]


def fits_and_data_sets(report: Report) -> None:
    sides = best_times(report.roots(), "fits", min(report.repeats, 5))
    rows = [[name, *(f"{1e3 * side[name]:.1f}" for side in sides)] for name in sides[0]]
    report.table("Fits and data sets, on one core", ["work", *report.headings("ms")], rows)
