"""TIFFs of grey or RGB samples of any type. Pillow reads few of those correctly."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from gpurt.errors import InputError, MissingExtraError, require
from gpurt.formats.colour_codes import SRGB, ColourSpace
from gpurt.formats.coverage import NOT_EQUIRECTANGULAR
from gpurt.physics import Array

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_PREMULTIPLIED, _STRAIGHT = 1, 2
_TEXTURE_FORMAT = 33302  # Pixar's tag
_BUILT_IN = (1, 8, 32946, 34925)  # the compressions that tifffile undoes by itself
_IN_EVERY_PILLOW = (*range(1, 9), 32773, 32946)


def _open(path: Path) -> Any:
    import tifffile

    return tifffile.TiffFile(path)


def header(path: Path) -> tuple[int, int, int, bool, bytes | None]:
    """Width, height, orientation, whether it has more than 8 bits, and any XMP."""
    with _open(path) as tiff:
        page = tiff.pages.first
        is_square = page.imagewidth == page.imagelength
        has_six_faces = is_square and [each.shape for each in tiff.pages[:7]] == [page.shape] * 6
        if has_six_faces or "cube" in str(page.tags.valueof(_TEXTURE_FORMAT)).lower():
            raise InputError(f"it is a cube map; {NOT_EQUIRECTANGULAR}")
        orientation, xmp = int(page.tags.valueof("Orientation", 1)), page.tags.valueof("XMP")
        return page.imagewidth, page.imagelength, orientation, page.bitspersample > 8, xmp


def colour_space(path: Path) -> ColourSpace:
    """From TIFF's own colorimetry tags."""
    with _open(path) as tiff:
        tags = tiff.pages.first.tags
        rgb, white = (tags.valueof(name) for name in ("PrimaryChromaticities", "WhitePoint"))
        table = tags.valueof("TransferFunction")
        entries = 2**tiff.pages.first.bitspersample
    primaries = None
    if rgb is not None:
        primaries = (*_ratios(rgb), *(SRGB[6:] if white is None else _ratios(white)))
    if table is None:
        return ColourSpace(primaries)
    levels = np.broadcast_to(np.reshape(table, (-1, entries)) / np.float32(65535), (3, entries))

    def curve(signal: Array) -> Array:
        return np.asarray(levels[range(3), np.rint(signal.clip(0, 1) * (entries - 1)).astype(int)])

    return ColourSpace(primaries, curve)


def _ratios(terms: Any) -> list[float]:
    """From TIFF's rationals, as numerators and denominators in turn."""
    return [top / (bottom or 1) for top, bottom in np.reshape(terms, (-1, 2)).tolist()]


def read(path: Path) -> tuple[Array, bytes | None, int] | None:
    """Pixels with any alpha straight, colour profile and orientation; or None, for Pillow."""
    with _open(path) as tiff:
        page = tiff.pages.first
        is_grey_or_rgb = page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)
        if not (is_grey_or_rgb and _can_decode(page, path)):
            return None
        if page.dtype is None or page.dtype.kind not in "buif":
            raise InputError("it holds samples that are not real numbers")
        pixels, colours = page.asarray(), 3 if page.photometric == _RGB else 1
        if page.axes[0] == "S":
            pixels = np.moveaxis(pixels, 0, -1)
        elif page.axes == "YX" and tiff.is_shaped and 3 in (shape := tiff.series[0].shape)[::2]:
            # tifffile saves an array of three channels as grey pages, unless it is told not to.
            pixels, colours = np.moveaxis(tiff.asarray(), 2 if shape[2:] == (3,) else 0, -1), 3
        pixels = _as_codes_or_light(np.atleast_3d(pixels), page.bitspersample)
        kinds = enumerate(page.extrasamples, start=colours)
        alpha, kind = next(
            ((k, kind) for k, kind in kinds if kind in (_PREMULTIPLIED, _STRAIGHT)), (0, 0)
        )
        white = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
        if page.photometric == _WHITE_IS_ZERO:
            pixels[..., 0] = white - pixels[..., 0]
        if kind == _PREMULTIPLIED and white > 1:
            straight = pixels[..., :colours] * (white / np.maximum(pixels[..., [alpha]], 1))
            pixels[..., :colours] = np.minimum(straight + 0.5, white)
        elif kind == _PREMULTIPLIED:  # linear light over black, as it is wanted
            alpha = 0
        kept = pixels[..., [*range(colours), alpha]] if alpha else pixels[..., :colours]
        return kept, page.iccprofile, int(page.tags.valueof("Orientation", 1))


def _can_decode(page: Any, path: Path) -> bool:
    """Without the hdr extra, Pillow is left with those that it can read."""
    plain = page.predictor in (1, 2) and page.bitspersample in (1, 8, 16, 32, 64)
    if plain and page.compression in _BUILT_IN:
        return True
    usual = page.dtype in (np.uint8, np.uint16, bool) and page.samplesperpixel <= 4
    guard: Any = contextlib.nullcontext()
    if usual and page.bitspersample <= 8:
        guard = contextlib.suppress(MissingExtraError)
    elif usual and page.planarconfig == 1:
        guard = MissingExtraError.or_warn(f"{path} may be read to only 8 bits")
    with guard:
        _codecs(path)
        return True
    return False


def require_codec(path: Path) -> None:
    """Where Pillow has failed, the cause may be that it lacks this file's codec."""
    with _open(path) as tiff:
        if tiff.pages.first.compression not in _IN_EVERY_PILLOW:
            _codecs(path)


def _codecs(path: Path) -> None:
    require("imagecodecs", "hdr", f"the compression of {path}")


def _as_codes_or_light(samples: Array, bits: int) -> Array:
    kind = samples.dtype.kind
    if kind == "f" or (kind == "u" and bits in (8, 16)):
        return samples
    white = 2 ** (bits - (kind == "i")) - 1
    if bits > 16 and samples.max() < 1 << 16:  # as Pillow saves 16 bits, or NumPy a plain integer
        white = 255 if samples.max() < 256 else 65535
    codes: Array = (np.maximum(samples, 0) * (65535 / white) + 0.5).astype(np.uint16)
    return codes
