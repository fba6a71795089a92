"""What all figures share. They never touch pyplot, so they need no screen."""

import contextlib
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gpurt.formats import vector
from gpurt.formats.files import ending_of, replacing
from gpurt.physics import Array
from gpurt.version import __version__

ENDINGS = (".png", ".pdf", ".svg")
RS = r"$R_S$"

_CLOCKS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3))
_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 200,
    "legend.frameon": False,
    "savefig.dpi": "figure",
}
_one_at_a_time = threading.RLock()  # matplotlib's settings and fonts are shared by all threads


class AxisUnits(NamedTuple):
    """Of the lengths and times along a figure's axes."""

    per_rs: float
    length: str
    time: str
    frequency: str


def units_of(axes: str | None) -> AxisUnits:
    """For that value of the option `axes`."""
    return (
        AxisUnits(2, "$M$", "$GM/c^3$", "$c^3/GM$")
        if axes == "m"
        else AxisUnits(1, RS, "$R_S/c$", "$c/R_S$")
    )


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    with _one_at_a_time, matplotlib.rc_context(_STYLE):
        yield


def save(figure: Figure, path: Path, record: str = "") -> None:
    """With any `record` of its settings."""
    ending = ending_of(path, ENDINGS)
    metadata = {"Software" if ending == ".png" else "Creator": f"gpurt {__version__}"}
    if record:
        metadata |= {"gpurt": record} if ending == ".png" else vector.metadata(ending, record)
    with replacing(path) as file:
        figure.savefig(file, format=ending[1:], metadata=metadata)


def rasterise(figure: Figure) -> Array:
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def add_arrow(axes: Axes, tail: complex, head: complex, colour: Any) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style)


def label_picture(axes: Axes, on_sky: bool, length: str = RS) -> None:
    """On the sky, east is to the left, so the first axis should run backwards."""
    axes.set_xlabel("relative right ascension (µas)" if on_sky else f"$x$ ({length})")
    axes.set_ylabel("relative declination (µas)" if on_sky else f"$y$ ({length})")


def second_scale(axes: Axes, ratio: float, label: str) -> None:
    """Along the top, in a unit in which the values are `ratio` times as large."""
    there_and_back = partial(np.multiply, ratio), partial(np.multiply, 1 / ratio)
    axes.secondary_xaxis("top", functions=there_and_back).set_xlabel(label)


def clock_for(seconds: float) -> tuple[str, float]:
    """The name of a unit that suits that span of time, and its seconds."""
    return next(each for each in _CLOCKS if seconds >= 3 * each[1] or each == _CLOCKS[-1])
