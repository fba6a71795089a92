"""Users' pictures, in any depth, palette, alpha, rotation and colour profile."""

import contextlib
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from gpurt.errors import GpurtError, InputError, MissingExtraError, one_line, require
from gpurt.formats import colour_spaces, tiff_pictures
from gpurt.formats.files import cached_by_file
from gpurt.physics import Array
from gpurt.system.machine import usable_memory

MAX_WIDTH, MAX_HEIGHT = 32768, 16384
_STRIP = 256
_EXR, _RADIANCE = b"\x76\x2f\x31\x01", b"#?"

_guard = threading.Lock()


def read_picture(path: Path) -> Array:
    """Rows, columns and RGB or RGBA: sRGB codes as uint8 or uint16, or linear light as floats."""
    check_picture(path)
    with _reading(path) as magic:
        if magic == _EXR:
            return _with_colour(_read_exr(path))
        if magic.startswith(_RADIANCE):
            return _read_radiance(path)
        if magic in tiff_pictures.MAGIC and (found := tiff_pictures.read(path)):
            pixels, profile, orientation = found
            return _with_colour(colour_spaces.from_profile(_upright(pixels, orientation), profile))
        try:
            return _with_colour(_read_with_pillow(path))
        except OSError:
            if magic in tiff_pictures.MAGIC:
                tiff_pictures.require_codec(path)
            raise


@cached_by_file(64)
def check_picture(path: Path) -> None:
    """Refuses, from its header alone, a file that is no picture or is too large."""
    with _reading(path) as magic:
        width, height, orientation, deep = _header(path, magic)
    if orientation > 4:
        width, height = height, width
    if width > MAX_WIDTH or height > MAX_HEIGHT:
        raise InputError(
            f"{path} is {width}x{height}: a picture may be up to {MAX_WIDTH}x{MAX_HEIGHT}"
        )
    if (needed := (24 if deep else 9) * width * height) > 0.8 * usable_memory():
        raise InputError(
            f"{path} is {width}x{height}: it needs {needed / 1e9:.3g} GB in memory, and gpurt may "
            f"use {usable_memory() / 1e9:.3g} GB here"
        )


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[bytes]:
    """Yields the file's first bytes."""
    # Pillow's guard against huge pictures is a global. The stated limit takes its place.
    with _guard:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            with path.open("rb") as file:
                magic = file.read(4)
            yield magic
        except (GpurtError, MemoryError, Warning):
            raise
        except UnidentifiedImageError:
            kinds = "PNG, JPEG, TIFF, WebP, OpenEXR and Radiance HDR are read"
            raise InputError(f"{path} is not a picture: {kinds}") from None
        except Exception as error:  # each decoder has its own ways to refuse a damaged file
            raise InputError(f"cannot read the picture {path}: {one_line(error)}") from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _header(path: Path, magic: bytes) -> tuple[int, int, int, bool]:
    """Width, height, EXIF's orientation, and whether it has more than 8 bits."""
    if magic == b"SIMP":
        raise InputError(f"{path} is FITS, which says nothing of colours; save it as TIFF or PNG")
    if magic == _EXR:
        low, high = _openexr().File(str(path), header_only=True).header()["dataWindow"]
        width, height = (high.astype(np.int64) - low + 1).tolist()
        return width, height, 1, True
    if magic.startswith(_RADIANCE):
        _, found = _radiance_header(path)
        return int(found[4]), int(found[2]), 1, True
    if magic in tiff_pictures.MAGIC:
        return tiff_pictures.header(path)
    with Image.open(path) as picture:
        return *picture.size, _orientation(picture), _is_deep_png(path) or picture.mode[0] in "IF"


def _orientation(picture: Image.Image) -> int:
    # The base class reads EXIF from the header. PNG's own method would decode the pixels first.
    return int(Image.Image.getexif(picture).get(ExifTags.Base.Orientation, 1))


