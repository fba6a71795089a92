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

from gpurt.errors import quoted, suggestion
from gpurt.formats.tables import elements_of
from gpurt.scene.quantities import split_array, split_text
from gpurt.scene.unit_aliases import UnitError, convert, is_common

_TRUE = {"true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_FALSE = {"false", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar"}

_SEXAGESIMAL = re.compile(r"[-+]?\d+(\.\d*)?\s*([hH]$|[hHdD°:\s]\s*\d)")


class SkyAngle(float):
    """A size given on the sky, in µas. It becomes a length once mass and distance are known."""


class Kilometres(float):
    """A physical length. It becomes R_S once the mass is known."""


class Eddingtons(float):
    """An accretion rate as a fraction of Eddington's. It becomes a rate once the mass is known."""


class Seconds(float):
    """A time that was given with a unit of the clock. It becomes R_S/c once the mass is known."""


class Janskys(float):
    """A flux that was given with a unit of flux density."""


class Bolometric(float):
    """A flux that was given with a unit of power over area."""


_UNIT_OF: dict[type, str] = {
    SkyAngle: "uas", Kilometres: "km", Eddingtons: "Edd", Seconds: "s", Janskys: "Jy",
    Bolometric: "erg / (s cm2)",
}  # fmt: skip
# The other kinds of value that each unit admits, and how a message lists them.
_RELATIVE: dict[str, tuple[tuple[type, ...], str]] = {
    "R_S": ((Kilometres, SkyAngle), "R_S, M, a length such as km or an angle such as uas"),
    "R_S/c": ((Seconds,), "R_S/c, M or a time such as min"),
}
_EDDINGTON = re.compile(r"(?i)((m_?dot|[mṀ])_?)?edd(ington)?")
_FEWEST_METRES = 1000  # below which `14m` is more likely 14M


def is_relative(value: object) -> bool:
    """Whether a value's meaning depends on other options, so that it keeps its unit."""
    return isinstance(value, SkyAngle | Kilometres | Eddingtons | Seconds)


def with_unit(value: float) -> str:
    return f"{float(value)!r} {_UNIT_OF[type(value)]}"


def split(value: Any) -> tuple[float, Any]:
    """One value's number, and its unit: astropy's, or a text."""
    if isinstance(value, str):
        return split_text(value)
    if isinstance(value, float) or type(value) is int:
        return float(value), _UNIT_OF.get(type(value), "")
    array, unit = split_array(value)
    item = array.item() if array.ndim == 0 else None
    if isinstance(item, str):
        return split_text(item)
    is_switch = isinstance(value, bool) or getattr(value, "dtype", None) == "bool"
    if is_switch or not isinstance(item, numbers.Number):
        raise ValueError
    return float(item), unit  # type: ignore[arg-type]


