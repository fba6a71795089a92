"""Renders a page's frames, at a resolution that adapts to the time that they take."""

import io
import json
import math
import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from PIL import Image

from gpurt.analysis.polarimetry import ticks
from gpurt.errors import GpurtError, collecting_warnings
from gpurt.formats import png
from gpurt.formats.tags import Tags
from gpurt.physics import Array
from gpurt.rendering.darkness import warn_of_darkness
from gpurt.rendering.executors.threads import Progress
from gpurt.rendering.plan import Plan
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.options import checked
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS
from gpurt.scene.units import Number
from gpurt.viewer.controls import idle_options, parameter_controls, values_of
from gpurt.viewer.session import Session

MAX_SIDE = 4096
_FRAME_SECONDS = 1 / 30
_LEVELS_AN_OCTAVE = 4  # quality levels to a halving of the width
_NARROWEST = 96
_LEGIBLE = 400  # pixels across. A narrower frame may take longer, rather than be narrower still.


class CancelledError(Exception):
    """Nobody wants the result any more."""


def cancelling_if(is_stale: Callable[[], object]) -> Progress:
    def check(done: int, total: int) -> None:
        if is_stale():
            raise CancelledError

    return check


class FrameRequest(NamedTuple):
    """What a page asks to see. With `fine`, it is not made coarse even while it moves.

    A frame `in_loop` is one of those that the page keeps in order to play them. It is fine, and no
    sharp one follows it.
    """

    number: int
    options: object
    width: int
    height: int
    fine: bool
    in_loop: bool

    @classmethod
    def of(cls, message: dict[str, Any]) -> "FrameRequest":
        side = Number(1, MAX_SIDE, whole=True)
        width, height = (checked(name, message.get(name), side) for name in ("width", "height"))
        number = checked("number", message.get("number", 0), Number(0, 1e15, whole=True))
        fine, in_loop = (message.get(name) is True for name in ("fine", "in_loop"))
        return cls(number, message.get("options"), width, height, fine or in_loop, in_loop)


class RenderedFrame(NamedTuple):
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


class FrameRenderer:
    """Level 0 is the full picture, level 1 has one ray a pixel, and later ones are smaller."""

    def __init__(self, session: Session) -> None:
        self._session, self._level = session, 3
        self._seconds = _FRAME_SECONDS

    def render(
        self, request: FrameRequest, sharp: bool, is_stale: Callable[[], object]
    ) -> RenderedFrame:
        start, level = time.perf_counter(), 0 if sharp or request.fine else self._level
        size = [max(round(side * _scale_at(level)), 1) for side in (request.width, request.height)]
        overrides: dict[str, Any] = dict.fromkeys(FILE_OPTIONS) | {"res": size}
        overrides |= {"samples": 1, "precision": None, "step": None} if level else {}
        with collecting_warnings() as notices:
            scene, settings = self._session.configure(request.options, **overrides)
            plan = Plan(scene, settings, progress=cancelling_if(is_stale))
            pixels = plan.assemble(Plan.pixels)
            lines = (
                ticks(plan, None if sharp else 3).round(4).tolist() if is_polarized(scene) else []
            )
            if sharp:
                warn_of_darkness(plan, pixels)
        about = {
            "number": request.number,
            "sharp": sharp,
            "size": size,
            "seconds": time.perf_counter() - start,
            "notices": notices,
            "ticks": lines,
            "values": values_of(scene, request.width / request.height),
            "idle": idle_options(scene, settings),
            "parameters": parameter_controls(request.options),
        }
        return RenderedFrame(pixels, about)

    def adapt(self, request: FrameRequest, seconds: float) -> None:
        """Adapt the level to a coarse frame's time, but seldom, so the hit cache stays valid."""
        self._seconds += (min(seconds, 4 * self._seconds) - self._seconds) / 2
        narrower = min(_LEGIBLE, request.width) / (request.width * _scale_at(self._level))
        allowed = _FRAME_SECONDS * min(max(narrower, 1) ** 1.5, 4)
        load = self._seconds / allowed
        change = 0
        if load > 1.25:
            change = min(math.ceil(_LEVELS_AN_OCTAVE * math.log2(load) / 2), _LEVELS_AN_OCTAVE)
        elif load < (0.6 if self._level > 1 else 0.3):
            change = -1
        coarsest = 1 + max(int(_LEVELS_AN_OCTAVE * math.log2(request.width / _NARROWEST)), 0)
        if (level := min(max(self._level + change, 0), coarsest)) != self._level:
            self._level, self._seconds = level, allowed


def _scale_at(level: int) -> float:
    return float(2 ** (-max(level - 1, 0) / _LEVELS_AN_OCTAVE))


def error_reply(error: BaseException, session: Session) -> dict[str, Any]:
    """The message that a page gets for an error, and the option whose control shows it."""
    message = re.sub(re.escape(str(session.folder)) + r"[/\\]\w+[/\\]", "", str(error))
    if isinstance(error, MemoryError):
        message = "out of memory; try a smaller size"
    elif not isinstance(error, GpurtError):
        message = f"{type(error).__name__}: {message}"
    name = re.split(r"\W", message, maxsplit=1)[0]
    return {"error": message[:1000], "option": name if name in ALL_OPTIONS else None}
