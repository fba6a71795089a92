"""The settings in the PDF and SVG of an annotated figure. They go in as hexadecimal keywords."""

import re
from pathlib import Path

from gpurt.errors import InputError


def metadata(ending: str, record: str) -> dict[str, str]:
    return {"Keywords" if ending == ".pdf" else "Description": f"gpurt:{record.encode().hex()}"}


def read_record(path: Path, whole: bool) -> str | None:
    data = path.read_bytes()
    if whole and not data.rstrip().endswith((b"%%EOF", b"</svg>")):
        raise InputError(f"{path} is cut short")
    found = re.search(rb"gpurt:([0-9a-f]+)", data)
    return bytes.fromhex(found[1].decode()).decode() if found else None
