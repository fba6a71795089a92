"""Whole frames and curves, beside another commit, in each instruction set that the machine has."""

import functools
import os
from pathlib import Path

from gpurt.backends.cpu.toolchain import processor

from bench import workloads
from bench.fits import best_times
from bench.report import Report, best_in_turns, gpurt_command

_COMMANDS = {
    "the whole command for `cinema` at 1080p": "render --preset cinema --res 1080p --backend cpu",
    "the whole command for `cinema` at 4K": "render --preset cinema --res 4k --backend cpu",
}
_GOALS = (4, 4, 2, 10, 2, 2)  # over release 18eb15f, for workloads.FRAMES and then for those


def _instruction_sets() -> dict[str, dict[str, str]]:
    """Each one's name, and the variables that select it."""
    features = processor().split()
    if "avx512f" in features and not os.environ.get("GPURT_CPU_FLAGS"):
        return {"AVX-512": {}, "AVX2": {"GPURT_CPU_FLAGS": "-march=native -mno-avx512f"}}
    return {"AVX2" if "avx2" in features else "this processor": {}}


def _command_times(report: Report, roots: list[Path], **variables: str) -> list[dict[str, float]]:
    def seconds(line: str, root: Path) -> float:
        return report.run(*gpurt_command(line), PYTHONPATH=str(root), **variables).seconds

    sides: list[dict[str, float]] = [{} for _ in roots]
    for name, line in _COMMANDS.items():
        runs = {root: functools.partial(seconds, line, root) for root in roots}
        best = best_in_turns(runs, 3 * report.repeats + 1)
        for side, root in zip(sides, roots, strict=True):
            side[name] = best[root]
    return sides


def whole_frames(report: Report) -> None:
    roots = report.roots()
    for name, variables in _instruction_sets().items():
        works = best_times(report, workloads.FRAMES, **variables)
        commands = _command_times(report, roots, **variables)
        sides = [first | second for first, second in zip(works, commands, strict=True)]
        rows = [[work, *(f"{1e3 * side[work]:,.1f}" for side in sides)] for work in sides[0]]
        report.table(f"Whole frames, in {name}", ["work", *report.headings("ms")], rows)
        for work, goal in zip([*workloads.FRAMES, *_COMMANDS], _GOALS, strict=True):
            if report.against:
                gain = sides[1][work] / sides[0][work]
                report.target(f"{work}, in {name}, against {report.against}", gain, "≥", goal)
