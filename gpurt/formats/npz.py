"""NumPy's archive: the arrays by name, their unit, and the settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np


def write(file: BinaryIO, record: str, arrays: Mapping[str, Any]) -> None:
    np.savez_compressed(file, settings=record, **arrays)


def read_record(path: Path, whole: bool) -> str | None:
    """An archive's index is at its end, so one that is cut short does not open."""
    with path.open("rb") as file, np.load(file) as archive:
        return str(archive["settings"]) if "settings" in archive else None