@dataclass(eq=False, repr=False)
class Number:
    """A number from `low` to `high`, in `unit` unless another is written; or one of `words`."""

    low: float
    high: float
    unit: str = ""
    whole: bool = False
    at_camera: bool = False  # whether a near camera measures this length, if it is an angle
    hint: str = ""
    sixtieths: str = ""  # the unit of the first of three numbers, as in 12:30:49
    usual: tuple[float, float] | None = None  # what a slider covers, if not the whole range
    words: tuple[str, ...] = ()

    def __call__(self, value: object) -> Any:
        if self.words and isinstance(value, str) and (word := _as_word(value)) in self.words:
            return word
        try:
            number, kind = self.read(value)
        except UnitError:
            raise
        except (ValueError, TypeError, OverflowError, ZeroDivisionError):
            raise ValueError(self.allowed) from None
        if kind is not float and 0 <= (abs(number) if self.low < 0 else number) < math.inf:
            return kind(number)
        is_in_range = kind is float and self.low <= number <= self.high
        if not is_in_range or (self.whole and number != int(number)):
            raise ValueError(self.allowed + self.hint)
        return int(number) if self.whole else number + 0.0

    def read(self, value: Any) -> tuple[float, type]:
        """One value, as `converted` gives it. Its range is not checked."""
        if type(value) in (float, int):
            return float(value), float
        angle = self._angle(value) if self.unit == "deg" and isinstance(value, str) else None
        if angle is not None:
            return angle, float
        number, unit = split(value)
        may_mean_mass = isinstance(value, str) and unit == "m" and self.unit == "R_S"
        if may_mean_mass and abs(number) < _FEWEST_METRES:
            raise UnitError("in M for GM/c², or in metres written out, as 'm' could be either")
        return self.converted(number, unit)

    def converted(self, numbers: Any, unit: Any) -> tuple[Any, type]:
        """The numbers in this unit, and `float`; or in that of a relative kind, and the kind."""
        if self.unit == "Msun/yr" and _EDDINGTON.fullmatch(str(unit)):
            return numbers, Eddingtons
        if self.unit not in _RELATIVE:
            return convert(numbers, unit, self.unit), float
        kinds, listed = _RELATIVE[self.unit]
        # The commonest spellings come first, since any other imports astropy.
        for kind in sorted((float, *kinds), key=lambda k: not is_common(unit, self._unit_of(k))):
            with contextlib.suppress(UnitError):
                return convert(numbers, unit, self._unit_of(kind)), kind
        raise UnitError(f"in {listed}, not in {quoted(str(unit), 40)}")

    def _unit_of(self, kind: type) -> str:
        return _UNIT_OF.get(kind, self.unit)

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
        span = f"from {self.low:g} to {self.high:g}"
        span = f"of {self.low:g} or more" if self.high == math.inf else span
        return ", or ".join([f"{kind} {span} {self.unit}".rstrip(), *self.words])


def _as_word(value: object) -> str:
    return re.sub(r"[\s_]+", "-", str(value).strip().lower())


def is_below(value: float, limit: float) -> bool:
    """By more than rounding, so that a limit which a message gives to 7 digits is accepted."""
    return value < limit * (1 - 1e-6)


@dataclass(eq=False, repr=False)
class Choice:
    """One of a few words, in any letter case."""

    words: tuple[str, ...]
    listed: str = ""  # a short form of them for messages, if they are many

    def __call__(self, value: object) -> str:
        for word in (hyphened := _as_word(value), hyphened.replace("-", "_")):
            if word in self.words:
                return word
        raise ValueError(f"one of {self.listed or ', '.join(self.words)}")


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
RADIUS = Number(1e-3, 1e6, "R_S", words=("horizon", "photon-sphere", "isco"))
OFFSET = Number(-1e9, 1e9, "R_S")
ANGLE = Number(-1e5, 1e5, "deg", usual=(-180, 180))
TIME = Number(-2e12, 2e12, "R_S/c")
STOPS = Number(-40, 40, usual=(-6, 6))
KELVINS = Number(1, 1e13, "K")
ENERGY, PHOTONS = Number(1e-12, 1e6, "keV"), Number(-1e300, 1e300)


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


def flux_or_zero(value: object) -> float:
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if split(value)[0] == 0:
            return 0.0
    return flux(value)


def coordinates(value: Any) -> list[Any]:
    """The parts of a list, of `1.5,2`, of `(1.5, 2) uas`, or with decimal commas of `1,5; 2`."""
    if not isinstance(value, str):
        return list(elements_of(value))
    bracketed = re.fullmatch(r"\s*[(\[](.*)[)\]](.*)", value)
    text, unit = bracketed.groups() if bracketed else (value.strip().strip("()[]"), "")
    if ";" in text:
        parts = text.replace(",", ".").split(";")
    else:
        parts = text.split("," if "," in text else None)
    return [part + unit for part in parts]


def point(value: Any) -> tuple[float, float]:
    """Two lengths."""
    try:
        x, y = map(OFFSET, coordinates(value))
    except UnitError:
        raise
    except (ValueError, TypeError):
        raise ValueError("two numbers X,Y from -1e9 to 1e9 R_S") from None
    return x, y
