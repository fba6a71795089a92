"""FITS: an image for each array. Row 0 is the bottom."""

import threading
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from gpurt.errors import InputError
from gpurt.physics import Array

_filtering = threading.Lock()  # warning filters are global, and a batch reads on many threads


def write(
    file: BinaryIO, record: str, arrays: Mapping[str, Array], headers: Sequence[Sequence[Any]]
) -> None:
    units = fits.HDUList()
    for (name, array), cards in zip(arrays.items(), headers, strict=True):
        header, upright = fits.Header(cards), np.ascontiguousarray(array[..., ::-1, :])
        if units:
            units.append(fits.ImageHDU(upright, header, name=name))
            continue
        add_record(header, record, extensions=len(arrays) - 1)
        units.append(fits.PrimaryHDU(upright, header))
    units.writeto(file)


def add_record(header: fits.Header, record: str, extensions: int) -> None:
    """To a primary header. The number of extensions shows if the file is cut short."""
    header["NEXTEND"] = extensions
    header["LONGSTRN"] = ("OGIP 1.0", "long strings go on in CONTINUE cards")
    header["GPURT"] = record


def read_record(path: Path, whole: bool) -> str | None:
    with (
        _filtering,
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
        fits.open(file) as units,
    ):
        header = units[0].header
        if whole:
            last = units.fileinfo(len(units) - 1)
            ends = last["datLoc"] + last["datSpan"]
            if len(units) <= header.get("NEXTEND", 0) or ends > path.stat().st_size:
                raise InputError(f"{path} is cut short")
        return str(header["GPURT"]) if "GPURT" in header else None
