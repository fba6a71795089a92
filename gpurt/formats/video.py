"""MP4, WebM and GIF through PyAV, which ships its own encoders. Frames are streamed."""

import mmap
import os
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gpurt.errors import GpurtError, InputError, one_line, require
from gpurt.formats import mp4, webm
from gpurt.formats.tags import Tags, find_record
from gpurt.physics import Array

MAX_SIDE = 8192
_MAX_GIF_FPS = 50  # viewers slow down anything faster
_ENCODERS = {
    ".mp4": ("libx264", {"crf": "16", "preset": "fast"}),
    ".webm": ("libvpx-vp9", {"crf": "20", "b": "0", "cpu-used": "4", "row-mt": "1"}),
    ".gif": ("gif", {}),
}
ENDINGS = tuple(_ENCODERS)
BYTES_A_PIXEL = {".mp4": 230, ".webm": 190, ".gif": 60}  # encoders look many frames ahead
_BT709, _SRGB, _LIMITED_RANGE = 1, 13, 1  # FFmpeg's numbers for them


def check(ending: str, width: int, height: int, fps: float) -> None:
    if max(width, height) > MAX_SIDE:
        raise InputError(f"res = {width}x{height}: must be at most {MAX_SIDE} a side for a film")
    if ending == ".gif" and fps > _MAX_GIF_FPS:
        raise InputError(f"fps = {fps:g}: must be at most {_MAX_GIF_FPS} for a GIF")


class _GuardedFile:
    """Keeps a failed write's error from PyAV, which would print a traceback for each later one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: OSError | None = None

    def _guarded(self, call: Callable[..., int], *arguments: Any) -> int:
        try:
            return 0 if self._error else call(*arguments)
        except OSError as error:
            self._error = error
            return 0

    def write(self, data: bytes) -> int:
        self._guarded(self._file.write, data)
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._guarded(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._guarded(self._file.tell)

    def check(self) -> None:
        if self._error:
            raise self._error


def write(
    file: BinaryIO,
    ending: str,
    shape: tuple[int, int, int],
    fps: float,
    tags: Tags,
    pictures: Iterable[Array],
) -> None:
    """`shape` is frames, height and width."""
    count, height, width = shape
    av = require("av", "video", "a film")
    encoder, options = _ENCODERS[ending]
    room = mp4.room_for_index(count, tags.record)
    muxing = {"moov_size": str(room)} if ending == ".mp4" else {}
    guarded = _GuardedFile(file)
    try:
        with av.open(guarded, "w", format=ending[1:], container_options=muxing) as container:
            container.metadata["comment"] = tags.record
            stream = container.add_stream(
                encoder, Fraction(fps).limit_denominator(1001), options=options
            )
            if ending == ".webm" and tags.panorama:
                stream.metadata["spherical-video"] = tags.panorama.video_xml()
                stream.metadata["title"] = webm.PLACEHOLDER
            codec = stream.codec_context
            if ending == ".gif":
                codec.width, codec.height, codec.pix_fmt = width, height, "pal8"
            else:
                codec.width, codec.height = width + width % 2, height + height % 2
                codec.pix_fmt, codec.color_range = "yuv420p", _LIMITED_RANGE
                codec.colorspace, codec.color_primaries, codec.color_trc = _BT709, _BT709, _SRGB
            for number, pixels in enumerate(pictures):
                frame = (_paletted if ending == ".gif" else _subsampled)(av, pixels)
                frame.pts = number
                container.mux(stream.encode(frame))
                guarded.check()
            container.mux(stream.encode())
    except av.FFmpegError as error:
        raise GpurtError(f"the {encoder} encoder failed: {one_line(error)}") from error
    guarded.check()
    if ending == ".webm" and tags.panorama:
        webm.mark_as_panorama(file, tags.panorama)
    if ending == ".mp4" and tags.panorama:
        mp4.mark_as_panorama(file, room, tags.panorama)
    if ending == ".gif":  # a comment, in blocks of up to 255 bytes, before the file's last byte
        blocks = re.findall(b".{1,255}", tags.record.encode())
        file.seek(-1, os.SEEK_END)
        file.write(b"!\xfe" + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0;")


def read_record(path: Path, whole: bool) -> str | None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if data[:3] == b"GIF" and (start := data.rfind(b'!\xfe\xff{"format":')) >= 0:
            return find_record(re.sub(b"(?s).(.{0,255})", rb"\1", data[start + 2 :]))
        return find_record(data)


def _subsampled(av: Any, pixels: Array) -> Any:
    """yuv420p needs even sides, so an odd one has its last row or column doubled."""
    even = np.pad(pixels, ((0, pixels.shape[0] % 2), (0, pixels.shape[1] % 2), (0, 0)), "edge")
    return av.VideoFrame.from_ndarray(even, "rgb24").reformat(
        format="yuv420p", dst_colorspace="ITU709"
    )


def _paletted(av: Any, pixels: Array) -> Any:
    from PIL import Image

    picture = Image.fromarray(pixels).quantize(255)
    colours = np.reshape(picture.getpalette() or [], (-1, 3))
    argb = np.full((256, 4), 255, np.uint8)
    argb[: len(colours), 1:] = colours
    return av.VideoFrame.from_ndarray((np.asarray(picture), argb), "pal8")
