"""The work of fits and data sets, and on request the same in another commit."""

import contextlib
import functools
import json
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from subprocess import PIPE

from bench import workloads
from bench.report import Report, best_in_turns

_MOST_SECONDS = 20  # for one work, beyond which no further round starts


def best_times(report: Report, works: Iterable[str], **variables: str) -> list[dict[str, float]]:
    """For the gpurt in each root, the best seconds of those `workloads`, from short turns."""

    def start(root: Path) -> subprocess.Popen[str]:
        chosen = os.environ | variables | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
        line = [sys.executable, workloads.__file__]
        return subprocess.Popen(line, stdin=PIPE, stdout=PIPE, env=chosen, text=True)

    def turn(process: subprocess.Popen[str], work: str) -> float:
        assert process.stdin and process.stdout
        print(json.dumps(work), file=process.stdin, flush=True)
        return float(process.stdout.readline() or sys.exit(f"{work} failed"))

    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(start(root)) for root in report.roots()]
        sides: list[dict[str, float]] = [{} for _ in processes]
        for work in works:
            turns = {process: functools.partial(turn, process, work) for process in processes}
            best = best_in_turns(turns, 3 * report.repeats + 1, _MOST_SECONDS)
            for side, seconds in zip(sides, best.values(), strict=True):
                side[work] = seconds
    return sides


def fits_and_data_sets(report: Report) -> None:
    sides = best_times(report, workloads.FITS)
    rows = [[name, *(f"{1e3 * side[name]:.1f}" for side in sides)] for name in sides[0]]
    report.table("Fits and data sets, on one core", ["work", *report.headings("ms")], rows)
