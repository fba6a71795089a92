"""Times the astronomers' work through the public interface, which every release has.

This runs as a script under whichever gpurt is on the path. For each line of its input, which holds
the name of a work in JSON, it prints that work's seconds.
"""

import functools
import itertools
import json
import sys
import timeit
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import gpurt

_RUN: dict[str, Any] = {"backend": "cpu", "threads": 1}
_FRAME: dict[str, Any] = {"disk": "page-thorne", "r_out": 7}
_COUNT = itertools.count()
_TURN_SECONDS = 0.2


def _scene(**options: Any) -> gpurt.Scene:
    """A new spin each time, as in a fit, so that nothing comes from a cache."""
    return gpurt.Scene(spin=0.9 + 1e-6 * next(_COUNT), **options)


def _picture(res: int, precision: Any) -> object:
    return gpurt.render(_scene(fov=16), res=res, samples=1, precision=precision, **_RUN).rgb


def _trace() -> object:
    x, y = np.meshgrid(*[np.linspace(-8, 8, 256)] * 2)
    return gpurt.trace(_scene(), x, y, **_RUN).radius


def _line() -> object:
    scene = _scene(disk="power-law", inclination=40, r_out=500)
    return gpurt.line_profile(scene, np.linspace(0, 1.8, 181), **_RUN)


def _intensity(**options: Any) -> object:
    return gpurt.render(_scene(**_FRAME), **options, **_RUN).intensity


def _cinema() -> object:
    scene = gpurt.Scene(preset="cinema", inclination=82.5 + 1e-3 * next(_COUNT))
    return gpurt.render(scene, res=(800, 450), samples=1, **_RUN).rgb


def _beam() -> object:
    return gpurt.render(_scene(preset="m87", blur="20 uas"), res=128, **_RUN).intensity


def _curve() -> object:
    return gpurt.light_curve(_scene(turbulence=1, spot=10), np.linspace(0, 60, 16), **_RUN)


FITS: dict[str, Callable[[], object]] = {
    "a 2000² picture with spin": functools.partial(_picture, 2000, "single"),
    "`trace` of 256² rays with spin": _trace,
    "a 400² picture with spin, in double precision": functools.partial(_picture, 400, "double"),
    "`line_profile`": _line,
    "the fixed cost of `.intensity` (8², one ray a pixel)": lambda: _intensity(res=8, samples=1),
}
FRAMES: dict[str, Callable[[], object]] = {
    "`cinema` at 800×450, one ray a pixel": _cinema,
    "`.intensity` of `m87` with spin and a 20 µas beam, at 128²": _beam,
    "`.intensity` of a 64² frame with spin": functools.partial(_intensity, res=64),
    "a curve of 16 times, with a spot in turbulent gas": _curve,
}


def _best(work: Callable[[], object]) -> float:
    """Of the runs that fill one turn."""
    times = [timeit.timeit(work, number=1)]
    while sum(times) < _TURN_SECONDS:
        times.append(timeit.timeit(work, number=1))
    return min(times)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(_best((FITS | FRAMES)[json.loads(line)]), flush=True)
