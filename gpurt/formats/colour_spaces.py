"""From the colour space that a picture declares to sRGB's, and the profiles that ours declare."""

import contextlib
import functools
import io
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpurt.errors import MissingExtraError, require, warn
from gpurt.formats import colour_codes
from gpurt.formats.colour_codes import SRGB, XYZ, ColourSpace
from gpurt.physics import Array
from gpurt.physics.colour import linear_to_srgb, srgb_to_linear

_STRIP_PIXELS = 1 << 20
_D50 = np.array([0.9642, 1, 0.8249])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def _to_d50(primaries: Sequence[float]) -> Array:
    """The matrix from linear RGB to XYZ, adapted to the white of ICC profiles."""
    x, y = np.reshape(primaries, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    white = xyz[:, 3] / y[3]
    own = xyz[:, :3] * np.linalg.solve(xyz[:, :3], white)
    if np.allclose(primaries, XYZ, atol=2e-3):  # whose white is only a scale: its greys are D65's
        white = np.array([SRGB[6], SRGB[7], 1 - SRGB[6] - SRGB[7]]) / SRGB[7]
    gains = (_BRADFORD @ _D50) / (_BRADFORD @ white)
    return np.linalg.solve(_BRADFORD, gains[:, None] * (_BRADFORD @ own))


@functools.cache
def srgb_profile(linear: bool) -> bytes:
    """An ICC profile of version 2. Pillow can make none that is linear."""

    def numbers(xyz: Any) -> bytes:
        return struct.pack(">3i", *(round(value * 65536) for value in xyz))

    name = b"sRGB primaries, linear\0" if linear else b"sRGB\0"
    levels = np.round(srgb_to_linear(np.linspace(0, 1, 0 if linear else 1024)) * 65535)
    curve = b"curv" + struct.pack(">II", 0, levels.size) + levels.astype(">u2").tobytes()
    points = zip((b"rXYZ", b"gXYZ", b"bXYZ", b"wtpt"), [*_to_d50(SRGB).T, _D50], strict=True)
    tags = {
        b"desc": b"desc" + struct.pack(">II", 0, len(name)) + name + bytes(78),
        b"cprt": b"text" + bytes(4) + b"No copyright\0",
        **{tag: b"XYZ " + bytes(4) + numbers(xyz) for tag, xyz in points},
        **dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve),
    }
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for tag, data in tags.items():
        if data not in body:
            body += data + bytes(-len(data) % 4)
        table += tag + struct.pack(">II", start + body.index(data), len(data))
    head = struct.pack(">III", start + len(body), 0, 0x02100000) + b"mntrRGB XYZ "
    head += struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + b"acsp" + bytes(28) + numbers(_D50)
    return head.ljust(128, b"\0") + table + body


def as_srgb(picture: Any, profile: bytes | None) -> Any:
    """Converts a Pillow picture of 8 bits to sRGB. With no profile, the picture is in Lab."""
    from PIL import ImageCms

    source = ImageCms.ImageCmsProfile(
        io.BytesIO(profile) if profile else ImageCms.createProfile("LAB")
    )
    mode = "RGBA" if picture.mode == "RGBA" else "RGB"
    intent = ImageCms.Intent.RELATIVE_COLORIMETRIC
    return ImageCms.profileToProfile(picture, source, ImageCms.createProfile("sRGB"), intent, mode)


def from_profile(pixels: Array, profile: bytes | None) -> Array:
    """Applies an ICC profile. Gives sRGB codes, or linear light after a conversion of 16 bits."""
    from PIL import Image, ImageCms

    if not profile:
        return pixels
    pixels, grey = np.atleast_3d(pixels), profile[16:20] == b"GRAY"
    colours, alpha = np.split(pixels, [3 if pixels.shape[2] > 2 else 1], axis=2)
    colours = colours[..., :1] if grey else np.broadcast_to(colours, (*pixels.shape[:2], 3))

    def converted(codes: Array) -> Array:
        return np.asarray(as_srgb(Image.fromarray(codes[..., 0] if grey else codes), profile))

    probe = np.mgrid[:256:15, :256:15, :256:15].reshape(3, 1, -1).T.astype(np.uint8)
    probe = np.ascontiguousarray(probe[..., :1] if grey else probe)
    usual = linear_to_srgb(probe / 255) * 255 if pixels.dtype.kind == "f" else probe.astype(float)
    try:
        if np.abs(converted(probe) - usual).max() < 2.5:
            return pixels
    except (ImageCms.PyCMSError, OSError):
        warn("a picture's colour profile is damaged, so it is taken for sRGB")
        return pixels
    if pixels.dtype != np.uint8:
        with MissingExtraError.or_warn("a picture's colour profile is applied at 8 bits"):
            transform = require("imagecodecs", "hdr", "a profile at this depth").cms_transform
            light = transform(
                np.ascontiguousarray(_fractions(colours[..., 0] if grey else colours)),
                profile,
                srgb_profile(linear=True),
                colorspace="gray" if grey else "rgb",
                outcolorspace="rgb",
                intent=1,
            )
            return np.dstack([light, _fractions(alpha)])
        colours, alpha = (
            (_fractions(a).clip(0, 1) * 255 + 0.5).astype("u1") for a in (colours, alpha)
        )
    return np.dstack([converted(np.ascontiguousarray(colours)), alpha])


