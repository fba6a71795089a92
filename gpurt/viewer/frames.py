"""Draws a page's frames, as finely as the time allows."""

import io
import json
import math
import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from PIL import Image

from gpurt.analysis.polarimetry import ticks
from gpurt.errors import GpurtError, listening
from gpurt.formats import png
from gpurt.formats.tags import Tags
from gpurt.physics import Array
from gpurt.rendering import warnings
from gpurt.rendering.executors.threads import Progress
from gpurt.rendering.plan import Plan
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.options import checked
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS
from gpurt.scene.units import Number
from gpurt.viewer.controls import values_of
from gpurt.viewer.session import Desk

MAX_SIDE = 4096
_FRAME_SECONDS = 1 / 30
_LEVELS_AN_OCTAVE = 4  # of the width
_NARROWEST = 96


class CancelledError(Exception):
    """Nobody wants the result any more."""


def stopping_if(unwanted: Callable[[], object]) -> Progress:
    def check(done: int, total: int) -> None:
        if unwanted():
            raise CancelledError

    return check


class Wish(NamedTuple):
    """What a page asks to see. With `fine`, it is not made coarse even while it moves."""

    number: int
    options: object
    width: int
    height: int
    fine: bool

    @classmethod
    def of(cls, message: dict[str, Any]) -> "Wish":
        side = Number(1, MAX_SIDE, whole=True)
        width, height = (checked(name, message.get(name), side) for name in ("width", "height"))
        number = checked("number", message.get("number", 0), Number(0, 1e15, whole=True))
        return cls(number, message.get("options"), width, height, message.get("fine") is True)


class Picture(NamedTuple):
    pixels: Array
    about: dict[str, Any]

    def packed(self) -> bytes:
        """The length of some JSON, that JSON, and a JPEG or a PNG."""
        file, about = io.BytesIO(), json.dumps(self.about).encode()
        file.write(len(about).to_bytes(4) + about)
        if self.about["sharp"] or self.pixels.shape[2] == 4:
            png.write(file, self.pixels.shape, 8, Tags("", None, None), [png.compress(self.pixels)])
        else:
            Image.fromarray(self.pixels).save(file, "JPEG", quality=90)
        return file.getvalue()


class Painter:
    """Level 0 is the full picture, level 1 has one ray a pixel, and later ones are smaller."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._level = desk, 3
        self._seconds = _FRAME_SECONDS

    def paint(self, wish: Wish, sharp: bool, unwanted: Callable[[], object]) -> Picture:
        start, level = time.perf_counter(), 0 if sharp or wish.fine else self._level
        scale = 2 ** (-max(level - 1, 0) / _LEVELS_AN_OCTAVE)
        size = [max(round(side * scale), 1) for side in (wish.width, wish.height)]
        overrides: dict[str, Any] = dict.fromkeys(FILE_OPTIONS) | {"res": size}
        overrides |= {"samples": 1, "precision": None, "step": None} if level else {}
        with listening() as notices:
            scene, settings = self._desk.configure(wish.options, **overrides)
            plan = Plan(scene, settings, progress=stopping_if(unwanted))
            pixels = plan.assemble(Plan.pixels)
            lines = (
                ticks(plan, None if sharp else 3).round(4).tolist() if is_polarized(scene) else []
            )
            if sharp:
                warnings.about_darkness(plan, pixels)
        about = {
            "number": wish.number,
            "sharp": sharp,
            "size": size,
            "seconds": time.perf_counter() - start,
            "notices": notices,
            "ticks": lines,
            "values": values_of(scene, wish.width / wish.height),
        }
        return Picture(pixels, about)

    def took(self, wish: Wish, seconds: float) -> None:
        """Learn from a coarse frame. Levels change seldom, so a turning disk keeps its rays."""
        self._seconds += (min(seconds, 4 * self._seconds) - self._seconds) / 2
        load = self._seconds / _FRAME_SECONDS
        change = 0
        if load > 1.25:
            change = min(math.ceil(_LEVELS_AN_OCTAVE * math.log2(load) / 2), _LEVELS_AN_OCTAVE)
        elif load < (0.6 if self._level > 1 else 0.3):
            change = -1
        coarsest = 1 + max(int(_LEVELS_AN_OCTAVE * math.log2(wish.width / _NARROWEST)), 0)
        if (level := min(max(self._level + change, 0), coarsest)) != self._level:
            self._level, self._seconds = level, _FRAME_SECONDS


def refusal(error: BaseException, desk: Desk) -> dict[str, Any]:
    """What a page is told of an error, and by which control to show it."""
    message = re.sub(re.escape(str(desk.folder)) + r"[/\\]\w+[/\\]", "", str(error))
    if isinstance(error, MemoryError):
        message = "out of memory; try a smaller size"
    elif not isinstance(error, GpurtError):
        message = f"{type(error).__name__}: {message}"
    name = re.split(r"\W", message, maxsplit=1)[0]
    return {"error": message[:1000], "option": name if name in ALL_OPTIONS else None}
