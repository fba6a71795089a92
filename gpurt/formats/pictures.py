"""Users' pictures, in any depth, palette, alpha, rotation and colour space."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from gpurt.errors import GpurtError, InputError, MissingExtraError, one_line, require
from gpurt.formats import (
    colour_spaces,
    coverage,
    exr_pictures,
    picture_tags,
    radiance_pictures,
    tiff_pictures,
)
from gpurt.formats.colour_codes import ColourSpace
from gpurt.formats.coverage import Coverage
from gpurt.formats.files import cached_by_file
from gpurt.physics import Array
from gpurt.system.machine import usable_memory

MAX_WIDTH, MAX_HEIGHT = 32768, 16384
_STRIP = 256

_guard = threading.Lock()


def read_picture(path: Path) -> Array:
    """The whole sphere by row, column and RGB or RGBA.

    It holds sRGB codes as uint8 or uint16, or linear light as floats.
    """
    check_picture(path)
    with _reading(path) as magic:
        if module := _module_for(magic):
            pixels = _with_colour(module.read(path))
        else:
            pixels = _with_colour(_read_tiff(path) if magic in tiff_pictures.MAGIC else _read(path))
            pixels = coverage.on_sphere(pixels, _header(path, magic).coverage)
    coverage.warn_of_cube_layout(pixels, path)
    return pixels


@cached_by_file(64)
def check_picture(path: Path) -> None:
    """Refuses, from its header alone, a file that is no sky or is too large."""
    with _reading(path) as magic:
        (width, height, *_), is_deep = _header(path, magic)
    if width > MAX_WIDTH or height > MAX_HEIGHT:
        raise InputError(
            f"{path} is {width}x{height} as a whole sphere: a picture may be up to "
            f"{MAX_WIDTH}x{MAX_HEIGHT}"
        )
    if (needed := (24 if is_deep else 9) * width * height) > 0.8 * usable_memory():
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
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (GpurtError, MemoryError, Warning):
            raise
        except UnidentifiedImageError:
            kinds = "PNG, JPEG, TIFF, WebP, OpenEXR and Radiance HDR are read"
            raise InputError(f"{path} is not a picture: {kinds}") from None
        except Exception as error:  # each decoder has its own ways to refuse a damaged file
            raise InputError(f"cannot read the picture {path}: {one_line(error)}") from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _module_for(magic: bytes) -> ModuleType | None:
    modules = (exr_pictures, radiance_pictures)
    return next((module for module in modules if magic.startswith(module.MAGIC)), None)


class _Header(NamedTuple):
    coverage: Coverage
    is_deep: bool  # whether it is read to more than 8 bits


def _header(path: Path, magic: bytes) -> _Header:
    if magic == b"SIMP":
        raise InputError("it is FITS, which says nothing of colours; save it as TIFF or PNG")
    if module := _module_for(magic):
        return _Header(Coverage(*module.size(path)), True)
    if magic in tiff_pictures.MAGIC:
        width, height, orientation, is_deep, xmp = tiff_pictures.header(path)
    else:
        with Image.open(path) as picture:
            (width, height), orientation = picture.size, _orientation(picture)
            has_curve = picture_tags.colour_space(path, picture).curve is not None
            is_deep = _is_deep_png(path) or picture.mode[0] in "IF" or has_curve
            picture_tags.refuse_cube_map(path, picture)
            xmp = picture_tags.xmp(path, picture)
    sides = (height, width) if orientation > 4 else (width, height)
    return _Header(coverage.of_xmp(xmp, *sides), is_deep)


def _orientation(picture: Image.Image) -> int:
    # The base class reads EXIF from the header. PNG's own method would decode the pixels first.
    return int(Image.Image.getexif(picture).get(ExifTags.Base.Orientation, 1))


def _is_deep_png(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(25)
    return head.startswith(b"\x89PNG") and head[24:] == b"\x10"


def _read_tiff(path: Path) -> Array:
    if found := tiff_pictures.read(path):
        pixels, profile, orientation = found
        return _converted(
            _upright(pixels, orientation), profile, tiff_pictures.colour_space(path), path
        )
    try:
        return _read(path)
    except OSError:
        tiff_pictures.require_codec(path)
        raise


def _read(path: Path) -> Array:
    """With Pillow."""
    # From an open file: by its name Pillow would map it, and scramble a TIFF that is turned.
    with path.open("rb") as file, Image.open(file) as picture:
        profile, pixels = picture_tags.profile(path, picture), None
        is_tiff = picture.format == "TIFF"
        space = (
            tiff_pictures.colour_space(path)
            if is_tiff
            else picture_tags.colour_space(path, picture)
        )
        if _is_deep_png(path) and picture.mode[0] != "I":
            with MissingExtraError.or_warn(f"{path} is read to 8 bits"):
                decode = require("imagecodecs", "hdr", "a colour PNG of 16 bits").png_decode
                pixels = _upright(decode(path.read_bytes()), _orientation(picture))
        if pixels is None:
            ImageOps.exif_transpose(picture, in_place=True)
            inks, profile = (profile, None) if picture.mode == "CMYK" else (None, profile)
            pixels = _pixels_of(picture, inks)
    return _converted(pixels, profile, space, path)


def _converted(pixels: Array, profile: bytes | None, space: ColourSpace, path: Path) -> Array:
    """A profile outranks the colour space of other tags."""
    if named := colour_spaces.of_profile(profile):
        return colour_spaces.in_srgb(pixels, named, path)
    pixels = colour_spaces.in_srgb(pixels, ColourSpace() if profile else space, path)
    return colour_spaces.from_profile(pixels, profile)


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


def _upright(pixels: Array, orientation: int) -> Array:
    if orientation > 4:
        pixels = pixels.swapaxes(0, 1)
    down, across = (-1 if orientation in flipped else 1 for flipped in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return pixels[::down, ::across]


def _with_colour(pixels: Array) -> Array:
    if pixels.ndim == 2 or pixels.shape[2] == 1:
        return np.broadcast_to(np.atleast_3d(pixels), (*pixels.shape[:2], 3))
    return pixels[..., [0, 0, 0, 1]] if pixels.shape[2] == 2 else pixels
