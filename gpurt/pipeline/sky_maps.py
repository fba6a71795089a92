"""Turns an equirectangular picture into a pyramid of ever coarser levels, for filtering."""

import functools
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from gpurt.backends.numpy.sky import unpack_texels
from gpurt.backends.params import Sky
from gpurt.formats.pictures import read_picture
from gpurt.physics import Array
from gpurt.physics.colour import srgb_to_linear
from gpurt.system.machine import usable_cores

_STRIP_TEXELS = 1 << 16
_BRIGHTEST = 1e15  # which leaves room for any exposure


def picture_sky(path: Path) -> Sky:
    pixels = read_picture(path)
    sizes = [pixels.shape[:2]]
    while sizes[-1][0] > 1:
        sizes.append(((sizes[-1][0] + 1) // 2, (sizes[-1][1] + 1) // 2))
    starts = np.cumsum([0] + [height * width for height, width in sizes])
    texels = np.empty(starts[-1], np.int32 if pixels.dtype == np.uint8 else np.int64)
    levels = [
        part.reshape(size) for part, size in zip(np.split(texels, starts[1:-1]), sizes, strict=True)
    ]

    with ThreadPoolExecutor(usable_cores()) as pool:

        def fill(level: Array, make: Callable[[int, int], Array]) -> None:
            rows = max(_STRIP_TEXELS // level.shape[1], 1)

            def strip(top: int) -> None:
                level[top : top + rows] = make(top, min(top + rows, len(level)))

            list(pool.map(strip, range(0, len(level), rows)))

        fill(levels[0], lambda top, end: _texels_of(pixels[top:end], texels.dtype))
        for fine, coarse in itertools.pairwise(levels):
            fill(coarse, functools.partial(_halve, fine, coarse.shape))
        small = next(level for level in levels if len(level) <= 64)
        mean = np.average(
            unpack_texels(small).mean(axis=2), axis=1, weights=_row_widths(len(small))
        )
        list(pool.map(_even_out_poles, levels))

    table = [(start, width, height) for start, (height, width) in zip(starts, sizes, strict=False)]
    return Sky(
        "picture",
        tuple(mean.tolist()),
        texels=texels,
        levels=np.array(table, np.int32),
        level_count=len(levels),
        texel=math.pi / len(pixels),
    )


def _pack(light: Array, kind: Any = np.int32) -> Array:
    """As kernels/sky/map.h says. Only deep texels hold light that is brighter than white."""
    if kind == np.int64:
        floats = (light.clip(0, _BRIGHTEST).astype(np.float32) + np.float32(0)).view(np.int32)
        red, green, blue = (floats.astype(np.int64) + 512) >> 10
        deep: Array = red << 11 | blue >> 10 | green << 43 | (blue & 1023) << 32
        return deep
    light = light.clip(0, 1)
    red, green, blue = np.sqrt(light)
    words: Array = (red * 2047 + 0.5).astype(np.int32)
    words |= (green * 2047 + 0.5).astype(np.int32) << 11
    words |= (blue * 1023 + 0.5).astype(np.int32) << 22
    return words


@functools.cache
def _decoding(dtype: np.dtype[np.integer]) -> tuple[Array, Array]:
    """Each code's linear light, and its bits in a texel for each channel."""
    light = srgb_to_linear(np.linspace(0, 1, np.iinfo(dtype).max + 1)).astype(np.float32)
    return light, _pack(np.eye(3, dtype=np.float32)[:, :, None] * light)


def _texels_of(pixels: Array, kind: Any) -> Array:
    channels = np.moveaxis(pixels, -1, 0)
    if pixels.dtype.kind == "f":
        light, opaque = np.nan_to_num(channels[:3].clip(0, None).astype(np.float32), posinf=0), 1
    elif len(channels) == 3 and kind == np.int32:
        red, green, blue = map(np.take, _decoding(pixels.dtype)[1], channels)
        words: Array = red | green | blue
        return words
    else:
        light, opaque = _decoding(pixels.dtype)[0][channels[:3]], np.iinfo(pixels.dtype).max
    if len(channels) == 4:  # what is clear shows black
        light = light * np.nan_to_num(channels[3] / opaque)
    return _pack(light, kind)


def _halve(fine: Array, shape: tuple[int, ...], top: int, end: int) -> Array:
    """Some rows of the next level, averaged in linear light."""
    height, width = fine.shape
    if not (height % 2 or width % 2):
        light = unpack_texels(fine[2 * top : 2 * end])
        light = light[:, ::2] + light[:, 1::2]
        return _pack((light[:, :, ::2] + light[:, :, 1::2]) * 0.25, fine.dtype)
    scale = height / shape[0]
    first = max(int(top * scale) - 2, 0)
    box = (0, top * scale - first, width, min(end * scale, height) - first)
    smaller = [
        Image.fromarray(channel).resize((shape[1], end - top), Image.Resampling.BILINEAR, box)
        for channel in unpack_texels(fine[first : int(end * scale) + 3])
    ]
    return _pack(np.array(smaller), fine.dtype)


def _row_widths(height: int) -> Array:
    return np.sin((np.arange(height) + 0.5) * np.pi / height)


def _even_out_poles(level: Array) -> None:
    """Towards the poles texels grow narrow. Average along each row until they count as square."""
    height, width = level.shape
    narrowness = width / (2 * height * _row_widths(height))
    reaches = np.minimum((narrowness - 1) // 2, width // 2).astype(int)
    for reach in np.unique(reaches[reaches > 0]).tolist():
        chosen = np.flatnonzero(reaches == reach)
        for rows in np.array_split(chosen, -(-chosen.size * width // _STRIP_TEXELS)):
            wrapped = np.pad(level[rows], ((0, 0), (reach + 1, reach)), mode="wrap")
            sums = unpack_texels(wrapped).cumsum(axis=2, dtype=float)
            means = (sums[:, :, 2 * reach + 1 :] - sums[:, :, :width]) / (2 * reach + 1)
            level[rows] = _pack(means.astype(np.float32), level.dtype)
