// Periodic tiles of bytes, which hold noise and small maps (gpurt/physics/tiles.py).
#pragma once
#include "simd/math.h"

namespace gpurt {

constexpr int TILE_COLUMNS = 128, TILE_ROWS = 512, TILE_WORDS = TILE_COLUMNS * TILE_ROWS;

// Bilinear filtering. A texel's word holds its four corners as bytes, so one gather is enough.
INLINE Real sample_tile(const int* tile, const Real& row, const Real& column) {
  const Real top = floor(row), left = floor(column), t = column - left;
  const Int y = to_int(top) & (TILE_ROWS - 1), x = to_int(left) & (TILE_COLUMNS - 1);
  const Int word = gather(tile, y * TILE_COLUMNS + x);
  const Real above = lerp(to_real(word & 255), to_real((word >> 8) & 255), t);
  const Real below = lerp(to_real((word >> 16) & 255), to_real((word >> 24) & 255), t);
  return lerp(above, below, row - top) - 127.5f;
}

}  // namespace gpurt
