"""What all figures share. They never touch pyplot, so they need no screen."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gpurt.formats.files import ending_of, replacing
from gpurt.physics import Array
from gpurt.version import __version__

ENDINGS = (".png", ".pdf", ".svg")
RS = r"$R_S$"

_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 200,
    "legend.frameon": False,
    "savefig.dpi": "figure",
}
_one_at_a_time = threading.RLock()  # matplotlib's settings and fonts are shared by all threads


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    with _one_at_a_time, matplotlib.rc_context(_STYLE):
        yield


def save(figure: Figure, path: Path) -> None:
    ending = ending_of(path, ENDINGS)
    with replacing(path) as file:
        maker = {"Software" if ending == ".png" else "Creator": f"gpurt {__version__}"}
        figure.savefig(file, format=ending[1:], metadata=maker)


def rasterise(figure: Figure) -> Array:
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def add_arrow(axes: Axes, tail: complex, head: complex, colour: Any) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style)


def label_picture(axes: Axes, on_sky: bool) -> None:
    """On the sky, east is to the left, so the first axis should run backwards."""
    axes.set_xlabel("relative right ascension (µas)" if on_sky else f"$x$ ({RS})")
    axes.set_ylabel("relative declination (µas)" if on_sky else f"$y$ ({RS})")
