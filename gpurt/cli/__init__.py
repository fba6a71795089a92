"""The `gpurt` command: parse, call the library, print."""

import atexit
import contextlib
import importlib
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from gpurt.errors import (
    RUN_SCRIPT,
    GpurtError,
    GpurtWarning,
    InputError,
    MissingExtraError,
    announce,
    one_line,
    suggestion,
    tell,
)
from gpurt.version import __version__

# Each command's module. Only the one that is asked for is imported.
_COMMANDS = {
    "render": "render",
    "view": "view",
    "batch": "batch",
    "animate": "batch",
    "radii": "radii",
    "ray": "paper",
    "paper": "paper",
    "spectrum": "analysis",
    "line": "analysis",
    "curve": "analysis",
    "echo": "echo",
    "convolve": "x_rays",
    "table": "x_rays",
    "visibilities": "radio",
    "compare": "radio",
    "doctor": "doctor",
}
_ARGUMENTS = "arguments"  # a key of the context's `meta`: the words after the command

# The base of Typer's usage errors. Its name and module differ from release to release.
_UsageError: Any = next(
    kind for kind in reversed(typer.BadParameter.__mro__) if hasattr(kind, "format_message")
)


def main() -> NoReturn:
    # BLAS goes unused, and starting its threads is a tenth of a small render's time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.disable()  # libraries' logs would bury our one line
    _repair_streams()
    signals, finished = _stop_on_signals(), list[bool]()
    atexit.register(_skip_teardown, finished)  # it runs after any that a library registers later
    status = run(sys.argv[1:])
    # Workers may be in the middle of a long kernel, and a stream may be broken. Wait for neither.
    if status:
        from gpurt.formats.files import discard_unfinished

        discard_unfinished()
        with contextlib.suppress(OSError):
            sys.stderr.flush()
        os._exit(128 + signals[0] if signals else status)
    finished.append(True)
    sys.exit(status)


def _skip_teardown(finished: list[bool]) -> None:
    """Freeing every module's objects would take a thirtieth of a large picture's time."""
    if finished:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(0)


def _repair_streams() -> None:
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:  # closed, so the next file to be opened would take its place
            setattr(sys, name, open(os.devnull, "w" if number else "r"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy console lacks some of our signs
        sys.stdout.reconfigure(errors="backslashreplace")


def _stop_on_signals() -> list[int]:
    """Makes SIGTERM and SIGHUP act as Ctrl-C, unless ignored. The list gets their numbers."""
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not cut the clean-up short
            raise KeyboardInterrupt

    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    return received


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            _show_notices()
            group = typer.main.get_command(_app)
            status = group.main(list(arguments) or ["--help"], "gpurt", standalone_mode=False)
            sys.stdout.flush()
            return int(status or 0)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except MissingExtraError as error:
        _again_with(error.extra, arguments)
        return _fail(str(error), 1)
    except GpurtError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("out of memory; try a smaller res, or fewer threads", 1)
    except _UsageError as error:
        return _fail(error.format_message(), 2)
    except BrokenPipeError:  # as after `| head`
        return 1
    except OSError as error:
        what = f"cannot use {error.filename}" if error.filename else "cannot write the results"
        return _fail(f"{what}: {one_line(error)}", 1)
    finally:
        announce.quiet = False


def _again_with(extra: str, arguments: Sequence[str]) -> None:
    """Under scripts/run, have it install the extra and start over, unless it has done so once."""
    import json
    import subprocess

    from gpurt.formats.files import discard_unfinished

    python, script, *asked = json.loads(os.environ.get(RUN_SCRIPT) or '["", ""]')
    if script and extra not in asked:
        discard_unfinished()
        os.environ["GPURT_EXTRAS"] = " ".join([*asked, extra])
        if os.name == "nt":
            os._exit(subprocess.call([python, script, *arguments]))
        os.execv(python, [python, script, *arguments])


def _fail(message: str, status: int) -> int:
    tell(f"gpurt: error: {' '.join(message.splitlines())}")
    return status


def _show_notices() -> None:
    """Our warnings come as one plain line, once each."""
    seen: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if not issubclass(category, GpurtWarning):
            usual(message, category, *rest, **more)
        elif str(message) not in seen and len(seen) < 20:
            seen.add(str(message))
            tell(f"gpurt: warning: {message}")

    warnings.simplefilter("always", GpurtWarning)
    warnings.showwarning = show


class _Commands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if not ctx.resilient_parsing:
            ctx.meta[_ARGUMENTS] = args[1:]
        return super().resolve_command(ctx, args)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in _COMMANDS:
            module = importlib.import_module(f"gpurt.cli.{_COMMANDS[cmd_name]}")
            return getattr(module, cmd_name)(ctx.meta.get(_ARGUMENTS))
        if ctx.resilient_parsing:  # a shell is completing the line
            return None
        raise InputError(f"unknown command {cmd_name!r}{suggestion(cmd_name, _COMMANDS)}")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gpurt {__version__}")
        raise typer.Exit


_app = typer.Typer(
    cls=_Commands,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_version = typer.Option(
    "--version", help="Show the version.", is_eager=True, callback=_show_version
)


@_app.callback()
def _gpurt(version: Annotated[bool, _version] = False) -> None:
    """Pictures of a black hole with a thin disk or hot gas. Try: gpurt render --res 4000"""
