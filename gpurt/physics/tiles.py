"""Periodic tiles of bytes, which hold noise and small maps (kernels/simd/tile.h)."""

import numpy as np

from gpurt.physics import Array

TILE_COLUMNS, TILE_ROWS = 128, 512


def pack_tile(levels: Array) -> Array:
    """From levels of 0 to 255 by row and column, to words that hold each texel's four corners."""
    shifts = (0, 0), (0, -1), (-1, 0), (-1, -1)
    corners = [np.roll(levels.clip(0, 255).astype(np.uint8), s, axis=(0, 1)) for s in shifts]
    return np.stack(corners, axis=-1).view("<i4").ravel()


def sample_tile(tile: Array, row: Array, column: Array) -> Array:
    """Bilinear filtering, about the middle level."""
    top, left = np.floor(row), np.floor(column)
    word = tile[top.astype(int) % TILE_ROWS * TILE_COLUMNS + left.astype(int) % TILE_COLUMNS]
    corners = word.view(np.uint8).reshape(-1, 4).T.astype(float)
    above, below = corners[::2] + (column - left) * (corners[1::2] - corners[::2])
    return np.asarray(above + (row - top) * (below - above) - 127.5)
