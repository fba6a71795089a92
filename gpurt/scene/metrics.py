"""The option `metric` and its two companions: a name, formulas or functions, and their hole."""

import functools
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from gpurt.errors import InputError, suggestion
from gpurt.physics.hole import Hole
from gpurt.physics.kerr import Kerr
from gpurt.scene.units import Choice

if TYPE_CHECKING:
    from gpurt.physics.metric_sampling import MetricSeries
    from gpurt.scene.metric_functions import Sampled

PARTS = ("metric", "metric_radial", "metric_areal")  # A, B and R in −A dt² + dr²/B + R² dΩ²
METRIC_OPTIONS = (*PARTS, "metric_parameter")
SCHWARZSCHILD = "1 - 2*M/r"

_CHARGED = "1 - 2*M/r + q^2/r^2"
NAMED = {
    "reissner-nordstrom": (_CHARGED, None, None),
    "kerr-newman": (_CHARGED, None, None),
    "bardeen": ("1 - 2*M*r^2 / (r^2 + q^2)^1.5", None, None),
    "hayward": ("1 - 2*M*r^2 / (r^3 + 2*M*q^2)", None, None),
    "simpson-visser": ("1 - 2*M / sqrt(r^2 + q^2)", None, "sqrt(r^2 + q^2)"),
    "jnw": ("(1 - 2*M/(q*r))^q", None, "r * (1 - 2*M/(q*r))^((1 - q)/2)"),
}


def __getattr__(name: str) -> Any:
    """Pickles name the class `Sampled` in this module."""
    if name != "Sampled":
        raise AttributeError(name)
    from gpurt.scene.metric_functions import Sampled

    return Sampled


class MetricSpec(NamedTuple):
    """All that decides a hole. `parts` has formulas; or a name or a `Sampled`, and two of None."""

    parts: tuple[Any, ...]
    values: tuple[tuple[str, float], ...]  # of q, and of the named parameters
    spin: float

    @property
    def formulas(self) -> tuple[Any, ...]:
        return (
            NAMED.get(self.parts[0], self.parts) if isinstance(self.parts[0], str) else self.parts
        )


def formula_or_function(value: Any) -> Any:
    if callable(value):
        return value
    from gpurt.scene.formulas import tidied

    return tidied(str(value).strip())


class MetricParser:
    words = ("kerr", "schwarzschild", *NAMED)

    def __call__(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            from gpurt.scene.metric_functions import Sampled

            return Sampled.from_dict(value)
        if callable(value) or is_sampled(value):
            return value
        text = str(value).strip()
        try:
            return Choice(self.words)(text.lower().replace("ö", "o").replace("–", "-"))
        except ValueError as error:
            if not re.search(r"[\d*/^(\\]", text):
                hint = suggestion(text, self.words)
                raise ValueError(f"{error}, or a formula in r, M and q{hint}") from None
        return formula_or_function(text)


def is_sampled(metric: object) -> bool:
    return type(metric).__name__ == "Sampled"


def symbols_of(part: Any) -> frozenset[str]:
    """The parameters that a name, a formula or a `Sampled` has, q among them."""
    if is_sampled(part):  # a function that does not take metric_parameter has been refused already
        return frozenset(["q", *dict(part.others)])
    if not isinstance(part, str) or part == "kerr":
        return frozenset()
    if part in NAMED:
        return frozenset("q")
    from gpurt.scene.formulas import parameters_of

    return parameters_of(part)


def sampled(spec: MetricSpec, has_q: bool) -> "Sampled":
    """The series of a metric that has functions among its parts."""
    from gpurt.scene.metric_functions import Sampled, UserFunction

    values = dict(spec.values)
    given = {name: value for name, value in values.items() if has_q or name != "q"}
    parts = [
        UserFunction(option, part, given) if callable(part) else part
        for option, part in zip(PARTS, spec.formulas, strict=True)
    ]
    functions = [part for part in parts if isinstance(part, UserFunction)]
    taken = {symbol for function in functions for symbol in function.symbols.values()}
    taken = taken.union(*map(symbols_of, parts))
    is_misread = has_q and any(function.has_other_arguments for function in functions)
    if "q" not in taken and (values["q"] or is_misread):
        raise InputError("metric: a function must be f(r), or with metric_parameter f(r, q)")
    values = {name: value for name, value in values.items() if name in taken}
    try:
        return Sampled.of(_series_of(parts, values, spec.spin), values, spec.spin)
    except InputError:
        raise
    except ValueError as error:
        raise _refusal(spec._replace(parts=("function",)), error) from None


def _series_of(parts: Any, values: Mapping[str, float], spin: float) -> "MetricSeries":
    from gpurt.physics.limits import at_parameters
    from gpurt.physics.metric_ends import MetricFunctions
    from gpurt.physics.metric_sampling import sample
    from gpurt.scene.formulas import evaluate

    formulas = (functools.partial(evaluate, p) if isinstance(p, str) else p for p in parts)
    return sample(MetricFunctions(*(f and at_parameters(f, values) for f in formulas)), spin)


@functools.lru_cache(maxsize=256)
def hole_for(spec: MetricSpec) -> Hole:
    if (metric := spec.parts[0]) == "kerr":
        return Kerr(spec.spin)
    from gpurt.physics.metric_sampling import MetricSeries
    from gpurt.physics.metrics import Metric

    try:
        if is_sampled(metric):
            return Metric(metric.whole or MetricSeries.of_hole(metric.series), spec.spin)
        return Metric(_series_of(spec.formulas, dict(spec.values), spec.spin), spec.spin)
    except ValueError as error:
        raise _refusal(spec, error) from None


def _refusal(spec: MetricSpec, error: ValueError) -> InputError:
    metric = str(spec.parts[0])
    shown = [
        f"metric_{'parameter' if name == 'q' else name} = {value:.15g}"
        for name, value in spec.values
        if value or name != "q"
    ]
    if shown:
        return InputError(f"{', '.join(shown)}: the metric {metric:.80} {error}")
    return InputError(f"metric = {metric:.80}: {error}")
