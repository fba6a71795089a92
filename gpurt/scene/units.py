"""Turns what users write into numbers. A parser raises ValueError with what is allowed."""

import functools
import math
import numbers
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gpurt.errors import suggestion

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.S)
_TRUE = {"true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_FALSE = {"false", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar"}

# The commonest units are known here, because astropy takes longer to import than a render does.
_COMMON: dict[str, dict[str, float]] = {
    "R_S": {"M": 0.5, "rg": 0.5, "r_g": 0.5, "rs": 1, "r_s": 1},
    "deg": {"°": 1, "deg": 1, "degree": 1, "degrees": 1},
    "uas": {"uas": 1, "µas": 1, "μas": 1, "mas": 1e3, "arcsec": 1e6},
    "pc": {"pc": 1, "kpc": 1e3, "Mpc": 1e6, "Gpc": 1e9},
    "Hz": {"Hz": 1, "MHz": 1e6, "GHz": 1e9},
    "Msun": {"msun": 1},
    "K": {"K": 1},
    "Jy": {"Jy": 1, "mJy": 1e-3},
}


class SkyAngle(float):
    """A size given on the sky, in µas. It becomes a length once mass and distance are known."""


class Janskys(float):
    """A flux that was given with a unit of flux density."""


class Bolometric(float):
    """A flux that was given with a unit of power over area."""


_UNIT_OF: dict[type, str] = {SkyAngle: "uas", Janskys: "Jy", Bolometric: "erg / (s cm2)"}


def split(value: object) -> tuple[float, str]:
    """A value's number, and its unit as written."""
    if isinstance(value, str):
        found = _QUANTITY.fullmatch(value.strip().replace("−", "-"))
        if found:
            return float(found[1]), found[2]
    elif hasattr(value, "unit") and hasattr(value, "value") and getattr(value, "ndim", 1) == 0:
        return float(value.value), str(value.unit)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value), _UNIT_OF.get(type(value), "")
    raise ValueError


def convert(number: float, given: str, unit: str) -> float:
    if not given:
        return number
    common = _COMMON.get(unit, {})
    factor = common.get(given) or common.get(given.lower())
    if factor:
        return number * factor
    if unit in ("", "R_S") or len(given) > 60 or not given[0].isalpha():
        raise ValueError
    return _with_astropy(number, given, unit)


@functools.lru_cache(maxsize=4096)
def _with_astropy(number: float, given: str, unit: str) -> float:
    from astropy import units

    equivalent = units.spectral() if unit == "Hz" else units.temperature_energy() * (unit == "K")
    return float(units.Quantity(number, given).to_value(unit, equivalencies=equivalent))


@dataclass(frozen=True)
class Number:
    """A finite number from `low` to `high`, in `unit` unless another is written."""

    low: float
    high: float
    unit: str = ""
    whole: bool = False
    on_sky: bool = False
    hint: str = ""

    def __call__(self, value: object) -> Any:
        try:
            number = self._read(*split(value))
        except (ValueError, TypeError, OverflowError, ZeroDivisionError):
            raise ValueError(self.allowed) from None
        if isinstance(number, SkyAngle) and 0 <= number < math.inf:
            return number
        if not self.low <= number <= self.high or (self.whole and number != int(number)):
            raise ValueError(self.allowed + self.hint)
        return int(number) if self.whole else number + 0.0

    def _read(self, number: float, unit: str) -> float:
        try:
            return convert(number, unit, self.unit)
        except ValueError:
            if not self.on_sky:
                raise
        return SkyAngle(convert(number, unit, "uas"))

    @property
    def allowed(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        angle = ", or an angle such as '100 uas'" if self.on_sky else ""
        return f"{kind} from {self.low:g} to {self.high:g} {self.unit}".rstrip() + angle


@dataclass(frozen=True)
class Choice:
    """One of a few words, in any letter case."""

    words: tuple[str, ...]

    def __call__(self, value: object) -> str:
        word = re.sub(r"[\s_]+", "-", str(value).strip().lower())
        if word not in self.words:
            raise ValueError(f"one of {', '.join(self.words)}")
        return word


@dataclass(frozen=True)
class WordOrFile:
    """One of a few words, or else the absolute path of a file."""

    words: tuple[str, ...]
    kind: str

    def __call__(self, value: Any) -> Any:
        try:
            return Choice(self.words)(value)
        except ValueError as error:
            path = os.path.expanduser(value) if isinstance(value, str | os.PathLike) else ""
            if not os.path.isfile(path):
                hint = suggestion(str(value), self.words)
                raise ValueError(f"{error}, or the path of {self.kind} that exists{hint}") from None
            return os.path.abspath(path)


@dataclass(frozen=True)
class Several:
    """A list, or a text with commas, of what `parse` reads."""

    parse: Callable[[object], Any]

    def __call__(self, value: object) -> tuple[Any, ...]:
        items = value if isinstance(value, list | tuple) else re.findall(r"[^,;\s]+", str(value))
        try:
            return tuple(dict.fromkeys(map(self.parse, items)))
        except ValueError as error:
            raise ValueError(f"a list, each {error}") from None


LENGTH = Number(1e-3, 1e6, "R_S")
ANGLE = Number(-1e5, 1e5, "deg")
STOPS = Number(-40, 40)
KELVINS = Number(1, 1e13, "K")


def switch(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUE | _FALSE:
        raise ValueError("true or false")
    return word in _TRUE


def flux(value: object) -> float:
    """A positive flux, which remembers of which kind its unit was."""
    for kind in (float, Janskys, Bolometric):
        try:
            number = convert(*split(value), _UNIT_OF.get(kind, ""))
        except (ValueError, TypeError, OverflowError):
            continue
        if 1e-100 < number < 1e100:
            return kind(number)
    raise ValueError("a positive flux, in Jy with a frequency and in erg/s/cm2 without")


def point(value: Any) -> tuple[float, float]:
    """Two lengths: a pair, `1.5,2`, or with decimal commas `1,5; 2`."""
    parts = value
    if isinstance(value, str):
        text = value.strip().strip("()[]")
        if ";" in text:
            parts = text.replace(",", ".").split(";")
        else:
            parts = text.split("," if "," in text else None)
    try:
        x, y = map(Number(-1e9, 1e9, "R_S"), parts)
    except (ValueError, TypeError):
        raise ValueError("two numbers X,Y from -1e9 to 1e9 R_S") from None
    return x, y
