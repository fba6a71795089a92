"""The option `metric`: a name, a formula or a function, and the hole that it stands for."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpurt.errors import InputError, one_line, suggestion
from gpurt.physics import Array
from gpurt.physics.hole import Hole
from gpurt.physics.kerr import Kerr
from gpurt.physics.series import HORIZONS, MAX_ROOTS, MAX_TERMS, Series, series_of
from gpurt.scene.units import Choice, Number

NAMED = {
    "reissner-nordstrom": "1 - 2*M/r + q^2/r^2",
    "bardeen": "1 - 2*M*r^2 / (r^2 + q^2)^1.5",
    "hayward": "1 - 2*M*r^2 / (r^3 + 2*M*q^2)",
}


@dataclass(frozen=True)
class Sampled:
    """What is stored of a function: its series, at one value of q."""

    series: Series
    parameter: float

    def to_dict(self) -> dict[str, Any]:
        return self.series._asdict() | {"terms": list(self.series.terms), "q": self.parameter}

    def __str__(self) -> str:
        return "function"


class MetricParser:
    words = ("kerr", "schwarzschild", *NAMED)

    def __call__(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return _stored(value)
        if callable(value) or isinstance(value, Sampled):
            return value
        text = str(value).strip()
        try:
            return Choice(self.words)(text.lower().replace("ö", "o").replace("–", "-"))
        except ValueError as error:
            if not re.search(r"[\d*/^(\\]", text):
                hint = suggestion(text, self.words)
                raise ValueError(f"{error}, or a formula in r, M and q{hint}") from None
        from gpurt.scene.formulas import tidied

        return tidied(text)


def _stored(table: Mapping[str, Any]) -> Sampled:
    try:
        if not 2 <= len(table["terms"]) <= MAX_TERMS:
            raise ValueError
        terms = tuple(map(Number(-1e6, 1e6), table["terms"]))
        roots = Number(0, MAX_ROOTS, whole=True)(table["roots"])
        return Sampled(Series(Number(*HORIZONS)(table["horizon"]), roots, terms), float(table["q"]))
    except (KeyError, TypeError, ValueError):
        raise ValueError("a name, a formula or a function; this stored one is damaged") from None


def formula_of(metric: str) -> str:
    return NAMED.get(metric, metric)


def has_parameter(metric: str | Sampled) -> bool:
    """A function that does not take metric_parameter has been refused already."""
    return isinstance(metric, Sampled) or bool(re.search(r"\bq\b", formula_of(metric)))


def _arguments(function: Callable[..., Any], q: float | None) -> dict[str, float]:
    """Those after r. If metric_parameter is not given, the function's own default holds."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        parameters = []
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    masses = {p.name: 1.0 for p in named if p.name in ("M", "m") and p.default is p.empty}
    others = [p for p in named if p.name not in ("M", "m")]
    takers = [p for p in others if p.default is p.empty or (p.name in ("q", "Q") and q is not None)]
    if len(takers) > 1 or (not takers and (q or (others and q is not None))):
        raise InputError("metric: a function must be f(r), or with metric_parameter f(r, q)")
    return masses | {p.name: q or 0.0 for p in takers}


def sampled(function: Callable[..., Any], given: float | None) -> Sampled:
    """The series of a function f(r), f(r, q) or f(r, M, q), with r in units of M."""
    more, q = _arguments(function, given), given or 0.0

    def one(r: float) -> Any:
        try:
            return function(r, **more)
        except (ValueError, ArithmeticError):  # as `math` has no NaN or infinity to give
            return np.nan

    def f(r: Array) -> Array:
        try:
            try:
                values = np.broadcast_to(function(r.copy(), **more), r.shape)
            except (TypeError, ValueError):  # written for one radius at a time
                values = np.array([one(each) for each in r.tolist()])
            return np.where(values.imag == 0, values.real, np.nan).astype(float)
        except Exception as error:
            raise InputError(f"metric: the function failed: {one_line(error)}") from error

    try:
        return Sampled(series_of(f), q)
    except InputError:
        raise
    except ValueError as error:
        raise _refusal("function", q, error) from None


@functools.lru_cache(maxsize=256)
def hole_for(metric: str | Sampled, parameter: float, spin: float) -> Hole:
    if metric == "kerr":
        return Kerr(spin)
    from gpurt.physics.metrics import Metric
    from gpurt.scene.formulas import evaluate

    try:
        if isinstance(metric, Sampled):
            return Metric(metric.series)
        return Metric(series_of(lambda r: evaluate(formula_of(metric), r, parameter)))
    except ValueError as error:
        raise _refusal(str(metric), parameter, error) from None


def _refusal(metric: str, parameter: float, error: ValueError) -> InputError:
    if parameter:
        return InputError(f"metric_parameter = {parameter:.15g}: the metric {metric:.80} {error}")
    return InputError(f"metric = {metric:.80}: {error}")