def _is_deep_png(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(25)
    return head.startswith(b"\x89PNG") and head[24:] == b"\x10"


def _read_with_pillow(path: Path) -> Array:
    # From an open file: by its name Pillow would map it, and scramble a TIFF that is turned.
    with path.open("rb") as file, Image.open(file) as picture:
        tags, pixels = dict(picture.info), None
        if _is_deep_png(path) and picture.mode[0] != "I":
            with MissingExtraError.or_warn(f"{path} is read to 8 bits"):
                decode = require("imagecodecs", "hdr", "a colour PNG of 16 bits").png_decode
                pixels = _upright(decode(path.read_bytes()), _orientation(picture))
        if pixels is None:
            ImageOps.exif_transpose(picture, in_place=True)
            inks = tags.pop("icc_profile", None) if picture.mode == "CMYK" else None
            pixels = _pixels_of(picture, inks)
    if tags.get("icc_profile") or "srgb" in tags:
        return colour_spaces.from_profile(pixels, tags.get("icc_profile"))
    return colour_spaces.from_png_tags(pixels, tags.get("gamma"), tags.get("chromaticity"))


def _pixels_of(picture: Image.Image, inks: bytes | None) -> Array:
    if picture.mode.startswith("I"):
        return np.asarray(np.clip(np.asarray(picture), 0, 65535), np.uint16)
    if picture.mode == "F":
        return np.asarray(picture)
    if inks or picture.mode == "LAB":
        picture = colour_spaces.as_srgb(picture, inks)
    mode = "RGBA" if picture.has_transparency_data else "RGB"
    # Strip by strip, as a whole star map would be copied twice on the way.
    width, height = picture.size
    pixels = np.empty((height, width, len(mode)), np.uint8)
    for top in range(0, height, _STRIP):
        strip = picture.crop((0, top, width, min(top + _STRIP, height)))
        pixels[top : top + _STRIP] = np.asarray(
            strip if strip.mode == mode else strip.convert(mode)
        )
    return pixels


def _openexr() -> Any:
    return require("OpenEXR", "hdr", "an OpenEXR picture")


def _read_exr(path: Path) -> Array:
    """OpenEXR's linear light, which is premultiplied by alpha already."""
    with _openexr().File(str(path), separate_channels=True) as file:
        channels = file.channels()
        layers = sorted((name[:-1] for name in channels if name[-1] in "Rr"), key=len)
        for names in [*([a + c for c in rgb] for a in layers for rgb in ("RGB", "rgb")), ["Y"]]:
            if set(names) <= set(channels) and "RY" not in channels:
                light = np.stack([channels[name].pixels for name in names], axis=-1)
                primaries = file.header().get("chromaticities")
                light = light if light.dtype.kind == "f" else light.astype(np.float32)
                return colour_spaces.from_primaries(light, primaries)
        raise InputError(f"{path} has the channels {', '.join(channels):.80}, and no R, G and B")


def _radiance_header(path: Path) -> tuple[bytes, re.Match[bytes]]:
    with path.open("rb") as file:
        head = file.read(1 << 16)
    found = re.search(rb"\n\n([-+])Y (\d+) ([-+])X (\d+)\n", head)
    if not found or b"32-bit_rle_xyze" in head[: found.start()]:
        raise InputError(f"{path} is no Radiance picture with rows of red, green and blue")
    return head[: found.start()], found


def _read_radiance(path: Path) -> Array:
    decode = require("imagecodecs", "hdr", "a Radiance picture").rgbe_decode
    _, found = _radiance_header(path)
    plain = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %s +X %s\n" % (found[2], found[4])
    light: Array = decode(plain + path.read_bytes()[found.end() :])
    return light[:: 1 if found[1] == b"-" else -1, :: 1 if found[3] == b"+" else -1]


def _upright(pixels: Array, orientation: int) -> Array:
    if orientation > 4:
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if orientation in flipped else 1 for flipped in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return pixels[::down, ::across]


def _with_colour(pixels: Array) -> Array:
    if pixels.ndim == 2 or pixels.shape[2] == 1:
        return np.broadcast_to(np.atleast_3d(pixels), (*pixels.shape[:2], 3))
    return pixels[..., [0, 0, 0, 1]] if pixels.shape[2] == 2 else pixels
