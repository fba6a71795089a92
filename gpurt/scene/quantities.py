"""Takes a value apart into plain numbers and a unit, whichever library made it."""

import datetime
import re
from typing import Any

import numpy as np

from gpurt.formats.numerals import with_plain_exponent
from gpurt.physics import Array
from gpurt.scene.unit_aliases import UnitError

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.S)
_DURATION = re.compile(r"([-+]?\d+) days?,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")  # as pandas prints
_SECOND = np.timedelta64(1, "s")


def split_text(text: str) -> tuple[float, str]:
    """The number in a text, and its unit as written."""
    if found := _DURATION.fullmatch(text := text.strip()):
        days, hours, minutes, seconds = map(float, found.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds, "s"
    if re.fullmatch(r"(?i)[-+]?inf(inity)?", text):
        return float(text), ""
    if not (found := _QUANTITY.fullmatch(with_plain_exponent(text))):
        raise ValueError
    if found[2] and not re.match(r"[^\W\d]|[°º%]", found[2]):  # as in 17±3
        raise ValueError
    return float(found[1]), found[2]


def split_array(value: Any) -> tuple[Array, Any]:
    """An array with no unit or mask, and the unit: astropy's, a text, or "" for none.

    The array holds floats, unless the value held texts or objects. A duration comes in seconds.
    """
    if hasattr(value, "jd1"):  # astropy's Time or TimeDelta
        value = value.to("s") if hasattr(value, "sec") else np.datetime64(0, "s")
    mask = getattr(value, "mask", False)
    if not callable(mask) and np.any(mask):  # pandas has a method of that name
        raise UnitError("free of masked entries; drop them, or fill them in")
    if isinstance(value, datetime.timedelta):
        return np.asarray(value.total_seconds()), "s"
    array = np.asarray(getattr(value, "magnitude", value))  # pint's attribute
    if array.dtype.kind == "M" or isinstance(value, datetime.date | datetime.time):
        raise UnitError("a number or a duration, not a date; subtract the starting date")
    if array.dtype.kind == "m":
        return np.asarray(array / _SECOND), "s"
    if array.dtype.kind not in "biufOSUT":
        raise ValueError
    unit = getattr(value, "unit", None)
    if unit is None:
        unit = str(getattr(value, "units", ""))  # of pint, unyt and xarray
    unit = "" if str(unit) in ("", "dimensionless") else unit
    is_numeric = array.dtype.kind in "biuf" or unit != ""
    return (array.astype(float, copy=False) if is_numeric else array), unit
