"""Marks a WebM as a panorama, which FFmpeg's Python binding has no way to do.

The track is written with a long name. Matroska's Projection element then takes that name's room,
so that nothing else in the file moves.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from gpurt.formats.tags import Panorama

PLACEHOLDER = "x" * 100  # for the track's name
_SEGMENT, _TRACKS, _TRACK, _VIDEO, _NAME, _VOID = (
    bytes.fromhex(name) for name in ("18538067", "1654ae6b", "ae", "e0", "536e", "ec")
)
_PROJECTION, _TYPE, _PRIVATE = (bytes.fromhex(name) for name in ("7670", "7671", "7672"))
_EQUIRECTANGULAR = b"\1"


def mark_as_panorama(file: BinaryIO, panorama: Panorama) -> None:
    file.seek(0)
    head = file.read(1 << 16)
    start, end = 0, len(head)
    for parent in (_SEGMENT, _TRACKS, _TRACK):
        start, end = next((a, b) for name, a, b in _elements(head, start, end) if name == parent)
    bounds = bytes(4) + struct.pack(">4I", *panorama.bounds())
    projection = _element(_TYPE, _EQUIRECTANGULAR) + _element(_PRIVATE, bounds)
    added = {_VIDEO: _element(_PROJECTION, projection)}
    track = b"".join(
        _element(name, head[first:last] + added.get(name, b""))
        for name, first, last in _elements(head, start, end)
        if name != _NAME
    )
    file.seek(start)
    file.write(track + _element(_VOID, bytes(end - start - len(track) - 3)))


def _element(name: bytes, data: bytes) -> bytes:
    """Its size takes two bytes."""
    return name + (0x4000 | len(data)).to_bytes(2) + data


def _elements(data: bytes, start: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Each one's ID, and its content's bounds. Leading zeros give the length of an ID or a size."""
    while start < end:
        size_at = start + 9 - data[start].bit_length()
        first = size_at + 9 - data[size_at].bit_length()
        size = int.from_bytes(data[size_at:first]) & ((1 << 7 * (first - size_at)) - 1)
        yield data[start:size_at], first, first + size
        start = first + size
