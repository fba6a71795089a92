"""The two formats of a sky's texels, which kernels/sky/map.h decodes.

An int32 holds the square roots of red, green and blue in 11, 11 and 10 bits. An int64 holds the top
21 bits of a float for each, and so light that is brighter than white.
"""

from typing import Any

import numpy as np

from gpurt.physics import Array

_BRIGHTEST = 1e15  # which leaves room for any exposure


def pack_texels(light: Array, dtype: Any = np.int32) -> Array:
    """From linear light, with red, green and blue along the first axis."""
    if dtype == np.int64:
        floats = (light.clip(0, _BRIGHTEST).astype(np.float32) + np.float32(0)).view(np.int32)
        red, green, blue = (floats.astype(np.int64) + 512) >> 10
        return np.asarray(red << 11 | blue >> 10 | green << 43 | (blue & 1023) << 32)
    red, green, blue = np.sqrt(light.clip(0, 1))
    words: Array = (red * 2047 + 0.5).astype(np.int32)
    words |= (green * 2047 + 0.5).astype(np.int32) << 11
    words |= (blue * 1023 + 0.5).astype(np.int32) << 22
    return words


def unpack_texels(words: Array) -> Array:
    if words.dtype == np.int64:
        first, second = words.astype(np.int32), (words >> 32).astype(np.int32)
        blue = (first & 2047) << 20 | (second & 1023) << 10
        return np.array([first >> 1 & 0x7FFFFC00, second >> 1 & 0x7FFFFC00, blue]).view(np.float32)
    roots = np.array([words & 2047, words >> 11 & 2047, words >> 22 & 1023], np.float32)
    roots[:2] /= 2047
    roots[2] /= 1023
    return roots * roots
