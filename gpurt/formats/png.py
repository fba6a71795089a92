"""PNG, streamed band by band.

Each band is filtered and compressed in the worker that rendered it. Deflate blocks that end in a
sync flush can simply be joined, so the writer only has to combine the bands' checksums.
"""

import functools
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from gpurt.errors import InputError
from gpurt.formats.tags import Tags
from gpurt.physics import Array
from gpurt.version import __version__

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_KEYWORD = b"gpurt\0"
_ADLER_BASE = 65521
_SUB = 1  # the filter that looks left, and so needs no row of another band
_LEVEL = 2  # the fastest that keeps files within 1.5 times the size of Pillow's


class CompressedRows(NamedTuple):
    chunk: bytes
    adler: int
    length: int  # before compression


def _checksum(kind: bytes, data: bytes) -> bytes:
    return zlib_ng.crc32(data, zlib_ng.crc32(kind)).to_bytes(4)


def _chunk(kind: bytes, data: bytes) -> bytes:
    return b"".join((len(data).to_bytes(4), kind, data, _checksum(kind, data)))


def compress(pixels: Array) -> CompressedRows:
    if pixels[0].any() or pixels.max():  # the first row settles it for most bands
        return _deflated(pixels)
    return _black(pixels.shape, pixels.dtype)


@functools.lru_cache(maxsize=4)
def _black(shape: tuple[int, ...], dtype: np.dtype[Any]) -> CompressedRows:
    """Half the bands of a usual picture are black, and all alike."""
    return _deflated(np.zeros(shape, dtype))


def _deflated(pixels: Array) -> CompressedRows:
    size = pixels.shape[2] * pixels.itemsize
    rows = pixels.astype(pixels.dtype.newbyteorder(">"), copy=False)
    rows = rows.reshape(len(pixels), -1).view(np.uint8)
    lines = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    lines[:, 0], lines[:, 1 : 1 + size] = _SUB, rows[:, :size]
    np.subtract(rows[:, size:], rows[:, :-size], out=lines[:, 1 + size :])
    deflate = zlib_ng.compressobj(_LEVEL, wbits=-15)
    data = deflate.compress(lines.data) + deflate.flush(zlib_ng.Z_SYNC_FLUSH)
    return CompressedRows(_chunk(b"IDAT", data), zlib_ng.adler32(lines.data), lines.size)


def write(
    file: BinaryIO, shape: tuple[int, ...], depth: int, tags: Tags, bands: Iterable[CompressedRows]
) -> None:
    height, width, channels = shape
    header = struct.pack(">IIBBBBB", width, height, depth, 6 if channels == 4 else 2, 0, 0, 0)
    file.write(SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"sRGB", b"\0"))
    file.write(_chunk(b"tEXt", f"Software\0gpurt {__version__}".encode()))
    file.write(_chunk(b"tEXt", _KEYWORD + tags.record.encode("ascii")))
    if tags.dpi:
        file.write(_chunk(b"pHYs", struct.pack(">IIB", *[round(tags.dpi / 0.0254)] * 2, 1)))
    if xmp := tags.xmp():
        file.write(_chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + xmp))
    file.write(_chunk(b"IDAT", b"\x78\x01"))
    low, high = 1, 0
    for band in bands:
        file.write(band.chunk)
        high = (high + (band.adler >> 16) + band.length * (low - 1)) % _ADLER_BASE
        low = (low + (band.adler & 0xFFFF) - 1) % _ADLER_BASE
    last_block = b"\x03\0"
    file.write(_chunk(b"IDAT", last_block + struct.pack(">HH", high, low)) + _chunk(b"IEND", b""))


def _chunks(path: Path) -> Iterator[tuple[bytes, bytes]]:
    size = path.stat().st_size
    with path.open("rb") as file:
        kind = b"" if file.read(8) == SIGNATURE else None
        while kind != b"IEND":
            head = file.read(8)
            length, kind = int.from_bytes(head[:4]), head[4:] if kind is not None else b""
            data = file.read(min(length, size))
            if len(kind) < 4 or file.read(4) != _checksum(kind, data):
                raise InputError(f"{path} is not a whole PNG file")
            yield kind, data


def read_record(path: Path, whole: bool) -> str | None:
    record = None
    for kind, data in _chunks(path):
        if kind in (b"tEXt", b"zTXt", b"iTXt") and data.startswith(_KEYWORD):
            # Editors and optimisers may rewrite the chunk as either of the other kinds.
            text, packed = data[len(_KEYWORD) :], kind == b"zTXt"
            if kind == b"iTXt":
                text, packed = text[2:].split(b"\0", 2)[-1], text[:1] == b"\1"
            elif packed:
                text = text[1:]
            text = zlib_ng.decompressobj().decompress(text, 1 << 28) if packed else text
            record = text.decode()
            if not whole:
                break
    return record
