"""Makes a command's flags from the one list of options."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from gpurt.formats.kinds import KINDS
from gpurt.formats.scene_files import read_options
from gpurt.options import Option, merge
from gpurt.settings import ALL_OPTIONS, FILE_OPTIONS, Settings
from gpurt.units import Choice, Number, switch

SceneFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SCENE]", help="A TOML file, or a file that gpurt rendered.", show_default=False
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, as tcp://host:8786."),
]


def with_flags(
    *left_out: str, only: Collection[str] = ALL_OPTIONS
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a command's **flags one flag for each option, less the groups and names left out."""
    options = [
        option
        for name, option in ALL_OPTIONS.items()
        if name in only and name not in left_out and option.group not in left_out
    ]

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def with_given(**values: Any) -> Any:
            return command(**{k: v for k, v in values.items() if v is not None or k not in only})

        own = list(inspect.signature(command).parameters.values())[:-1]
        with_given.__signature__ = inspect.Signature(own + list(map(_parameter, options)))  # type: ignore[attr-defined]
        return with_given

    return decorate


def _parameter(option: Option[Any]) -> inspect.Parameter:
    flag, parse = option.name.replace("_", "-"), option.parse
    default = option.automatic or option.default
    text, metavar = option.help, "VALUE"
    if isinstance(parse, Choice):
        text, metavar = f"{text} One of: {', '.join(parse.words)}.", "NAME"
    elif isinstance(parse, Number):
        metavar = (parse.unit or "N") + ("|ANGLE" if parse.on_sky else "")
        default = f"{default:g} {parse.unit}".strip() if isinstance(default, float) else default
    elif isinstance(default, tuple):
        default = ",".join(f"{value:g}" for value in default) or "none"
    if parse is switch:
        names, kind, default = f"--{flag}/--no-{flag}", bool, "off"
    else:
        names, kind = f"--{flag}", str  # type: ignore[assignment]
    info = typer.Option(
        None,
        names,
        help=f"{text} Default: {'none' if default is None else default}.",
        metavar="" if kind is bool else metavar,
        rich_help_panel=option.group,
        show_default=False,
    )
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=kind | None
    )


def gather(file: Path | None, flags: dict[str, Any], output: Path | None = None) -> dict[str, Any]:
    """Flags override a scene file, which overrides a preset."""
    if file is None:
        return flags
    stored = read_options(file)
    kind = KINDS.get(file.suffix.lower())
    if kind and (output is None or KINDS.get(output.suffix.lower()) != kind):
        # What went into one kind of file need not suit another.
        stored = {name: value for name, value in stored.items() if name not in FILE_OPTIONS}
    return merge(stored, flags)


def without_settings(options: dict[str, Any], keep: Collection[str]) -> dict[str, Any]:
    """For commands that take a picture's scene, but make no picture."""
    return {k: v for k, v in options.items() if k in keep or k not in Settings.OPTIONS}
