"""What a picture that Pillow opens states of its colours and its coverage."""

import re
import struct
import zlib
from pathlib import Path

from PIL import ExifTags, Image

from gpurt.errors import InputError
from gpurt.formats import colour_codes, colour_spaces
from gpurt.formats.colour_codes import ColourSpace
from gpurt.formats.coverage import NOT_EQUIRECTANGULAR

_HEAD_BYTES = 1 << 16
_INTEROP_INDEX = 1
_DDS_CUBE_MAP = 0x200
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _png_chunk(path: Path, kind: bytes, start: bytes = b"") -> bytes:
    """The first such chunk, wherever it is. Pillow reads only some, and those before the pixels."""
    with path.open("rb") as file:
        file.seek(8)
        while len(head := file.read(8)) == 8:
            size = int.from_bytes(head[:4])
            if head[4:] == kind and (data := file.read(size)).startswith(start):
                return data
            file.seek(4 + size * (head[4:] != kind), 1)
    return b""


def _cicp(path: Path, picture: Image.Image) -> ColourSpace | None:
    if picture.format == "PNG" and (codes := _png_chunk(path, b"cICP")):
        return colour_codes.of_cicp(codes[0], codes[1], bool(codes[3]))
    # The decoder of these has dealt with the range.
    if picture.format in ("AVIF", "HEIF") and not picture.info.get("icc_profile"):
        found = re.search(rb"colrnclx(....)", _head(path), re.S)
        return colour_codes.of_cicp(*struct.unpack(">2H", found[1])) if found else None
    return None


def profile(path: Path, picture: Image.Image) -> bytes | None:
    """The ICC profile, unless cICP outranks it."""
    return None if _cicp(path, picture) else picture.info.get("icc_profile")


def colour_space(path: Path, picture: Image.Image) -> ColourSpace:
    """The one that holds if there is no profile."""
    if found := _cicp(path, picture):
        return found
    exif = Image.Image.getexif(picture)
    has_interop = ExifTags.IFD.Interop in exif.get_ifd(ExifTags.IFD.Exif)
    if has_interop and exif.get_ifd(ExifTags.IFD.Interop).get(_INTEROP_INDEX) == "R03":
        return colour_codes.ADOBE_RGB  # as cameras mark it
    if picture.format != "PNG" or "srgb" in picture.info:
        return ColourSpace()
    return colour_spaces.of_png_tags(picture.info.get("gamma"), picture.info.get("chromaticity"))


def xmp(path: Path, picture: Image.Image) -> bytes | None:
    if picture.format == "PNG":
        if chunk := _png_chunk(path, b"iTXt", _XMP_KEYWORD)[len(_XMP_KEYWORD) :]:
            text = chunk[2:].split(b"\0", 2)[2]
            return zlib.decompressobj().decompress(text, 1 << 24) if chunk[0] else text
        return _png_chunk(path, b"tEXt", _XMP_KEYWORD)
    segments = (data for _, data in getattr(picture, "applist", ()))  # of a JPEG
    is_xmp = (data for data in segments if data.startswith(b"http://ns.adobe.com/xap/"))
    return next(is_xmp, picture.info.get("xmp"))


def refuse_cube_map(path: Path, picture: Image.Image) -> None:
    if picture.format == "DDS" and int.from_bytes(_head(path)[112:116], "little") & _DDS_CUBE_MAP:
        raise InputError(f"it is a cube map; {NOT_EQUIRECTANGULAR}")
