"""Timing, and the tables that the benchmark prints."""

import compileall
import functools
import math
import os
import shutil
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

SCENE = {"inclination": 80, "r_in": 3, "r_out": 7, "fov": 16}

# A child's peak memory starts from its parent's, so commands are started by this small one.
_LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


K = TypeVar("K")
T = TypeVar("T", float, Run)


class Report:
    def __init__(self, folder: Path, repeats: int, against: str | None) -> None:
        self.folder, self.repeats, self.against = folder, repeats, against
        self._targets: list[list[str]] = []

    def roots(self) -> list[Path]:
        """The folders that hold this gpurt and that of any other commit, taken from git."""
        here, other = Path(__file__).parents[2], self.folder / "other"
        if self.against and not other.exists():
            archive = self.folder / "other.zip"
            try:
                git = ["git", "-C", str(here), "archive", "-o", str(archive), self.against]
                subprocess.run(git, check=True, capture_output=True)
            except (OSError, subprocess.CalledProcessError):
                sys.exit(f"--against {self.against}: needs git, and a clone that has this commit")
            with zipfile.ZipFile(archive) as files:
                files.extractall(other)
        roots = [here, other] if self.against else [here]
        for root in roots:
            compileall.compile_dir(root / "gpurt", quiet=2)  # as an install would
        return roots

    def headings(self, title: str) -> list[str]:
        """Of a column for each of the `roots`."""
        return [title, f"{title} in {self.against}"][: 2 if self.against else 1]

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        print(f"\n### {title}\n")
        for row in (header, ["---"] * len(header), *rows):
            print("|", " | ".join(map(str, row)), "|", flush=True)

    def target(self, what: str, value: float, sense: str, goal: float, unit: str = "×") -> None:
        met = value >= goal if sense == "≥" else value <= goal
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
        self._targets.append(
            [what, shown + unit, f"{sense} {goal:,g}{unit}", "yes" if met else "NO"]
        )

    def print_ratios(self, with_targets: bool) -> None:
        header = ["measure", "measured", "target", "met"][: 4 if with_targets else 2]
        if self._targets:
            self.table("Ratios", header, (row[: len(header)] for row in self._targets))

    def run(self, *command: object, **environment: str) -> Run:
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
        shutil.rmtree(self.folder / "frames", ignore_errors=True)  # a batch starts afresh
        done = subprocess.run(
            launcher, cwd=self.folder, env=os.environ | environment, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr}")
        seconds, cpu_seconds, peak = map(float, done.stdout.split())
        return Run(seconds, cpu_seconds, peak * (1e-6 if sys.platform == "darwin" else 1024e-6))

    def race(
        self, commands: Mapping[str, Sequence[object]], repeats: int | None = None
    ) -> dict[str, Run]:
        """The best run of each command."""
        runs = {name: functools.partial(self.run, *command) for name, command in commands.items()}
        return best_in_turns(runs, repeats or self.repeats)

    def best_seconds(self, works: Mapping[str, Callable[[], object]]) -> dict[str, float]:
        """Of each call in this process, with one more round, since the first may compile."""
        timed = {name: functools.partial(seconds_of, work) for name, work in works.items()}
        return best_in_turns(timed, self.repeats + 1)


def gpurt_command(line: str) -> list[str]:
    return [sys.executable, "-m", "gpurt", *line.split()]


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_in_turns(
    measures: Mapping[K, Callable[[], T]], rounds: int, most_seconds: float = math.inf
) -> dict[K, T]:
    """The least result of each. They take turns, so that a busy spell slows all alike.

    No round starts once those after the first, which may compile, have taken `most_seconds`.
    """
    best = {name: measure() for name, measure in measures.items()}
    deadline = time.perf_counter() + most_seconds
    for _ in range(rounds - 1):
        if time.perf_counter() > deadline:
            break
        best = {name: min(best[name], measure()) for name, measure in measures.items()}
    return best
