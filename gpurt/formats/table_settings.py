"""The settings in a CSV or JSON table. They are the name of its last column, as a URL's query.

A CSV file has no place for them that every reader skips: pandas and astropy take a comment for a
row, and a column of text stops NumPy. A column of zeros stops none of them, and its name survives
a spreadsheet.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from gpurt.formats.text import read_text

MAX_LENGTH = 32_000  # a spreadsheet's cell holds little more
_START = "gpurt_settings?"


def heading(version: int, software: str, options: Mapping[str, Any] | None) -> str:
    """`options` are plain data; or None, if they are too long to be kept."""
    values = {
        "format": version,
        "software": software,
        **({"cut": True} if options is None else options),
    }
    texts = {
        k: v if isinstance(v, str) else json.dumps(v, separators=(",", ":"))
        for k, v in values.items()
    }
    return _START + urlencode(texts, safe="/", errors="surrogateescape")


def read_record(path: Path, whole: bool) -> str | None:
    """As the JSON that a picture holds."""
    if not (found := re.search(re.escape(_START) + r'([^\s,;|"]*)', read_text(path))):
        return None
    values = {name: _value(text) for name, text in parse_qsl(found[1], errors="surrogateescape")}
    record = {name: values.pop(name, None) for name in ("format", "software")}
    return json.dumps(record if values.get("cut") else record | {"scene": values, "render": {}})


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
