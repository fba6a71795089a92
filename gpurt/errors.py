"""What gpurt raises, and what it warns with."""

import contextlib
import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from types import FrameType
from typing import Any

# scripts/run sets this variable to its own path, so that it can be asked to install an extra.
RUN_SCRIPT = "GPURT_RUN_SCRIPT"


class GpurtError(Exception):
    """The base of every error that gpurt raises."""


class InputError(GpurtError, ValueError):
    """An option, a file or an argument is wrong."""


class SnapshotError(InputError):
    """A snapshot's file is there, but cannot be used. A batch goes on with its other frames."""


class BackendError(GpurtError, RuntimeError):
    """A backend, or a cluster, cannot do the work."""


class ClusterLostError(BackendError):
    """The scheduler has gone, so no later task can succeed either."""


class MissingExtraError(GpurtError):
    def __init__(self, message: str, extra: str = "") -> None:
        super().__init__(message)
        self.extra = extra

    @classmethod
    @contextlib.contextmanager
    def or_warn(cls, fallback: str) -> Iterator[None]:
        """Makes this error a warning where there is a fallback. scripts/run installs instead."""
        try:
            yield
        except cls as error:
            if os.environ.get(RUN_SCRIPT):
                raise
            warn(f"{fallback}, as {error}")


class GpurtWarning(UserWarning):
    """The work goes ahead, but there is something to know."""


@contextlib.contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Puts a place, such as a file's row, before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    if (collected := _collector.get()) is None:
        # It is shown at the user's line, and again for each such line. Filters know it as ours.
        ours = sys._getframe(1)
        frame = _users_frame() or ours
        place = frame.f_code.co_filename, frame.f_lineno
        shown = frame.f_globals.setdefault("__warningregistry__", {})
        warnings.warn_explicit(message, GpurtWarning, *place, ours.f_globals["__name__"], shown)
    elif message not in collected:
        collected.append(message)


def _users_frame() -> FrameType | None:
    """The user's stack frame that called gpurt; None on one of gpurt's own threads."""
    frame: FrameType | None = sys._getframe()
    while frame:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package != "gpurt" and package not in sys.stdlib_module_names:
            break
        frame = frame.f_back
    return frame


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list. `catch_warnings` would take every thread's."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def tell(line: str) -> None:
    """Print on standard error. If that is closed, the work goes on all the same."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115


class Announcer:
    """Tells whoever sits at a terminal why the work has not begun yet. Each thing is said once."""

    def __init__(self) -> None:
        self.quiet = False
        self._said: dict[str, object] = {}

    def __call__(self, message: str) -> None:
        # Git Bash's window is a pipe, as far as Python can tell.
        watched = sys.stderr and (sys.stderr.isatty() or "MSYSTEM" in os.environ)
        if watched and not self.quiet and self._said.setdefault(message, me := object()) is me:
            tell(f"gpurt: {message}")


announce = Announcer()


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or nothing."""
    import difflib

    nearest = difflib.get_close_matches(str(word), list(known), n=1, cutoff=0.55)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def quoted(value: object, longest: int = 80) -> str:
    """A value for a message, on one line. A text is in quotes, with its backslashes as written."""
    if not isinstance(value, str):
        return " ".join(str(value).split())[:longest]
    return repr(str(value)).replace("\\\\", "\\")[:longest]


def one_line(error: BaseException) -> str:
    """The message of another library's exception, on one line."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return " ".join(str(error).split())[:300] or type(error).__name__


def install_hint(extra: str) -> str:
    """The pip command for an extra. Only double quotes work in cmd.exe, PowerShell and Unix."""
    return f'pip install "gpurt[{extra}]" (in a checkout: pip install ".[{extra}]")'


def require(module: str, extra: str, purpose: str) -> Any:
    """Import a module that one of the extras brings."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        message = f"{purpose} needs the {extra} extra: {install_hint(extra)}"
        raise MissingExtraError(message, extra) from error
