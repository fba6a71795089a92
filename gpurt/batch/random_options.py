"""Options that a job draws at random, from its [random] table."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, errors_at
from gpurt.scene.files import located, normalised
from gpurt.scene.options import checked, plain
from gpurt.scene.settings import ALL_OPTIONS, check_name
from gpurt.scene.units import Choice, Number, is_relative

_SCALES: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "linear": (float, float),
    "log": (math.log, math.exp),
    "cosine": (
        lambda degrees: math.cos(math.radians(degrees)),
        lambda x: math.degrees(math.acos(x)),
    ),
}
_AT_ONCE = 4096


def ends_of(name: str, *ends: object) -> list[Any]:
    """The checked ends of a range of an option, or its keyframes. All come in one unit."""
    option = ALL_OPTIONS[check_name(name)]
    if not (option.is_number or name == "center"):
        raise InputError(f"{name} is not a number, so it cannot run from one value to another")
    values = [option.read(end) for end in ends]
    parts = [part for value in values for part in (value if type(value) is tuple else [value])]
    # 0 is 0 in any unit.
    kinds = {type(part) if is_relative(part) else float for part in parts if part}
    if len(kinds) > 1 or any(isinstance(part, str | None) for part in parts):
        span = " to ".join(map(str, ends))
        raise InputError(f"{name} from {span}: must be numbers of one kind")
    if (kind := next(iter(kinds), float)) is float:
        return values
    return [tuple(map(kind, value)) if type(value) is tuple else kind(value) for value in values]


class RandomOptions:
    """Each option has its own random stream, so a larger count or a new option changes no draw."""

    def __init__(self, table: object, path: Path) -> None:
        if not isinstance(table, Mapping) or "count" not in (ranges := normalised(table, path)):
            raise InputError(f"{path}: random must be a table with a count, headed [random]")
        self.count: int = checked("count", ranges.pop("count"), Number(1, 1e15, whole=True))
        self._seed = checked("seed", ranges.pop("seed", 0), Number(0, 1e15, whole=True))
        self.samplers = {}
        for name, values in ranges.items():
            with errors_at(f"{path}, random.{name}"):
                self.samplers[name] = _sampler(check_name(name), values, path)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        # The raw bits of PCG64 are the one part of NumPy's generators that will not change.
        streams = {k: np.random.PCG64([self._seed, zlib.crc32(k.encode())]) for k in self.samplers}
        for start in range(0, self.count, _AT_ONCE):
            uniforms = {
                name: ((stream.random_raw((_AT_ONCE, 2)) >> np.uint64(11)) / 2**53).tolist()
                for name, stream in streams.items()
            }
            for index in range(min(_AT_ONCE, self.count - start)):
                yield {name: make(uniforms[name][index]) for name, make in self.samplers.items()}


def _sampler(name: str, values: Any, path: Path) -> Callable[[list[float]], Any]:
    """A function from two uniform random numbers to a value of that option."""
    if isinstance(values, list | tuple) and values:
        return lambda uniforms: located(name, values[int(uniforms[0] * len(values))], path)
    span = normalised(values, path) if isinstance(values, Mapping) else {}
    if span.keys() - {"scale"} != {"start", "stop"}:
        raise InputError("must be a list to choose from, or { start = 0, stop = 90 }")
    first, last = ends_of(name, span["start"], span["stop"])
    scale = checked("scale", span.get("scale", "linear"), Choice(tuple(_SCALES)))
    least, most = np.min([first, last]), np.max([first, last])
    if (scale == "log" and least <= 0) or (scale == "cosine" and not 0 <= least <= most <= 180):
        raise InputError("a log scale needs ends above 0, and a cosine one from 0 to 180")
    forward, inverse = _SCALES[scale]

    def drawn(a: float, b: float, uniform: float) -> float:
        return inverse(forward(a) + uniform * (forward(b) - forward(a)))

    def between(a: Any, b: Any, uniform: float) -> Any:
        if isinstance(a, int):  # both ends included
            low, high = min(a, b), max(a, b)
            return min(int(drawn(low, high + 1, uniform)), high)
        # Twelve digits, so that every machine's logarithms give the same value.
        value = float(f"{drawn(a, b, uniform):.12g}")
        return plain(type(a)(min(max(value, min(a, b)), max(a, b))))

    if isinstance(first, tuple):
        return lambda uniforms: list(map(between, first, last, uniforms))
    return lambda uniforms: between(first, last, uniforms[0])