def of_profile(profile: bytes | None) -> ColourSpace | None:
    """An HDR picture's profile names its colour space in a cicp tag, which outranks the rest."""
    table = profile[132 : 132 + 12 * int.from_bytes(profile[128:132])] if profile else b""
    for start in range(0, len(table), 12):
        if profile and table[start : start + 4] == b"cicp":
            offset = int.from_bytes(table[start + 4 : start + 8])
            return colour_codes.of_cicp(profile[offset + 8], profile[offset + 9])
    return None


def of_png_tags(gamma: float | None, points: Sequence[float] | None) -> ColourSpace:
    """From gAMA and cHRM. A gamma of about 1 / 2.2 conventionally means sRGB."""
    primaries = (*points[2:], *points[:2]) if points else None  # PNG has white first
    is_other = gamma and abs(gamma - 0.4545) > 0.01
    return ColourSpace(primaries, colour_codes.gamma(1 / gamma) if gamma and is_other else None)


def in_srgb(pixels: Array, space: ColourSpace, name: object) -> Array:
    """Linear light with sRGB's primaries, or the same pixels if they need no conversion."""
    is_float = pixels.dtype.kind == "f"
    pixels = _finite(pixels, name) if is_float else pixels
    matrix = _matrix_to_srgb(space.primaries, name)
    if matrix is None and not (space.curve or space.is_narrow):
        return pixels
    pixels, curve = np.atleast_3d(pixels), space.curve or (None if is_float else srgb_to_linear)
    has_alpha = pixels.shape[2] in (2, 4)
    light = np.empty((*pixels.shape[:2], 3 + has_alpha), np.float32)
    for top in range(0, len(pixels), rows := max(_STRIP_PIXELS // pixels.shape[1], 1)):
        strip = light[top : top + rows]
        samples = _fractions(pixels[top : top + rows])
        colours = np.broadcast_to(
            samples[..., : pixels.shape[2] - has_alpha], (*strip.shape[:2], 3)
        )
        if space.is_narrow:
            levels = np.iinfo(pixels.dtype).max * 256 / (np.iinfo(pixels.dtype).max + 1)
            colours = (colours * levels - 16) / 219
        colours = curve(colours.clip(0)) if curve else colours
        strip[..., :3] = colours if matrix is None else colours @ matrix
        strip[..., 3:] = samples[..., -1:]
    return light


def _matrix_to_srgb(primaries: Sequence[float] | None, name: object) -> Array | None:
    """For rows of RGB. None if there is nothing to convert."""
    if primaries is None or (len(primaries) == 8 and np.allclose(primaries, SRGB, atol=2e-3)):
        return None
    with np.errstate(all="ignore"), contextlib.suppress(ValueError):  # LinAlgError is one
        matrix = np.linalg.solve(_to_d50(SRGB), _to_d50(primaries))
        if np.abs(matrix).max() < 100:
            return matrix.T.astype(np.float32)
    warn(f"the primaries that {name} states span no colour space, so they are taken for sRGB's")
    return None


def _finite(light: Array, name: object) -> Array:
    """Light that overflowed is taken for the picture's brightest, and white at least."""
    finite = np.isfinite(light)
    if finite.all():
        return light
    if missing := np.atleast_3d(np.isnan(light)).any(axis=2).mean():
        warn(f"{100 * missing:.3g}% of {name} is NaN, which is shown as black")
    return np.nan_to_num(light, posinf=float(light.max(initial=1, where=finite)), neginf=0)


def _fractions(samples: Array) -> Array:
    white = np.iinfo(samples.dtype).max if samples.dtype.kind == "u" else 1
    return samples.astype(np.float32) / np.float32(white)
