"""Marks an MP4 or a MOV as a panorama, which FFmpeg's Python binding has no way to do."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from gpurt.formats.tags import Panorama

_SPHERICAL_VIDEO = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
_TO_SAMPLE_ENTRY = (b"mdia", b"minf", b"stbl", b"stsd", b"")  # the last is named by its codec
_BEFORE_CHILDREN = {b"stsd": 8}  # bytes


def room_for_index(frames: int, record: str) -> int:
    """The bytes to reserve for the index at the start, so that a player need not seek."""
    return 8192 + len(record) + 40 * frames


def mark_as_panorama(file: BinaryIO, room: int, panorama: Panorama) -> None:
    """Adds both versions of Google's Spherical Video. The index grows into the next, free box."""
    file.seek(0)
    head = file.read(room + 256)
    start = next(start for kind, start, _ in _boxes(head) if kind == b"moov")
    end = next(end for kind, _, end in _boxes(head) if kind == b"free")
    crops = panorama.bounds()
    projection = _box(b"prhd", bytes(16)) + _box(b"equi", bytes(4) + struct.pack(">4I", *crops))
    second = _box(b"sv3d", _box(b"svhd", bytes(4) + b"gpurt\0") + _box(b"proj", projection))
    first = _box(b"uuid", _SPHERICAL_VIDEO + panorama.video_xml().encode())
    index = _inserted(head[start:end], (b"moov", b"trak", *_TO_SAMPLE_ENTRY), second)
    index = _inserted(index, (b"moov", b"trak"), first)
    _, _, size = next(_boxes(index))
    file.seek(start)
    file.write(index[:size] + _box(b"free", bytes(end - start - size - 8)))


def _box(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", 8 + len(data)) + kind + data


def _boxes(data: bytes, start: int = 0) -> Iterator[tuple[bytes, int, int]]:
    while start + 8 <= len(data):
        end = start + max(int.from_bytes(data[start : start + 4]), 8)
        yield data[start + 4 : start + 8], start, end
        start = end


def _inserted(data: bytes, path: tuple[bytes, ...], new: bytes, skip: int = 0) -> bytes:
    """`data`, with a box added at the end of the one that the path leads to."""
    if not path:
        return data + new
    kind, start, end = next(box for box in _boxes(data, skip) if path[0] in (box[0], b""))
    inside = _inserted(data[start + 8 : end], path[1:], new, _BEFORE_CHILDREN.get(kind, 0))
    return data[:start] + _box(kind, inside) + data[end:]
