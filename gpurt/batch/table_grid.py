"""The grid of a table model: the options that vary, and their values."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpurt.batch.jobs import MAX_FRAMES, rounded_values
from gpurt.batch.random_options import ends_of
from gpurt.errors import InputError, errors_at
from gpurt.formats.ogip import NAME_LENGTH, Parameter
from gpurt.formats.tables import elements_of
from gpurt.formats.text import normalise_key
from gpurt.physics import Array
from gpurt.scene import Scene
from gpurt.scene.metric_parameters import PREFIX
from gpurt.scene.options import checked, plain
from gpurt.scene.settings import check_name
from gpurt.scene.units import Choice, Number, is_relative, split

# XSPEC's names have up to twelve characters. Any other is cut short.
_SHORT_NAMES = {
    "metric_parameter": "metric_q",
    "color_correction": "hardening",
    "source_height": "height",
    "source_redshift": "source_z",
    "peak_temperature": "T_peak",
    "electron_temperature": "T_e",
    "temperature_index": "T_index",
    "density_index": "n_index",
    "spectral_index": "spec_index",
    "camera_azimuth": "azimuth",
}


class ParameterAxis(NamedTuple):
    option: str
    values: list[Any]  # as the option takes them
    parameter: Parameter


class ParameterGrid:
    def __init__(self, vary: Mapping[str, Any]) -> None:
        if not (isinstance(vary, Mapping) and vary):
            raise InputError("vary: must name at least one option, as in spin=0:0.998:20")
        self.axes = [_axis(check_name(normalise_key(str(k))), values) for k, values in vary.items()]
        self.names = [axis.option for axis in self.axes]
        if len(set(self.names)) < len(self.names):
            raise InputError(f"vary: one of {', '.join(self.names)} is given twice")
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.count = math.prod(self.shape)
        if self.count > MAX_FRAMES:
            raise InputError(f"vary: makes {self.count:,} nodes, and the most is a million")

    def nodes(self) -> Iterator[dict[str, Any]]:
        """The last option changes fastest."""
        return self._product([axis.values for axis in self.axes])

    def corners(self) -> Iterator[dict[str, Any]]:
        return self._product([[axis.values[0], axis.values[-1]] for axis in self.axes])

    def middle(self) -> dict[str, Any]:
        return {axis.option: axis.values[len(axis.values) // 2] for axis in self.axes}

    def _product(self, values: list[list[Any]]) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.names, each, strict=True)) for each in itertools.product(*values))

    def interpolation_errors(self, spectra: Array) -> dict[str, float]:
        """For each option with three values or more: about the largest fraction of the photons that
        linear interpolation between two of them puts in the wrong bins.

        Each node is compared with the line through its two neighbours. That error falls as the
        square of the spacing in a smooth spectrum, and only as the spacing at a line's sharp edges.
        """
        errors: dict[str, float] = {}
        for index, (option, _, parameter) in enumerate(self.axes):
            at = np.log(parameter.values) if parameter.is_logarithmic else parameter.values
            planes, worst = np.moveaxis(spectra.reshape(*self.shape, -1), index, 0), []
            for k in range(1, at.size - 1):
                weight = (at[k] - at[k - 1]) / (at[k + 1] - at[k - 1])
                miss = abs(planes[k - 1] + weight * (planes[k + 1] - planes[k - 1]) - planes[k])
                worst.append(np.max(miss.sum(axis=-1) / (abs(planes[k]).sum(axis=-1) + 1e-300)))
            errors |= {option: float(max(worst)) / 3} if worst else {}
        return errors


def _axis(name: str, given: Any) -> ParameterAxis:
    with errors_at(f"vary, {name}"):
        option = Scene.OPTIONS.and_among([name]).get(name)
        if not (option and option.is_number) or getattr(option.parse, "whole", False):
            raise InputError("must be an option of the scene that can take any number in a range")
        numbers, is_logarithmic = (
            _spaced(name, given) if isinstance(given, Mapping) else (_listed(name, given), False)
        )
        numbers = sorted(numbers)
        with np.errstate(over="ignore"):
            stored = np.array(numbers, np.float32)
        if not (np.isfinite(stored).all() and (np.diff(stored) > 0).all()):
            raise InputError("its values must be distinct in single precision, which XSPEC has")
    unit = split(numbers[0])[1] if is_relative(numbers[0]) else getattr(option.parse, "unit", "")
    whole = name if len(name) <= NAME_LENGTH else name.removeprefix(PREFIX)
    short = _SHORT_NAMES.get(name, whole[:NAME_LENGTH])
    parameter = Parameter(short, unit, np.array(numbers, float), is_logarithmic)
    return ParameterAxis(name, list(map(plain, numbers)), parameter)


def _listed(name: str, given: Any) -> list[Any]:
    if not (isinstance(given, list | tuple | range) or np.ndim(given)) or len(given) < 2:
        raise InputError("must be a list of two or more values, or a start, a stop and a count")
    return ends_of(name, *elements_of(given))


def _spaced(name: str, span: Mapping[str, Any]) -> tuple[list[Any], bool]:
    if span.keys() - {"scale"} != {"start", "stop", "count"}:
        raise InputError("needs start, stop and count, and may have a scale")
    first, last = ends_of(name, span["start"], span["stop"])
    count = checked("count", span["count"], Number(2, 100_000, whole=True))
    is_logarithmic = (
        checked("scale", span.get("scale", "linear"), Choice(("linear", "log"))) == "log"
    )
    if is_logarithmic and min(first, last) <= 0:
        raise InputError("a log scale needs ends above 0")
    values = (np.geomspace if is_logarithmic else np.linspace)(first, last, count)
    return ends_of(name, *rounded_values(values, first, digits=12)), is_logarithmic
