"""TIFF of 8 or 16 bits or of linear floats, streamed in strips that the workers compress."""

import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import tifffile
from zlib_ng import zlib_ng

from gpurt.errors import InputError
from gpurt.formats.colour_spaces import srgb_profile
from gpurt.formats.tags import Tags
from gpurt.physics import Array
from gpurt.version import __version__

_XMP, _ICC = 700, 34675


class CompressedRows(NamedTuple):
    data: bytes
    rows: int


def compress(pixels: Array) -> CompressedRows:
    if pixels.dtype.kind == "u":  # the horizontal predictor
        pixels = np.diff(pixels, axis=1, prepend=np.zeros_like(pixels[:, :1]))
    return CompressedRows(zlib_ng.compress(np.ascontiguousarray(pixels).data, 2), len(pixels))


def write(
    file: BinaryIO, shape: tuple[int, ...], depth: int, tags: Tags, bands: Iterable[CompressedRows]
) -> None:
    bands = iter(bands)
    first = next(bands)
    # Linear light is multiplied by its alpha, as compositing expects. Display pixels are not.
    alpha = "assocalpha" if depth == 32 else "unassalpha"
    extras = (_XMP, 1, tags.xmp()), (_ICC, 7, srgb_profile(depth == 32))
    with tifffile.TiffWriter(file, bigtiff=math.prod(shape) * depth // 8 > 3.5e9) as tiff:
        tiff.write(
            (band.data for band in itertools.chain([first], bands)),
            shape=shape,
            dtype="f4" if depth == 32 else f"u{depth // 8}",
            photometric="rgb",
            planarconfig="contig",
            extrasamples=[alpha] * (shape[2] - 3),
            compression="zlib",
            predictor=depth < 32,
            rowsperstrip=first.rows,
            description=tags.record,
            resolution=(tags.dpi, tags.dpi) if tags.dpi else None,
            extratags=[(code, kind, len(data), data, True) for code, kind, data in extras if data],
            software=f"gpurt {__version__}",
            metadata=None,
        )


def read_record(path: Path, whole: bool) -> str | None:
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        if whole and page.dataoffsets[-1] + page.databytecounts[-1] > path.stat().st_size:
            raise InputError(f"{path} is cut short")
        return page.description if page.software.startswith("gpurt") else None
