"""Puts a picture that shows part of the sphere, or has margins, where its file says."""

import re
from typing import NamedTuple

import numpy as np

from gpurt.errors import InputError, quoted, warn
from gpurt.physics import Array

NOT_EQUIRECTANGULAR = "a sky must be equirectangular, so convert it first"
_FIELDS = (
    "FullPanoWidthPixels", "FullPanoHeightPixels", "CroppedAreaLeftPixels", "CroppedAreaTopPixels",
)  # fmt: skip


class Coverage(NamedTuple):
    """In pixels: the size of the whole sphere, and the place of the picture's top left corner."""

    width: int
    height: int
    left: int = 0
    top: int = 0
    wraps: bool = False  # whether what lies beyond one side belongs at the other, or is a margin


def of_xmp(xmp: bytes | str | None, width: int, height: int) -> Coverage:
    """From Google's Photo Sphere tags. The picture may have been resized since they were made."""
    text = xmp.decode(errors="replace") if isinstance(xmp, bytes) else xmp or ""
    space = re.search(r"""xmlns:(\w+)=["']http://ns.google.com/photos/1.0/panorama/""", text)
    pattern = rf"""\b{space[1] if space else "GPano"}:(\w+)(?:\s*=\s*["']|[^<>/]*>)\s*([^"'<\s]+)"""
    tags = dict(re.findall(pattern, re.sub(r"</[^>]*>", "<>", text)))
    if (projection := tags.get("ProjectionType", "equirectangular")).lower() != "equirectangular":
        raise InputError(f"its projection is {quoted(projection)}; {NOT_EQUIRECTANGULAR}")
    if not tags.keys() & _FIELDS:
        return Coverage(width, height)
    try:
        across = width / float(tags.get("CroppedAreaImageWidthPixels", width))
        down = height / float(tags.get("CroppedAreaImageHeightPixels", height))
        tags.setdefault(_FIELDS[1], float(tags[_FIELDS[0]]) // 2)
        scaled = zip(_FIELDS, (across, down) * 2, strict=True)
        whole_width, whole_height, left, top = (round(float(tags[k]) * by) for k, by in scaled)
    except (KeyError, ValueError, ArithmeticError):
        raise InputError("its GPano tags do not say where it lies on the sphere") from None
    is_cropped_since = abs(across - down) > 1.5 * max(across / width, down / height)
    if is_cropped_since or whole_width < width or not -1 <= top <= whole_height - height + 1:
        raise InputError("its size does not fit its GPano tags; mend them, or remove them")
    return Coverage(whole_width, whole_height, left, top, wraps=True)


def on_sphere(pixels: Array, coverage: Coverage) -> Array:
    """The whole sphere, which is black where the picture does not reach."""
    width, height, left, top, wraps = coverage
    if (height, width, 0, 0) == (*pixels.shape[:2], left, top):
        return pixels
    whole = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
    for start in (left % width, left % width - width) if wraps else (left,):
        shown = pixels[max(-top, 0) : max(height - top, 0), max(-start, 0) : max(width - start, 0)]
        whole[max(top, 0) :, max(start, 0) :][: len(shown), : shown.shape[1]] = shown
    return whole


def warn_of_cube_layout(pixels: Array, name: object) -> None:
    """Most cube maps have no tag, but are a strip of six faces or a cross with blank corners."""
    (short, long), face = sorted(pixels.shape[:2]), min(pixels.shape[:2]) // 3
    is_cube = long == 6 * short
    if 3 * long == 4 * short and face > 1:
        blank = (pixels[:face, :face], pixels[-face:, -face:], pixels[face:-face, face:-face])
        first, last, middle = ((part == pixels[0, 0]).all() for part in blank)
        is_cube = bool(first and last and not middle)
    if is_cube:
        warn(
            f"{name} looks like a cube map, and is stretched over the sphere; {NOT_EQUIRECTANGULAR}"
        )
