"""Turns an equirectangular picture into a mipmap, for filtering."""

import functools
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from gpurt.backends.params import Sky
from gpurt.formats.pictures import read_picture
from gpurt.physics import Array
from gpurt.physics.colour import srgb_to_linear
from gpurt.physics.table import read_only
from gpurt.physics.texels import pack_texels, unpack_texels
from gpurt.system.machine import usable_cores

_STRIP_TEXELS = 1 << 16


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
        texels=read_only(texels),
        levels=read_only(np.array(table, np.int32)),
        level_count=len(levels),
        texel_angle=math.pi / len(pixels),
    )


@functools.cache
def _decoding(dtype: np.dtype[np.integer]) -> tuple[Array, Array]:
    """Each code's linear light, and its bits in a texel for each channel."""
    light = srgb_to_linear(np.linspace(0, 1, np.iinfo(dtype).max + 1)).astype(np.float32)
    return light, pack_texels(np.eye(3, dtype=np.float32)[:, :, None] * light)


def _texels_of(pixels: Array, dtype: Any) -> Array:
    channels = np.moveaxis(pixels, -1, 0)
    if pixels.dtype.kind == "f":
        light, opaque = channels[:3].clip(0, None).astype(np.float32), 1
    elif len(channels) == 3 and dtype == np.int32:
        red, green, blue = map(np.take, _decoding(pixels.dtype)[1], channels)
        words: Array = red | green | blue
        return words
    else:
        light, opaque = _decoding(pixels.dtype)[0][channels[:3]], np.iinfo(pixels.dtype).max
    if len(channels) == 4:  # transparent pixels show black
        light = light * (channels[3] / opaque)
    return pack_texels(light, dtype)


def _halve(fine: Array, shape: tuple[int, ...], top: int, end: int) -> Array:
    """Some rows of the next level, averaged in linear light."""
    height, width = fine.shape
    if not (height % 2 or width % 2):
        light = unpack_texels(fine[2 * top : 2 * end])
        light = light[:, ::2] + light[:, 1::2]
        return pack_texels((light[:, :, ::2] + light[:, :, 1::2]) * 0.25, fine.dtype)
    scale = height / shape[0]
    first = max(int(top * scale) - 2, 0)
    box = (0, top * scale - first, width, min(end * scale, height) - first)
    smaller = [
        Image.fromarray(channel).resize((shape[1], end - top), Image.Resampling.BILINEAR, box)
        for channel in unpack_texels(fine[first : int(end * scale) + 3])
    ]
    return pack_texels(np.array(smaller), fine.dtype)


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
            level[rows] = pack_texels(means.astype(np.float32), level.dtype)
