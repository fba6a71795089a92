"""The viewer's frames as a client gets them, beside a loop that only renders."""

import asyncio
import contextlib
import functools
import itertools
import json
import os
import signal
import subprocess
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import aiohttp

import gpurt

from bench.report import SCENE, Report, gpurt_command

_SIZE = (960, 540)
_SECONDS = 2


class Flight(NamedTuple):
    rate: float  # frames a second
    size: list[int]  # of the last


@contextlib.contextmanager
def serving(flags: str = "", **variables: str) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    """`gpurt view` in a process of its own, and its address."""
    line, pipe = gpurt_command(f"view --no-browser {flags}"), subprocess.PIPE
    # A shell's background job ignores Ctrl-C, and so would its children.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        line, stdout=pipe, stderr=pipe, text=True, preexec_fn=heed, env=os.environ | variables
    ) as server:
        try:
            assert server.stdout
            yield server, server.stdout.readline().strip()
        finally:
            server.terminate()


async def fly(url: str, views: Iterator[dict[str, Any]], frames: int, **request: Any) -> Flight:
    """As a page does in a drag: a new view every few milliseconds, whatever has come back."""

    async def drag() -> None:
        for number, options in enumerate(views):
            await live.send_json({"kind": "frame", "number": number, "options": options} | request)
            await asyncio.sleep(1 / 120)

    async with aiohttp.ClientSession() as session:
        live = await session.ws_connect(url.replace("/?", "/live?"), max_msg_size=0)
        dragging, times = asyncio.create_task(drag()), []
        for _ in range(frames):
            data = await live.receive_bytes()
            await live.send_json({"kind": "seen"})
            times.append(time.perf_counter())
        dragging.cancel()
        await live.close()
    about, steady = json.loads(data[4 : 4 + int.from_bytes(data[:4])]), times[frames // 3 :]
    return Flight((len(steady) - 1) / (steady[-1] - steady[0]), about["size"])


def turning(scene: dict[str, Any], option: str = "inclination") -> Iterator[dict[str, Any]]:
    return (scene | {option: 70 + count % 1500 / 100} for count in itertools.count())


def _bare_rate(views: Iterator[dict[str, Any]]) -> float:
    start, count = time.perf_counter(), 0
    while (seconds := time.perf_counter() - start) < _SECONDS:
        count += gpurt.render(**next(views), res=_SIZE).rgb.size > 0
    return count / seconds


def frame_rates(report: Report) -> None:
    size = {"width": _SIZE[0], "height": _SIZE[1]}
    flights: dict[str, tuple[dict[str, Any], str]] = {
        "the usual scene, dragged": (SCENE, "inclination"),
        "`cinema`, dragged": ({"preset": "cinema"}, "inclination"),
        "`cinema`, as time runs": ({"preset": "cinema"}, "time"),
    }
    rows, ratios = [], []
    with serving() as (_, url):
        for name, flight in flights.items():
            bare = full = 0.0
            for _ in range(3):
                bare = max(bare, _bare_rate(turning(*flight)))
                frames = max(round(bare * _SECONDS), 6)
                full = max(
                    full, asyncio.run(fly(url, turning(*flight), frames, fine=True, **size))[0]
                )
            rows.append([name, f"{bare:.1f}", f"{full:.1f}"])
            ratios.append(full / bare)
    for root in report.roots():
        with serving(PYTHONPATH=str(root)) as (_, url):
            for row, flight in zip(rows, flights.values(), strict=True):
                rate, (width, height) = asyncio.run(fly(url, turning(*flight), 150, **size))
                row.append(f"{rate:.0f}, at {width}×{height}")
    header = ["view", "bare loop", "at a client, in full", *report.headings("as coarse as need be")]
    report.table("The viewer's frames a second, at 960×540", header, rows)
    report.target("the viewer's frames against a bare loop", min(ratios), "≥", 0.6)
