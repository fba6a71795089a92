"""MP4, MOV, WebM and GIF through PyAV, which ships its own encoders. Frames are streamed."""

import mmap
import os
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from gpurt.errors import GpurtError, InputError, one_line, require
from gpurt.formats import mp4, webm
from gpurt.formats.tags import Tags, find_record
from gpurt.physics import Array

MAX_SIDE = 8192
ENDINGS = (".mp4", ".mov", ".webm", ".gif")
USUAL_QUALITY = 80
_MAX_GIF_FPS = 50  # viewers slow down anything faster
_LEAST_HEVC_SIDE = 16
_BT709, _SRGB, _LIMITED_RANGE = 1, 13, 1  # FFmpeg's numbers for them
# The least quality of the ProRes profiles 1 to 4: LT, 422, HQ and 4444. Profile 0 is Proxy.
_PRORES = (25, 50, 75, 95)


class VideoSpec(NamedTuple):
    """The length, size and quality of a video."""

    frames: int
    width: int
    height: int
    fps: float
    quality: int = USUAL_QUALITY  # from 1 to 100
    depth: int = 8
    has_alpha: bool = False


class _Encoder(NamedTuple):
    name: str
    pixel_format: str
    options: dict[str, str]


def _encoder(ending: str, spec: VideoSpec) -> _Encoder:
    rate_factor = f"{48 - 0.4 * spec.quality:g}"
    if ending == ".gif":
        return _Encoder("gif", "pal8", {})
    if ending == ".webm":
        options = {"crf": f"{60 - spec.quality // 2}", "b": "0", "cpu-used": "4", "row-mt": "1"}
        return _Encoder("libvpx-vp9", "yuv420p", options)
    if ending == ".mov":
        profile = sum(spec.has_alpha or spec.quality >= least for least in _PRORES)
        layout = "yuva444" if spec.has_alpha else "yuv444" if profile == 4 else "yuv422"
        # FFmpeg's other ProRes encoder is slower, and ignores the profile under PyAV 14.
        return _Encoder("prores_aw", f"{layout}p10le", {"profile": str(profile), "vendor": "apl0"})
    if spec.depth == 10:  # HEVC, as few players have hardware for H.264 at 10 bits
        options = {"crf": rate_factor, "preset": "fast", "x265-params": "log-level=none"}
        return _Encoder("libx265", "yuv420p10le", options)
    return _Encoder("libx264", "yuv420p", {"crf": rate_factor, "preset": "fast"})


def is_deep(ending: str, depth: int) -> bool:
    """Whether the video has 10 bits a channel. Its pictures are then given in 16."""
    return ending == ".mov" or depth == 10


def bytes_a_pixel(ending: str, depth: int) -> int:
    """Most encoders look many frames ahead."""
    return {".mp4": 460 if depth == 10 else 230, ".mov": 120, ".webm": 190, ".gif": 60}[ending]


def check(ending: str, spec: VideoSpec) -> None:
    size = f"res = {spec.width}x{spec.height}"
    if max(spec.width, spec.height) > MAX_SIDE:
        raise InputError(f"{size}: must be at most {MAX_SIDE} a side for a film")
    if ending == ".gif" and spec.fps > _MAX_GIF_FPS:
        raise InputError(f"fps = {spec.fps:g}: must be at most {_MAX_GIF_FPS} for a GIF")
    if spec.depth != 8 and not (spec.depth == 10 and ending in (".mp4", ".mov")):
        raise InputError(
            f"depth = {spec.depth}: a video has 8 bits, or 10 in MP4 and MOV; else give a folder"
        )
    if spec.depth == 10 and ending == ".mp4" and min(spec.width, spec.height) < _LEAST_HEVC_SIDE:
        raise InputError(f"{size}: must be at least {_LEAST_HEVC_SIDE} a side at a depth of 10")
    if spec.has_alpha and ending != ".mov":
        raise InputError("transparent_background: only a .mov has alpha; else give a folder")
    require("av", "video", "a film")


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
    spec: VideoSpec,
    tags: Tags,
    pictures: Iterable[Array],
) -> None:
    width, height = spec.width, spec.height
    av = require("av", "video", "a film")
    encoder, pixel_format, options = _encoder(ending, spec)
    room = mp4.room_for_index(spec.frames, tags.record)
    muxing = {"moov_size": str(room)} if ending in (".mp4", ".mov") else {}
    if ending == ".mov":  # whose own kind of comment ends at 64 kB
        muxing["movflags"] = "use_metadata_tags"
    guarded = _GuardedFile(file)
    try:
        with av.open(guarded, "w", format=ending[1:], container_options=muxing) as container:
            container.metadata["comment"] = tags.record
            stream = container.add_stream(
                encoder, Fraction(spec.fps).limit_denominator(1001), options=options
            )
            if ending == ".webm" and tags.panorama:
                stream.metadata["spherical-video"] = tags.panorama.video_xml()
                stream.metadata["title"] = webm.PLACEHOLDER
            codec = stream.codec_context
            codec.pix_fmt = pixel_format
            if encoder == "libx265":  # the tag that Apple's players need
                codec.codec_tag = "hvc1"
            if ending == ".gif":
                codec.width, codec.height = width, height
            else:
                codec.width, codec.height = width + width % 2, height + height % 2
                codec.color_range = _LIMITED_RANGE
                codec.colorspace, codec.color_primaries, codec.color_trc = _BT709, _BT709, _SRGB
            for number, pixels in enumerate(pictures):
                frame = (
                    _paletted(av, pixels) if ending == ".gif" else _in_yuv(av, pixels, pixel_format)
                )
                frame.pts = number
                container.mux(stream.encode(frame))
                guarded.check()
            container.mux(stream.encode())
    except av.FFmpegError as error:
        raise GpurtError(f"the {encoder} encoder failed: {one_line(error)}") from error
    guarded.check()
    if ending == ".webm" and tags.panorama:
        webm.mark_as_panorama(file, tags.panorama)
    if ending in (".mp4", ".mov") and tags.panorama:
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


def _in_yuv(av: Any, pixels: Array, pixel_format: str) -> Any:
    """Subsampled chroma needs even sides, so an odd one has its last row or column doubled."""
    even = np.pad(pixels, ((0, pixels.shape[0] % 2), (0, pixels.shape[1] % 2), (0, 0)), "edge")
    if pixels.itemsize == 2:  # FFmpeg's scaler takes 65280 for white
        even[..., :3] -= even[..., :3] >> 8
    layout = "rgb24" if pixels.itemsize == 1 else "rgb48le" if pixels.shape[2] == 3 else "rgba64le"
    frame = av.VideoFrame.from_ndarray(even, layout)
    frame = frame.reformat(format=pixel_format, dst_colorspace="ITU709")
    # ProRes repeats the primaries in each frame, where it has no code for sRGB's curve.
    if hasattr(frame, "color_primaries"):  # which old releases of PyAV lack
        frame.color_primaries = _BT709
    return frame


def _paletted(av: Any, pixels: Array) -> Any:
    from PIL import Image

    picture = Image.fromarray(pixels).quantize(255)
    colours = np.reshape(picture.getpalette() or [], (-1, 3))
    argb = np.full((256, 4), 255, np.uint8)
    argb[: len(colours), 1:] = colours
    return av.VideoFrame.from_ndarray((np.asarray(picture), argb), "pal8")
