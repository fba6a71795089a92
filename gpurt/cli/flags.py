"""Makes a command's flags, their help and their completions from the one list of options."""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gpurt.errors import InputError, announce
from gpurt.formats.files import is_hdf5, refuse_to_replace
from gpurt.formats.registry import FORMATS
from gpurt.scene.files import read_options
from gpurt.scene.metric_parameters import parameter_option
from gpurt.scene.options import Option
from gpurt.scene.settings import ALL_OPTIONS, FILE_OPTIONS, Settings
from gpurt.scene.sources import Options, merge
from gpurt.scene.units import Choice, Number, Several, WordOrFile, switch

SceneFile = Annotated[Path | None, typer.Argument(metavar="[SCENE]", readable=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, as tcp://host:8786."),
]

_METAVARS = {
    "res": "SIZE",
    "center": "X,Y",
    "camera_velocity": "RIGHT,UP,AHEAD",
    "field": "R,PHI,Z",
    "metric": "NAME|FORMULA",
    "metric_radial": "FORMULA",
    "metric_areal": "FORMULA",
    "colormap": "NAME",
}
_METAVARS_BY_KIND = {Choice: "NAME", WordOrFile: "NAME|FILE", Several: "LIST"}
_FEW = 14  # parameters, which even the short help shows in full
_WHOLE_HELP = "whole help"  # a key of the context's `meta`


def value_flag(default: object, metavar: str, text: str, *names: str, **more: Any) -> Any:
    """Declares a flag of one command, as the default of that command's parameter."""
    return typer.Option(default, *names, metavar=metavar, help=text, **more)


def switch_flag(name: str, text: str) -> Any:
    return typer.Option(False, name, help=text)


def output_flag(text: str, metavar: str = "FILE", default: object = None) -> Any:
    return value_flag(default, metavar, text, "-o", "--output", readable=False)


def offering(words: Callable[[], Iterable[str]], listed: bool = False) -> Callable[..., list[str]]:
    """A shell completion of those words; with `listed`, of the one after the last comma."""

    def complete(incomplete: str) -> list[str]:
        start = incomplete[: incomplete.rfind(",") + 1] if listed else ""
        return [start + word for word in words()]

    return complete


class _Command(TyperCommand):
    rare: Collection[str] = ()  # of the command's own flags: those that only the whole help shows

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        after = args[args.index("--disk") + 1 :][:2] if "--disk" in args else []
        if len(after) == 2 and all(map(is_hdf5, after)) and not ctx.resilient_parsing:
            raise InputError(
                "--disk is followed by several snapshots; put their pattern in quotes, as in "
                '--disk "dump_*.h5", so that the shell leaves it alone'
            )
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The command's own flags and the common options; or, on request, all by group
        and by what they need in order to apply."""
        whole = ctx.meta.get(_WHOLE_HELP)
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        few = len(self.params) <= _FEW
        for parameter in self.get_params(ctx):
            row = parameter.get_help_record(ctx)
            if row and parameter.param_type_name == "option":
                option = ALL_OPTIONS.get(parameter.name or "")
                if whole:
                    groups.setdefault(_heading(option) if option else "Options", []).append(row)
                elif (option.common or few) if option else parameter.name not in self.rare:
                    brief = re.sub(r" \[default: .*", "", row[1]) if option else row[1]
                    groups["Options"].append((row[0], brief))
        # A group's options that need more come after those that do not.
        titles = list(dict.fromkeys(title.partition(",")[0] for title in groups))
        order = sorted(
            groups, key=lambda title: (titles.index(title.partition(",")[0]), "," in title)
        )
        for title, rows in ((title, groups[title]) for title in order):
            with formatter.section(title):
                formatter.write_dl(rows, col_max=24)


def _heading(option: Option[Any]) -> str:
    """The option's group, and any other option that switches it on."""
    needs = [f"with {when.needs}" for when in option.when[:1] if when.is_heading]
    return ", ".join([option.group, *needs])


def _show_whole_help(ctx: typer.Context, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        ctx.meta[_WHOLE_HELP] = True
        typer.echo(ctx.get_help())
        raise typer.Exit


def command(
    *left_out: str, only: Collection[str] = ALL_OPTIONS, rare: Collection[str] = (), **settings: Any
) -> Callable[[Callable[..., None]], Callable[..., Any]]:
    """Gives a function a flag for each option, less the groups and names that are left out.

    Its **flags holds those that were given. The result builds the command, when that is wanted.
    If it is given the command's arguments, it builds only the flags that those need.
    The short help leaves out the `rare` ones among the function's own parameters.
    """

    def build(function: Callable[..., None], arguments: Sequence[str] | None = None) -> Any:
        own = inspect.signature(function).parameters.values()
        options = [
            option
            for name, option in ALL_OPTIONS.items()
            if name in only and name not in left_out and option.group not in left_out
        ]
        if arguments is not None:
            options += _metric_parameters(arguments) * (ALL_OPTIONS["metric"] in options)
            options = _needed(options, arguments)
        names = {option.name for option in options}

        def call(quiet: bool, help_all: bool, **given: Any) -> None:
            announce.quiet = quiet
            function(**{k: v for k, v in given.items() if v is not None or k not in names})

        quiet = typer.Option("-q", "--quiet", help="Say only results, warnings and errors.")
        help_all = typer.Option(
            "--help-all",
            help="Show every option, by group.",
            is_eager=True,
            callback=_show_whole_help,
        )
        parameters = [
            *(parameter for parameter in own if parameter.kind != parameter.VAR_KEYWORD),
            *map(_flag, options),
            _keyword("quiet", Annotated[bool, quiet], False),
            _keyword("help_all", Annotated[bool, help_all], False),
        ]
        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        call.__annotations__ = {}
        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        app.command(function.__name__, cls=_Command, help=function.__doc__, **settings)(call)
        built = typer.main.get_command(app)
        built.rare = rare  # type: ignore[attr-defined]
        return built

    return lambda function: functools.partial(build, function)


def _metric_parameters(arguments: Sequence[str]) -> list[Option[Any]]:
    """Flags such as --metric-alpha, whose names are the user's."""
    flags = {word.partition("=")[0] for word in arguments if word.startswith("--")}
    return list(
        filter(None, (parameter_option(flag[2:].replace("-", "_")) for flag in sorted(flags)))
    )


def _needed(options: list[Option[Any]], arguments: Sequence[str]) -> list[Option[Any]]:
    """Those that are named. Help and the suggestions for a misspelt flag need them all."""
    flags = {word.partition("=")[0] for word in arguments if re.match("-[-a-zA-Z]", word)}
    flags -= {"-o", "--output", "-q", "--quiet"}
    by_flag = {f"--{option.name.replace('_', '-')}": option for option in options}
    if not flags <= by_flag.keys():
        return options
    return [option for flag, option in by_flag.items() if flag in flags]


def _keyword(name: str, annotation: Any, default: object = None) -> inspect.Parameter:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=annotation)


def _flag(option: Option[Any]) -> inspect.Parameter:
    """Values stay text here, so that flags, files and Python share one parser."""
    name, parse = option.name.replace("_", "-"), option.parse
    text = "{} [default: {}]".format(*option.describe())
    if parse is switch:
        flag = typer.Option(None, f"--{name}/--no-{name}", help=text)
        return _keyword(option.name, bool | None, flag)
    by_kind = (word for kind, word in _METAVARS_BY_KIND.items() if isinstance(parse, kind))
    metavar = _METAVARS.get(option.name) or next(by_kind, "N")
    if isinstance(parse, Number):
        metavar = (parse.unit or "N") + ("|ANGLE" if parse.at_camera else "")
    each = parse.parse if isinstance(parse, Several) else parse
    complete = None
    if not option.is_number:
        complete = offering(lambda: getattr(each, "words", ()), listed=each is not parse)
    flag = typer.Option(None, f"--{name}", metavar=metavar, help=text, autocompletion=complete)
    return _keyword(option.name, str | None, flag)


def stored_in(file: Path | None, output: Path | None = None, again: bool = False) -> Options:
    """The options of a scene file, which flags override. With `again`, a picture may be rendered
    over itself."""
    if file is None:
        return Options({})
    stored = read_options(file)
    if output and not (again and file.suffix.lower() in FORMATS):
        refuse_to_replace(output, file)
    kind = FORMATS.get(file.suffix.lower())
    if kind and not (again and output and FORMATS.get(output.suffix.lower()) == kind):
        # The file options of one format need not suit another.
        return merge(stored, dict.fromkeys(set(FILE_OPTIONS) - ({"dpi"} if again else set())))
    return stored


def without_settings(options: Options, keep: Collection[str]) -> Options:
    """For commands that take a picture's scene, but make no picture."""
    return merge(options, dict.fromkeys(Settings.OPTIONS.keys() - keep))
