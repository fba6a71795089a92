"""Dates of observations. They are in UTC, and leap seconds are not counted."""

import contextlib
from datetime import UTC, datetime, timedelta

_MJD_ZERO = datetime(1858, 11, 17)
_MJDS = (15020, 124593)  # the years 1900 to 2199, so that neither a year nor a JD passes for one


def date_text(value: object) -> str:
    """In ISO 8601, from that or from a modified Julian date."""
    text = str(getattr(getattr(value, "utc", None), "isot", value)).strip()  # of astropy's Time
    with contextlib.suppress(ValueError):
        if _MJDS[0] <= float(text) < _MJDS[1]:
            return (_MJD_ZERO + timedelta(float(text))).isoformat()
    try:
        date = datetime.fromisoformat(text)
        return (date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date).isoformat()
    except (ValueError, OverflowError):
        raise ValueError("a date such as 2017-04-11T03:00, or an MJD such as 57854.125") from None


def modified_julian(date: datetime) -> float:
    return (date - _MJD_ZERO) / timedelta(1)
