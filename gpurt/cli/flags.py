"""Makes a command's flags, and their grouped help, from the one list of options."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import click

from gpurt.errors import announce
from gpurt.formats.kinds import KINDS
from gpurt.formats.scene_files import read_options
from gpurt.options import Option, merge
from gpurt.settings import ALL_OPTIONS, FILE_OPTIONS, Settings
from gpurt.units import Choice, Number, switch

PATH = click.Path(path_type=Path, readable=False)

scene_argument = click.argument("scene", type=PATH, required=False)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
scheduler_flag = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, as tcp://host:8786."
)

_METAVARS = {
    "res": "SIZE",
    "center": "X,Y",
    "disk": "NAME|FILE",
    "sky": "NAME|FILE",
    "colormap": "NAME",
    **dict.fromkeys(("devices", "layers", "contours"), "LIST"),
}


def output_flag(text: str, **more: Any) -> Callable[[Callable[..., Any]], Any]:
    return click.option("-o", "--output", type=PATH, help=text, show_default=True, **more)


class _Command(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        """A command's **flags holds only the options that were given."""
        ctx.params = {k: v for k, v in ctx.params.items() if v is not None or k not in ALL_OPTIONS}
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                option = ALL_OPTIONS.get(parameter.name or "")
                groups.setdefault(option.group if option else "Options", []).append(row)
        for title, rows in groups.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def command(
    *left_out: str, only: Collection[str] = ALL_OPTIONS, **more: Any
) -> Callable[[Callable[..., Any]], click.Command]:
    """A command with a flag for each option, less the groups and names that are left out."""
    flags: list[click.Parameter] = [
        _flag(option)
        for name, option in ALL_OPTIONS.items()
        if name in only and name not in left_out and option.group not in left_out
    ]
    quiet = click.Option(
        ["-q", "--quiet"],
        is_flag=True,
        expose_value=False,
        callback=lambda _, __, given: setattr(announce, "quiet", given),
        help="Say nothing but results, warnings and errors.",
    )
    flags.append(quiet)
    return click.command(cls=_Command, params=flags, **more)


def describe(option: Option[Any]) -> tuple[str, str]:
    """An option's help, and its default in words."""
    parse, default = option.parse, option.automatic or option.default
    choices = f" One of: {', '.join(parse.words)}." if isinstance(parse, Choice) else ""
    if isinstance(default, float):
        default = f"{default:g} {getattr(parse, 'unit', '')}".strip()
    elif isinstance(default, tuple):
        default = ",".join(f"{value:g}" for value in default) or None
    return option.help + choices, {"None": "none", "False": "off"}.get(str(default), str(default))


def _flag(option: Option[Any]) -> click.Option:
    name, parse = option.name.replace("_", "-"), option.parse
    text = "{} [default: {}]".format(*describe(option))
    if parse is switch:
        return click.Option([f"--{name}/--no-{name}"], default=None, help=text)
    metavar = _METAVARS.get(option.name, "NAME" if isinstance(parse, Choice) else "N")
    if isinstance(parse, Number):
        metavar = (parse.unit or "N") + ("|ANGLE" if parse.on_sky else "")
    return click.Option([f"--{name}"], metavar=metavar, help=text)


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
