"""From a picture's linear light to its pixels (kernels/entry/tonemap.cpp)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.table import Table

# The planes of a picture's light: the disk's red, green and blue; the fraction of each pixel in
# which the background is visible; and the sky's red, green and blue.
RGB, BACKGROUND, SKY = slice(0, 3), 3, slice(4, 7)

_LOG_WHITE = 64  # the light at which the logarithmic curve reaches white

# From linear light to a screen's. Each is straight in the shadows, with a slope of 1.
TONE_CURVES: dict[str, Callable[[Array], Array]] = {
    "exponential": lambda light: -np.expm1(-light),
    "reinhard": lambda light: light / (1 + light),
    "logarithmic": lambda light: np.minimum(np.log1p(5.9 * light) / np.log1p(5.9 * _LOG_WHITE), 1),
}

# The R2 sequence (Roberts 2018), in 65536ths of a level for each column and for each row.
_DITHER_STEPS = 49471, 37345


class Display(NamedTuple):
    """A pixel is encoding(tone(light) + sky), in `depth` bits a channel."""

    tone: Table
    encoding: Table
    depth: int
    alpha: bool
    sky: bool
    dither: bool = False  # whether the threshold of rounding varies from pixel to pixel

    @property
    def channels(self) -> int:
        return 4 if self.alpha else 3

    def tonemap(self, light: Array, top: int = 0) -> Array:
        """Pixels with the channels last, from light by plane, row and column. `top` is the number
        of its first row in the picture."""
        shown = np.array([self.tone.lookup(plane, c) for c, plane in enumerate(light[RGB])])
        if self.sky:  # it is display-referred already, so it is added after the tone curve
            shown += light[SKY]
        codes, white = self.encoding.lookup(shown), (1 << self.depth) - 1
        if self.alpha:  # viewers blend encoded values, not linear light
            covered = np.clip(np.maximum(1 - light[BACKGROUND], codes.max(axis=0)), 0, 1)
            alpha = np.floor(covered * white + 0.5) / white
            codes = np.array([*np.minimum(codes / np.maximum(alpha, 1 / white), 1), alpha])
        levels = codes * white
        levels[RGB] += _thresholds(top, *light.shape[1:]) if self.dither else 0.5
        levels[RGB.stop :] += 0.5
        return np.ascontiguousarray(np.moveaxis(levels, 0, -1), f"u{self.depth // 8}")


def _thresholds(top: int, height: int, width: int) -> Array:
    """An ordered dither, even between 0 and 1. Black stays black, and white stays white."""
    row, column = np.ogrid[top : top + height, :width]
    steps = (column * _DITHER_STEPS[0] + row * _DITHER_STEPS[1]) & 0xFFFF
    return np.asarray(((steps >> 10) + 0.5) / 64)
