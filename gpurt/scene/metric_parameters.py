"""The named parameters of a metric's formulas. Each is an option, as `metric_alpha` is."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from gpurt.scene.conditions import When
from gpurt.scene.options import Option
from gpurt.scene.units import Number

PREFIX = "metric_"
GREEK = dict(
    zip(
        "αβγδεζηθκλμνξρστφχψω",
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "epsilon",
            "zeta",
            "eta",
            "theta",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "rho",
            "sigma",
            "tau",
            "phi",
            "chi",
            "psi",
            "omega",
        ],
        strict=True,
    )
)
LETTER = "|".join([*sorted([*GREEK.values(), "ell"], key=len, reverse=True), "[a-z]"])
SUBSCRIPT = r"_?\d{1,2}|_[a-z]"
VALUE = Number(-1e6, 1e6, usual=(0, 1))

# A letter, Latin or Greek, and any subscript. These four letters alone have their own meanings.
_NAME = re.compile(rf"(?![rmqe]$)(?:{LETTER})(?:{SUBSCRIPT})?")


def is_parameter(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


@functools.lru_cache(maxsize=256)
def parameter_option(option: str) -> Option[Any] | None:
    """None for any other name."""
    name = option.removeprefix(PREFIX)
    if name == option or not is_parameter(name):
        return None
    needs = [When(f"a metric that has {name}", lambda use: name in use.scene.metric_symbols)]
    text = f"The metric's {name}, in units of M."
    return Option(None, VALUE, text, when=needs, name=option, group="Black hole", conditions=needs)


def parameters_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """Their values, by their names in a formula."""
    own = sorted(key for key in options if key.startswith(PREFIX) and parameter_option(key))
    return {key.removeprefix(PREFIX): options[key] for key in own}
