"""Units as people write them."""

import contextlib
import functools
import itertools
import re
from typing import Any

import numpy as np

from gpurt.errors import quoted

# The commonest are known here, because astropy takes longer to import than a render does.
_COMMON: dict[str, dict[str, float]] = {
    "R_S": dict.fromkeys(("M", "rg", "r_g", "gm/c2", "gm/c^2", "gm/c²"), 0.5)
    | dict.fromkeys(("rs", "r_s", "rsch", "r_sch"), 1),
    "R_S/c": {"M": 0.5, "gm/c3": 0.5, "gm/c^3": 0.5, "gm/c³": 0.5, "r_s/c": 1, "rs/c": 1},
    "km": {"km": 1},
    "s": {"s": 1, "min": 60, "h": 3600},
    "deg": dict.fromkeys(("°", "º", "deg", "degree", "degrees"), 1),
    "rad": {"rad": 1},
    "uas": dict.fromkeys(("uas", "µas", "μas", "muas", "microarcsec", "microarcseconds"), 1)
    | {"mas": 1e3, "arcsec": 1e6, "°": 3.6e9},
    "pc": {"pc": 1, "kpc": 1e3, "mpc": 1e6, "gpc": 1e9},  # nobody means milliparsecs
    "Hz": {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12},
    "keV": {"kev": 1, "eV": 1e-3},
    "Msun": {"msun": 1},
    "K": {"k": 1},
    "Jy": {"jy": 1, "mJy": 1e-3},
}
_SYNONYMS = (
    (r"(m_?\{?(sun|sol|☉|⊙|\\?odot)\}?|solar[ _-]?mass(es)?)", "solMass"),
    (r"light[ -]?years?|ly", "lyr"),
    (r"([kmg])ly", r"\1lyr"),
    (r"(parsec|year|second|kelvin|radian|degree|micron|gram|meter|arcsecond|arcminute)s", r"\1"),
    (r"(minute|hour|day|week)s", r"\1"),
    (r"metres?", "m"),
    (r"janskys?", "Jy"),
    (r"ergs", "erg"),
    (r"(?-i:A)|[åÅ]|[aå]ngstr[oö]ms?", "Angstrom"),
)
_LIGHT_TRAVEL = re.compile(r"(?i)(?:light|lt)[ _-]?(second|minute|hour|day|week)s?")
# Of two readings that differ only in letter case, these are not what anyone means here.
_SENSELESS = re.compile(r"[MG](as|m|g|s|rad)|m(pc|Hz|lyr|K)|[YZEPyzafp].+")


class UnitError(ValueError):
    """Its message completes the sentence "the value must be ..."."""


def is_common(given: Any, unit: str) -> bool:
    return isinstance(given, str) and (not given or given.lower() in _COMMON.get(unit, ()))


def convert(numbers: Any, given: Any, unit: str) -> Any:
    """Converts a number or an array to `unit`, from astropy's unit or from one as it is written."""
    if not isinstance(given, str) and given.physical_type == "unknown":
        with contextlib.suppress(ValueError):
            return _with_astropy(numbers, given, unit)
        given = str(given)  # one of the user's own, such as R_S
    if not (name := str(given)):
        return numbers
    common = _COMMON.get(unit, {}) if isinstance(given, str) else {}
    if factor := common.get(name) or common.get(name.lower()):
        return numbers * factor
    if not unit:
        raise UnitError(f"a plain number, with no unit such as {quoted(name, 40)}")
    if unit in ("R_S", "R_S/c"):
        raise UnitError(f"in {unit} or in M, not in {quoted(name, 40)}")
    try:
        return _with_astropy(numbers, _meaning(name, unit) if given is name else given, unit)
    except UnitError:
        raise
    except ValueError:
        raise UnitError(f"in {unit} or a unit of that kind, not in {quoted(name, 40)}") from None


def _with_astropy(numbers: Any, given: Any, unit: str) -> Any:
    from astropy import units

    of_light = unit in ("Hz", "keV")
    equivalent = units.spectral() if of_light else units.temperature_energy() * (unit == "K")
    with np.errstate(divide="ignore", over="ignore"):  # for a wavelength of 0
        converted = given.to(unit, np.asarray(numbers), equivalent)
    return converted if np.ndim(converted) else float(converted)


def from_hertz(hertz: Any, given: str) -> tuple[str, str, Any]:
    """Frequencies in the unit as it was written: its dimension, its proper spelling, the values."""
    from astropy import units

    unit = _meaning(given, "Hz")
    kind = {"length": "wavelength"}.get(kind := str(unit.physical_type), kind.partition("/")[0])
    return kind, str(unit), (hertz * units.Hz).to_value(unit, units.spectral())


@functools.lru_cache(maxsize=256)
def _meaning(given: str, unit: str) -> Any:
    text = given[:60].replace("µ", "u").replace("μ", "u").replace(" per ", "/")
    for pattern, plain in _SYNONYMS:
        text = re.sub(rf"(?<![a-z])(?:{pattern})(?![a-z])", plain, text, flags=re.IGNORECASE)
    if len(given) <= 60 and (exact := _fitting(text, unit)) is not None:
        return exact
    parts = re.split("([A-Za-z_]+)", text)
    choices = [_by_case().get(part.lower(), [part]) for part in parts]
    spelt = map("".join, itertools.islice(itertools.product(*choices), 200))
    readings = {found: text for text in spelt if (found := _fitting(text, unit)) is not None}
    if len(readings) > 1:
        raise UnitError(f"in {' or '.join(readings.values())}, as {given!r} could be either")
    if not readings or len(given) > 60:
        raise UnitError(
            f"in {unit} or a unit of that kind, and {quoted(given, 40)} is none that is known"
        )
    return next(iter(readings))


def _fitting(text: str, unit: str) -> Any:
    """The astropy unit of that spelling, if it can be turned into `unit`."""
    import warnings

    from astropy import units

    try:
        if travel := _LIGHT_TRAVEL.fullmatch(text):
            text = f"lyr {travel[1].lower()} / yr"
        with warnings.catch_warnings(action="ignore"):  # about two slashes
            found = units.Unit(text) if text[:1].isalpha() else None
        return found if found is not None and _with_astropy(1.0, found, unit) else None
    except Exception:  # its parser has many ways to fail
        return None


@functools.cache
def _by_case() -> dict[str, list[str]]:
    from astropy import units

    spellings: dict[str, list[str]] = {}
    for name in units.get_current_unit_registry().registry:
        if len(name) > 4 or name in ("pc", "yr", "year", "erg") or not _SENSELESS.fullmatch(name):
            spellings.setdefault(name.lower(), []).append(name)
    return spellings
