"""What commands show: a progress bar, a closing line, results."""

import contextlib
import json
import math
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gpurt.errors import announce, tell
from gpurt.rendering.executors.threads import Progress

_QUIET_SECONDS = 0.5


def say(message: str) -> None:
    if not announce.quiet:
        tell(message)


def print_json(results: Any) -> None:
    """NaN is no JSON, so it becomes null."""

    def tidy(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: tidy(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(tidy, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(tidy(results), indent=2))


def file_size(size: float) -> str:
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Progress | None]:
    """A bar with the time left, on a terminal, once the work has proved to be long."""
    if announce.quiet or not sys.stderr.isatty():
        yield None
        return
    start = time.monotonic()
    bars: list[Any] = []
    with contextlib.ExitStack() as stack:

        def update(done: int, total: int) -> None:
            if not bars and time.monotonic() - start > _QUIET_SECONDS:
                bars.append(stack.enter_context(_bar(unit)))
                bars[0].add_task("", total=total, completed=done)
            for bar in bars:
                bar.update(bar.task_ids[0], total=total, completed=done)

        yield update


def _bar(unit: str) -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        f"{unit},",
        progress.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        transient=True,
    )


def print_meanings(meanings: Mapping[str, str], names: Iterable[str] | None = None) -> None:
    """Says what some rows of a result are, or all of them, after an empty line."""
    print()
    for name in meanings if names is None else names:
        print(f"{name}: {meanings[name]}")
