"""From hits to light, and from light to pixels (kernels/light/shading.h and develop.cpp)."""

import numpy as np

from gpurt.backends.crossing import Crossing
from gpurt.backends.params import OPEN, SKY, Display, Palette, Table
from gpurt.physics import Array


def look_up(table: Table, x: Array, channel: int | slice = 0) -> Array:
    inside = np.fmin(np.fmax(x, table.low), table.high).astype(np.float32)
    bits = inside.view(np.int32) - np.float32(table.low).view(np.int32)
    node = bits >> table.shift
    share = (bits & (1 << table.shift) - 1).astype(np.float32) / (1 << table.shift)
    values = table.values[channel]
    below = values.take(node, axis=-1)
    found: Array = below + share * (values.take(node + 1, axis=-1) - below)
    return found


def shade(palette: Palette, hits: Crossing, r_in: float, boost: Array | float = 1) -> Array:
    """The linear light of some hits."""
    emitted = look_up(palette.profile, hits.radius - r_in) * boost
    light = look_up(palette.colour, hits.redshift * emitted, slice(None))
    light *= palette.tints.take(hits.order, axis=0).T
    if palette.limb.size:
        light *= look_up(palette.limb, 1 + hits.emission_cosine)
    return light


def develop(display: Display, light: Array) -> Array:
    shape, light = light.shape[1:], light.reshape(len(light), -1)
    # Most of a picture is often empty, and all empty pixels look alike.
    lit = np.flatnonzero(light.any(axis=0))
    pixels = np.tile(_pixels(display, np.zeros((len(light), 1), np.float32)), (light.shape[1], 1))
    pixels[lit] = _pixels(display, light.take(lit, axis=1))
    return pixels.reshape(*shape, display.channels)


def _pixels(display: Display, light: Array) -> Array:
    shown = np.array([look_up(display.tone, light[channel], channel) for channel in range(3)])
    if display.sky:  # it is a finished picture already, so it joins after the tone curve
        shown += light[SKY]
    codes, white = look_up(display.encoding, shown), (1 << display.depth) - 1
    if display.alpha:  # viewers blend the codes, not the light
        covered = np.clip(np.maximum(1 - light[OPEN], codes.max(axis=0)), 0, 1)
        alpha = np.floor(covered * white + 0.5) / white
        codes = np.vstack([np.minimum(codes / np.maximum(alpha, 1 / white), 1), alpha])
    pixels: Array = (codes.T * white + 0.5).astype(f"u{display.depth // 8}")
    return pixels
