"""Radiance HDR pictures."""

import re
from pathlib import Path

import numpy as np

from gpurt.errors import InputError, require
from gpurt.formats.colour_codes import ColourSpace
from gpurt.formats.colour_spaces import in_srgb
from gpurt.formats.coverage import NOT_EQUIRECTANGULAR
from gpurt.physics import Array

MAGIC = b"#?"


def size(path: Path) -> tuple[int, int]:
    _, sides = _header(path)
    return int(sides[4]), int(sides[2])


def read(path: Path) -> Array:
    decode = require("imagecodecs", "hdr", "a Radiance picture").rgbe_decode
    header, sides = _header(path)
    plain = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %s +X %s\n" % (sides[2], sides[4])
    light: Array = decode(plain + path.read_bytes()[sides.end() :])
    # Each such line records a factor by which the pixels have been multiplied.
    for factors in _values(header, b"EXPOSURE") + _values(header, b"COLORCORR"):
        if min(factors, default=0) > 0:
            light /= np.array(factors, np.float32)
    light = light[:: 1 if sides[1] == b"-" else -1, :: 1 if sides[3] == b"+" else -1]
    return in_srgb(light, ColourSpace([None, *_values(header, b"PRIMARIES")][-1]), path)


def _values(header: bytes, name: bytes) -> list[tuple[float, ...]]:
    lines = re.findall(rb"^%s *=(.*)" % name, header, re.M)
    return [tuple(map(float, line.split())) for line in lines]


def _header(path: Path) -> tuple[bytes, re.Match[bytes]]:
    with path.open("rb") as file:
        head = file.read(1 << 16)
    sides = re.search(rb"\n\n([-+])Y (\d+) ([-+])X (\d+)\n", head)
    if not sides or b"32-bit_rle_xyze" in head[: sides.start()]:
        raise InputError("it is no Radiance picture with rows of red, green and blue")
    if re.search(rb"^VIEW=.*-vt[vlchas]", head[: sides.start()], re.M):
        raise InputError(f"its VIEW is that of a lens; {NOT_EQUIRECTANGULAR}")
    return head[: sides.start()], sides
