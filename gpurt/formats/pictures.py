"""Users' pictures, taken as they come: grey, palette, alpha, 16 bits, floats, EXIF rotation."""

import threading
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from gpurt.errors import InputError, one_line
from gpurt.physics import Array
from gpurt.system.machine import usable_memory

MAX_WIDTH, MAX_HEIGHT = 32768, 16384
_STRIP = 256

_guard = threading.Lock()


def read_picture(path: Path) -> Array:
    """Rows, columns and RGB or RGBA: sRGB codes as uint8 or uint16, or linear light as floats."""
    # Pillow's guard against huge pictures is a global. The stated limit takes its place.
    with _guard:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            pixels = _read_deep_tiff(path)
            return _with_colour(_read_with_pillow(path) if pixels is None else pixels)
        except InputError:
            raise
        except UnidentifiedImageError:
            raise InputError(
                f"{path} is not a picture: PNG, JPEG, TIFF and WebP are read"
            ) from None
        except (OSError, ValueError, SyntaxError, KeyError, IndexError) as error:
            raise InputError(f"cannot read the picture {path}: {one_line(error)}") from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _check_size(path: Path, width: int, height: int, orientation: int) -> None:
    if orientation > 4:
        width, height = height, width
    if width > MAX_WIDTH or height > MAX_HEIGHT:
        raise InputError(
            f"{path} is {width}x{height}: a picture may be up to {MAX_WIDTH}x{MAX_HEIGHT}"
        )
    if (needed := 9 * width * height) > 0.8 * usable_memory():
        raise InputError(
            f"{path} is {width}x{height}: it needs {needed / 1e9:.3g} GB in memory, and gpurt may "
            f"use {usable_memory() / 1e9:.3g} GB here"
        )


def _read_with_pillow(path: Path) -> Array:
    with Image.open(path) as picture:
        # The base class reads EXIF from the header. PNG's own method would decode the pixels first.
        orientation = Image.Image.getexif(picture).get(ExifTags.Base.Orientation, 1)
        _check_size(path, *picture.size, 1 if picture.format == "TIFF" else orientation)
        ImageOps.exif_transpose(picture, in_place=True)
        if picture.mode.startswith("I"):
            return np.asarray(np.clip(np.asarray(picture), 0, 65535), np.uint16)
        if picture.mode == "F":
            return np.asarray(picture)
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


def _read_deep_tiff(path: Path) -> Array | None:
    """Pillow cannot read colour TIFFs of floats, and drops half the bits of 16."""
    with path.open("rb") as file:
        if file.read(4) not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            return None
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        orientation = int(page.tags.valueof("Orientation", 1))
        _check_size(path, page.imagewidth, page.imagelength, orientation)
        plain = page.photometric in (1, 2) and page.compression in tifffile.TIFF.DECOMPRESSORS
        if (
            not plain
            or page.dtype is None
            or page.dtype.name not in ("uint16", "float16", "float32", "float64")
        ):
            return None
        pixels: Array = (
            np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
        )
    if orientation > 4:
        pixels = pixels.swapaxes(0, 1)
    return pixels[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def _with_colour(pixels: Array) -> Array:
    if pixels.ndim == 2:
        return np.broadcast_to(pixels[..., None], (*pixels.shape, 3))
    return pixels[..., [0, 0, 0, 1]] if pixels.shape[2] == 2 else pixels[..., :4]
