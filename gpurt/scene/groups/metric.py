"""The spacetime: Kerr's, or another metric."""

from typing import Any

from gpurt.errors import InputError, quoted
from gpurt.physics.hole import Hole
from gpurt.scene import metrics
from gpurt.scene.conditions import When
from gpurt.scene.metric_parameters import PREFIX, VALUE, parameter_option, parameters_in
from gpurt.scene.metrics import PARTS, MetricParser, MetricSpec, formula_or_function, is_sampled
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.sources import ConflictError, Source, source_of
from gpurt.scene.units import Number

_PARAMETER = When("a metric that has a q", lambda use: "q" in use.scene.metric_symbols)
_JNW = Number(0.01, 1)


class MetricOptions(OptionSet, title="Black hole"):
    # fmt: off
    spin = Option[float](0.0, Number(-0.9999, 0.9999),
        "a/M; positive turns with the disk. A snapshot has its own.", common=True)
    metric = Option[Any]("kerr", MetricParser(),
        f"{', '.join(MetricParser.words)}, or f(r) = −g_tt, as 1 - 2M/r + q^2/r^2.", common=True)
    metric_radial = Option[Any](None, formula_or_function, "B(r) = 1 / g_rr.", "the same as f")
    metric_areal = Option[Any](None, formula_or_function, "The areal radius R(r).", "r itself")
    metric_parameter = Option[float](0.0, VALUE,
        "The metric's q, in units of M. Any other parameter, as alpha, is set by metric_alpha.",
        when=[_PARAMETER])
    # fmt: on

    more_options = staticmethod(parameter_option)

    def _complete(self) -> None:
        if hasattr(disk := self.given.get("disk"), "spin"):
            self._take_spin_of(disk)
        if (
            self.metric != "kerr"
            or self.metric_parameter
            or self.metric_radial
            or self.metric_areal
        ):
            self._check_parts()
            self._check_parameters()
            if any(map(callable, self._spec.parts)):
                found = metrics.sampled(self._spec, "metric_parameter" in self.given)
                self._set(metric=found, metric_radial=None, metric_areal=None)
            hole_of(self)

    @property
    def _spec(self) -> MetricSpec:
        if self.metric == "kerr":
            return MetricSpec(("kerr",), (), self.spin)
        values = ("q", self.metric_parameter), *parameters_in(self.given).items()
        return MetricSpec((self.metric, self.metric_radial, self.metric_areal), values, self.spin)

    @property
    def metric_symbols(self) -> frozenset[str]:
        """The names of the metric's parameters."""
        return frozenset().union(*map(metrics.symbols_of, self._spec.parts))

    def _take_spin_of(self, snapshot: Any) -> None:
        if getattr(snapshot, "fault", ""):  # whose spin is not known
            return
        if "spin" in self.given and abs(self.spin - snapshot.spin) > 1e-6:
            raise ConflictError(
                f"spin = {self.spin:g}: {snapshot} was simulated with spin {snapshot.spin:.7g}; "
                "leave spin out",
                "spin",
            )
        self._set(spin=snapshot.spin)

    def _check_parts(self) -> None:
        metric, q = self.metric, self.metric_parameter
        if self.metric_areal == "r":
            self._set(metric_areal=None)
        if self.metric_radial == metrics.NAMED.get(metric, [metric])[0]:
            self._set(metric_radial=None)
        own = [name for name in PARTS[1:] if getattr(self, name)]
        if self.spin and source_of(self.given, "spin") is Source.PRESET:
            raise ConflictError("spin: a preset's is for Kerr's metric", "spin")
        if own and (
            is_sampled(metric) or (any(self._spec.formulas[1:]) and metric in metrics.NAMED)
        ):
            advice = "give the function again" if is_sampled(metric) else "give its f as a formula"
            raise InputError(f"{own[0]}: the metric {metric} has its own; {advice}")
        if self.spin and (own or any(self._spec.formulas[1:]) or metric == "schwarzschild"):
            cause = (
                "schwarzschild has none" if metric == "schwarzschild" else "needs B = f and R = r"
            )
            advice = (
                "choose kerr" if metric == "schwarzschild" else "this metric can only be static"
            )
            raise ConflictError(
                f"spin = {self.spin:g}: {cause}; {advice}, or give spin = 0", "spin"
            )
        if metric in ("kerr", "schwarzschild"):
            if q and not own:
                raise InputError(
                    f"metric_parameter = {q:g}: {metric} has none; choose another metric"
                )
            self._set(metric=metrics.SCHWARZSCHILD if own else "kerr")
        elif own and metric in metrics.NAMED:
            self._set(metric=metrics.NAMED[metric][0])

    def _check_parameters(self) -> None:
        if self.metric == "jnw":  # which is Schwarzschild's at 1, and nothing at 0
            q = self.given.get("metric_parameter", 1.0)
            if not _JNW.low <= q <= _JNW.high:
                raise InputError(f"metric_parameter = {q:g}: jnw needs it from {_JNW.low} to 1")
            self._set(metric_parameter=q)
        given = parameters_in(self.given)
        if is_sampled(self.metric):
            self._check_stored(given)
            return
        for option, part in zip(PARTS, self._spec.parts, strict=False):
            if missing := sorted(metrics.symbols_of(part) - {"q", *given}):
                options = " and ".join(PREFIX + name for name in missing)
                raise InputError(
                    f"{option} = {quoted(part)}: must be a formula in r, M, q and parameters with "
                    f"values, and {missing[0]!r} is none of them; give {options}"
                )

    def _check_stored(self, given: dict[str, float]) -> None:
        stored = {"metric_parameter": self.metric.parameter, "spin": self.metric.spin}
        stored |= {PREFIX + name: value for name, value in self.metric.others if name in given}
        for option, value in stored.items():
            if getattr(self, option) != value:
                raise InputError(
                    f"{option} = {getattr(self, option):g}: this metric was a Python function, and "
                    f"is stored only for {value:g}; give the function again"
                )


def hole_of(scene: MetricOptions) -> Hole:
    return metrics.hole_for(scene._spec)


def metric_label(scene: MetricOptions) -> str:
    """Its parameters' values, for a title or a header."""
    values = (f"{name} = {value:g}" for name, value in scene._spec.values if value or name != "q")
    return ", ".join(values)
