"""Turns what users write into numbers. A parser raises ValueError with what is allowed."""

import contextlib
import math
import numbers
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gpurt.errors import suggestion
from gpurt.formats.numerals import with_plain_exponent
from gpurt.scene.unit_aliases import UnitError, convert, in_unit

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.S)
_TRUE = {"true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_FALSE = {"false", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar"}

_SEXAGESIMAL = re.compile(r"[-+]?\d+(\.\d*)?\s*([hH]$|[hHdD°:\s]\s*\d)")


class SkyAngle(float):
    """A size given on the sky, in µas. It becomes a length once mass and distance are known."""


class Eddingtons(float):
    """An accretion rate as a fraction of Eddington's. It becomes a rate once the mass is known."""


class Seconds(float):
    """A time that was given with a unit of the clock. It becomes R_S/c once the mass is known."""


class Janskys(float):
    """A flux that was given with a unit of flux density."""


class Bolometric(float):
    """A flux that was given with a unit of power over area."""


_UNIT_OF: dict[type, str] = {
    SkyAngle: "uas", Eddingtons: "Edd", Seconds: "s", Janskys: "Jy", Bolometric: "erg / (s cm2)",
}  # fmt: skip


def is_relative(value: object) -> bool:
    """Whether a value's meaning depends on other options, so that it keeps its unit."""
    return isinstance(value, SkyAngle | Eddingtons | Seconds)


def with_unit(value: float) -> str:
    return f"{float(value)!r} {_UNIT_OF[type(value)]}"


def split(value: Any) -> tuple[float, str]:
    """A value's number, and its unit as written."""
    if getattr(value, "shape", None) == ():  # an array of no dimensions, or an astropy quantity
        if hasattr(value, "unit"):
            return float(value.value), str(value.unit)
        value = value.item()
    if isinstance(value, str):
        if found := _QUANTITY.fullmatch(with_plain_exponent(value.strip())):
            return float(found[1]), found[2]
    elif isinstance(value, numbers.Number) and not isinstance(value, bool):
        return float(value), _UNIT_OF.get(type(value), "")  # type: ignore[arg-type]
    raise ValueError


@dataclass(eq=False, repr=False)
class Number:
    """A finite number from `low` to `high`, in `unit` unless another is written."""

    low: float
    high: float
    unit: str = ""
    whole: bool = False
    on_sky: bool = False
    hint: str = ""
    sixtieths: str = ""  # the unit of the first of three numbers, as in 12:30:49
    usual: tuple[float, float] | None = None  # what a slider covers, if not the whole range

    def __call__(self, value: object) -> Any:
        try:
            number = self._read(value)
        except UnitError:
            raise
        except (ValueError, TypeError, OverflowError, ZeroDivisionError):
            raise ValueError(self.allowed) from None
        if is_relative(number) and 0 <= (abs(number) if self.low < 0 else number) < math.inf:
            return number
        if not self.low <= number <= self.high or (self.whole and number != int(number)):
            raise ValueError(self.allowed + self.hint)
        return int(number) if self.whole else number + 0.0

    def _read(self, value: Any) -> float:
        angle = self._angle(value) if self.unit == "deg" and isinstance(value, str) else None
        if angle is not None:
            return angle
        number, unit = split(value)
        if unit and not re.match(r"[^\W\d]|[°º%]", unit):
            raise ValueError
        if self.unit == "Msun/yr" and re.fullmatch(r"(?i)((m_?dot|[mṀ])_?)?edd(ington)?", unit):
            return Eddingtons(number)
        if hasattr(value, "to_value") and self.unit in ("pc", "Hz") and unit:
            with contextlib.suppress(ValueError):
                return in_unit(value, self.unit)
        try:
            return convert(number, unit, self.unit)
        except UnitError:
            if self.unit == "R_S/c":
                return Seconds(convert(number, unit, "s"))
            if not self.on_sky:
                raise
        try:
            return SkyAngle(convert(number, unit, "uas"))
        except UnitError:
            raise UnitError(
                f"in R_S, in M or in an angle such as uas, not in {unit!r:.40}"
            ) from None

    def _angle(self, text: str) -> float | None:
        """In degrees, if it is written with minutes and seconds, or in hours."""
        text = text.strip().replace("−", "-").removesuffix("deg").strip()
        if not _SEXAGESIMAL.match(text) or re.fullmatch(r"[-+\d.]+[dD]\d+", text):
            return None
        from astropy.coordinates import Angle

        lettered = re.search("[hHdD°]", text)
        try:
            with warnings.catch_warnings(action="error"):  # it only warns of 60 minutes
                unit = None if lettered else self.sixtieths or None
                return float(Angle(text.lower().replace("''", '"'), unit).degree)
        except Exception:  # its parser has many ways to fail
            raise ValueError from None

    @property
    def allowed(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        angle = ", or an angle such as '100 uas'" if self.on_sky else ""
        return f"{kind} from {self.low:g} to {self.high:g} {self.unit}".rstrip() + angle


@dataclass(eq=False, repr=False)
class Choice:
    """One of a few words, in any letter case."""

    words: tuple[str, ...]

    def __call__(self, value: object) -> str:
        word = re.sub(r"[\s_]+", "-", str(value).strip().lower())
        if word not in self.words:
            raise ValueError(f"one of {', '.join(self.words)}")
        return word


@dataclass(eq=False, repr=False)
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


@dataclass(eq=False, repr=False)
class Several:
    """A list, or a text with commas, of what `parse` reads."""

    parse: Callable[[object], Any]

    def __call__(self, value: Any) -> tuple[Any, ...]:
        listed = isinstance(value, list | tuple | set | range) or getattr(value, "ndim", False)
        items = value if listed else re.findall(r"[^,;\s]+", str(value))
        try:
            return tuple(dict.fromkeys(map(self.parse, items)))
        except ValueError as error:
            raise ValueError(f"a list, each {error}") from None


LENGTH = Number(1e-3, 1e6, "R_S")
ANGLE = Number(-1e5, 1e5, "deg", usual=(-180, 180))
TIME = Number(-1e12, 1e12, "R_S/c")
STOPS = Number(-40, 40, usual=(-6, 6))
KELVINS = Number(1, 1e13, "K")


def switch(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUE | _FALSE:
        raise ValueError("true or false")
    return word in _TRUE


def flux(value: object) -> float:
    """A positive flux, which remembers of which kind its unit was."""
    cause = ""
    for kind in (float, Bolometric, Janskys):
        try:
            number, cause = convert(*split(value), _UNIT_OF.get(kind, "")), ""
        except (ValueError, TypeError, OverflowError) as error:
            cause = f" (so {error})" if isinstance(error, UnitError) else ""
            continue
        if 1e-100 < number < 1e100:
            return kind(number)
        break
    raise ValueError(f"a positive flux, in Jy with a frequency and in erg/s/cm2 without{cause}")


def coordinates(value: Any) -> Any:
    """The parts of a list, of `1.5,2`, or with decimal commas of `1,5; 2`."""
    if not isinstance(value, str):
        return value
    text = value.strip().strip("()[]")
    if ";" in text:
        return text.replace(",", ".").split(";")
    return text.split("," if "," in text else None)


def point(value: Any) -> tuple[float, float]:
    """Two lengths."""
    try:
        x, y = map(Number(-1e9, 1e9, "R_S"), coordinates(value))
    except (ValueError, TypeError):
        raise ValueError("two numbers X,Y from -1e9 to 1e9 R_S") from None
    return x, y
