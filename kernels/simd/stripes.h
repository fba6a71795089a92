// Stripes under a box filter, of which the grid and the checkerboard are made.
#pragma once
#include "simd/math.h"

namespace gpurt {

// The fraction of x +- width / 2 that lies in stripes from each whole number to `duty` above it.
INLINE Real stripes(const Real& x, const Real& width, scalar duty) {
  const Real low = x - floor(x) - width * 0.5f, high = low + width;
  const Real below = floor(low), above = floor(high);
  return clamp(((above - below) * duty + min(high - above, duty) - min(low - below, duty)) / width,
               0, 1);
}

}  // namespace gpurt
