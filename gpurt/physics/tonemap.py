"""From a picture's linear light to its pixels (kernels/entry/tonemap.cpp)."""

from typing import NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.table import Table

# The planes of a picture's light: the disk's red, green and blue; the fraction of each pixel in
# which the background is visible; and the sky's red, green and blue.
RGB, BACKGROUND, SKY = slice(0, 3), 3, slice(4, 7)


class Display(NamedTuple):
    """A pixel is encoding(tone(light) + sky), in `depth` bits a channel."""

    tone: Table
    encoding: Table
    depth: int
    alpha: bool
    sky: bool

    @property
    def channels(self) -> int:
        return 4 if self.alpha else 3

    def tonemap(self, light: Array) -> Array:
        """Pixels with the channels last, from light with the planes first."""
        shown = np.array([self.tone.lookup(plane, c) for c, plane in enumerate(light[RGB])])
        if self.sky:  # it is display-referred already, so it is added after the tone curve
            shown += light[SKY]
        codes, white = self.encoding.lookup(shown), (1 << self.depth) - 1
        if self.alpha:  # viewers blend encoded values, not linear light
            covered = np.clip(np.maximum(1 - light[BACKGROUND], codes.max(axis=0)), 0, 1)
            alpha = np.floor(covered * white + 0.5) / white
            codes = np.array([*np.minimum(codes / np.maximum(alpha, 1 / white), 1), alpha])
        return np.ascontiguousarray(np.moveaxis(codes, 0, -1) * white + 0.5, f"u{self.depth // 8}")
