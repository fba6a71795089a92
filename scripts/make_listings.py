"""Writes what follows from the one list of options: the editors' stubs, and docs/options.md."""

import inspect
import textwrap
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gpurt
from gpurt.scene.disks import MODEL_OPTIONS
from gpurt.scene.options import Option
from gpurt.scene.scene import SCENE_OPTIONS
from gpurt.scene.settings import ALL_OPTIONS
from gpurt.scene.units import Choice, switch

ROOT = Path(__file__).resolve().parent.parent

_HEAD = "# Made by scripts/make_listings.py from the one list of options. Do not edit.\n"
_SCENE_STUB = """
from typing import Any, Self, SupportsFloat, TypeAlias

Quantity: TypeAlias = SupportsFloat | str | None  # a number, or one with a unit

class Keywords:
{attributes}
    def __init__(
        self, *,
{keywords}
    ) -> None: ...
    def replace(
        self, *,
{keywords}
    ) -> Self: ...
"""
_OUTPUT_STUB = """
from pathlib import Path
from typing import Any

from gpurt.formats.files import PathLike
from gpurt.output.image import Image
from gpurt.rendering.executors.threads import Progress
from gpurt.scene import Scene
from gpurt.scene.keywords import Quantity

def render(
    scene: Scene | None = None, *,
{keywords}
) -> Image:
{render}

def render_to_file(
    scene: Scene | None, path: PathLike, *,
{keywords}
) -> Path:
{render_to_file}
"""


def _kind(option: Option[Any]) -> str:
    if option.is_number:
        return "Quantity"
    if isinstance(option.parse, Choice):
        return "str | None"
    return "bool | str | None" if option.parse is switch else "Any"


def _value_type(option: Option[Any]) -> str:
    return inspect.formatannotation(typing.get_args(vars(option)["__orig_class__"])[0])


def _keywords(options: Mapping[str, Option[Any]], indent: int, first: str = "") -> str:
    words = [
        f"{name}: {_kind(option)} = ...,".replace(" ", "~") for name, option in options.items()
    ]
    text = textwrap.fill(" ".join([first.replace(" ", "~"), *words]).strip(), 100 - indent)
    return textwrap.indent(text.replace("~", " "), " " * indent)


def _docstring(function: object) -> str:
    own = (inspect.getdoc(function) or "").partition("\n\nScene:")[0]
    return textwrap.indent(f'"""{own}\n"""', "    ")


def _manual() -> str:
    introduction = (ROOT / "docs/options.md").read_text(encoding="utf-8").partition("\n## ")[0]
    lines, group = [introduction.rstrip()], ""
    for name, option in ALL_OPTIONS.items():
        if group != (group := option.group):
            lines.append(
                f"\n## {group}\n\n| option | default | meaning | needs |\n|---|---|---|---|"
            )
        text, default = option.describe()
        needs = "; ".join(when.needs for when in option.conditions)
        lines.append(f"| `{name}` | {default} | {text} | {needs} |")
    return "\n".join(lines) + "\n"


def listings() -> dict[Path, str]:
    attributes = (f"    {name}: {_value_type(option)}" for name, option in MODEL_OPTIONS.items())
    scene = _SCENE_STUB.format(
        attributes="\n".join(attributes), keywords=_keywords(SCENE_OPTIONS, 8)
    )
    output = _OUTPUT_STUB.format(
        keywords=_keywords(
            ALL_OPTIONS, 4, "scheduler: Any = None, progress: Progress | None = None,"
        ),
        render=_docstring(gpurt.render),
        render_to_file=_docstring(gpurt.render_to_file),
    )
    return {
        ROOT / "gpurt/scene/keywords.pyi": _HEAD + scene,
        ROOT / "gpurt/output/keywords.pyi": _HEAD + output,
        ROOT / "docs/options.md": _manual(),
    }


if __name__ == "__main__":
    for path, text in listings().items():
        path.write_text(text, encoding="utf-8")
