"""A metric that is given as Python functions, and what a file keeps of it."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpurt.errors import InputError, one_line
from gpurt.physics import Array
from gpurt.physics.hole import End
from gpurt.physics.metric_ends import InnerEnd
from gpurt.physics.metric_sampling import MetricSeries
from gpurt.physics.series import MAX_ROOTS, MAX_TERMS, Series
from gpurt.scene.metric_parameters import VALUE, is_parameter
from gpurt.scene.units import Number

_MAX_PIECES = 500
_TERM, _LENGTH = Number(-1e100, 1e100), Number(0, 1e15)


@dataclass(frozen=True)
class Sampled:
    """What is stored of a function: its series, at one value of each parameter and of the spin."""

    series: Series  # of 1 − f
    parameter: float
    spin: float = 0.0
    others: tuple[tuple[str, float], ...] = ()  # the named parameters that it takes
    whole: MetricSeries | None = None  # unless that series is all, and starts at the horizon

    @classmethod
    def of(cls, found: MetricSeries, values: Mapping[str, float], spin: float) -> "Sampled":
        others = tuple((name, value) for name, value in values.items() if name != "q")
        whole = found if found.one_minus_f.pieces else None
        return cls(found.one_minus_f, values.get("q", 0.0), spin, others, whole)

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> "Sampled":
        try:
            series, whole = _series_from(table), None
            if series.pieces:
                potential = math.inf if table["potential"] < 0 else _TERM(table["potential"])
                end = InnerEnd(End(table["end"]), _LENGTH(table["radius"]), potential)
                more = (table.get(name) for name in ("log_conformal", "coordinate"))
                u_end = _LENGTH(table["u_end"]) or math.inf
                whole = MetricSeries(series, end, u_end, *(t and _series_from(t) for t in more))
                if not (u_end >= series.edges[-1] and bool(whole[3]) == bool(whole[4])):
                    raise ValueError
            others = tuple((k, VALUE(v)) for k, v in sorted(table.get("parameters", {}).items()))
            return cls(series, float(table["q"]), float(table.get("spin", 0)), others, whole)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise ValueError(
                "a name, a formula or a function; this stored one is damaged"
            ) from None

    def to_dict(self) -> dict[str, Any]:
        table = _table_of(self.series) | {"q": self.parameter}
        table |= {"spin": self.spin} if self.spin else {}
        table |= {"parameters": dict(self.others)} if self.others else {}
        if whole := self.whole:
            table |= {"end": whole.end.kind.value, "radius": whole.end.radius}
            # JSON has no infinity.
            table["potential"] = whole.end.potential if whole.end.potential < math.inf else -1
            table["u_end"] = whole.u_end if whole.u_end < math.inf else 0
            if whole.log_conformal and whole.coordinate:
                table["log_conformal"] = _table_of(whole.log_conformal)
                table["coordinate"] = _table_of(whole.coordinate)
        return table

    def __str__(self) -> str:
        return "function"


def _table_of(series: Series) -> dict[str, Any]:
    """The key `horizon` holds the series' start, which is the horizon unless it has pieces."""
    table = {"horizon": series.start, "roots": series.roots, "terms": list(series.terms)}
    pieces = {"edges": list(series.edges), "pieces": list(map(list, series.pieces))}
    return table | pieces if series.pieces else table


def _series_from(table: Mapping[str, Any]) -> Series:
    edges, pieces = table.get("edges", ()), table.get("pieces", ())
    sizes = len(table["terms"]), *map(len, pieces)
    if sizes[0] < 2 or max(sizes) > MAX_TERMS or len(pieces) > _MAX_PIECES:
        raise ValueError
    edges = tuple(map(_LENGTH, edges))
    if len(edges) != len(pieces) + bool(pieces) or not (np.diff(edges) > 0).all():
        raise ValueError
    return Series(
        (Number(1e-9, 1e9) if pieces else Number(0.1, 100))(table["horizon"]),
        Number(0, MAX_ROOTS, whole=True)(table["roots"]),
        tuple(map(Number(-1e6, 1e6), table["terms"])),
        edges,
        tuple(tuple(map(_TERM, row)) for row in pieces),
    )


class UserFunction:
    """A function f(r), with r in units of M. It may take M, q and named parameters too.

    If metric_parameter is not given, the function's own default for q holds.
    """

    def __init__(
        self, option: str, function: Callable[..., Any], given: Mapping[str, float]
    ) -> None:
        self._option, self._function = option, function
        try:
            parameters = list(inspect.signature(function).parameters.values())[1:]
        except (TypeError, ValueError):
            parameters = []
        named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        self._masses = {p.name: 1.0 for p in named if p.name in ("M", "m") and p.default is p.empty}
        named = [p for p in named if p.name not in ("M", "m")]
        # Each argument, and the parameter that it takes. Python has no argument called lambda.
        symbols = {p.name: p.name.lower().rstrip("_") for p in named}
        self.symbols = {k: v for k, v in symbols.items() if is_parameter(v) and v in given}
        self.has_other_arguments = len(named) > len(self.symbols)
        takers = [
            p.name
            for p in named
            if p.name not in self.symbols and (p.default is p.empty or symbols[p.name] in given)
        ]
        if len(takers) > 1:
            raise InputError(
                f"{option}: a function must be f(r), or with metric_parameter f(r, q); give any "
                "other parameter by its name, as metric_alpha"
            )
        self.symbols |= dict.fromkeys(takers, "q")

    def __call__(self, r: Array, values: Mapping[str, float]) -> Array:
        more = self._masses | {name: float(values[symbol]) for name, symbol in self.symbols.items()}

        def one(r: float) -> Any:
            try:
                return self._function(r, **more)
            except (ValueError, ArithmeticError):  # as `math` has no NaN or infinity to give
                return np.nan

        try:
            try:
                found = np.broadcast_to(self._function(r.copy(), **more), r.shape)
            except (TypeError, ValueError):  # written for one radius at a time
                found = np.array([one(each) for each in r.ravel().tolist()]).reshape(r.shape)
            except ArithmeticError:  # of the parameters alone, as in 1 / q
                found = np.full(r.shape, np.nan)
            return np.where(found.imag == 0, found.real, np.nan).astype(float)
        except Exception as error:
            raise InputError(f"{self._option}: the function failed: {one_line(error)}") from error
