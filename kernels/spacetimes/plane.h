// A ray that keeps to one plane through the hole, and leaves the camera towards (x, y).
#pragma once
#include "spacetimes/camera.h"

namespace gpurt {

// The angle that it sweeps to the disk's plane. b is the length of (x, y).
INLINE Real angle_to_disk(const Camera& c, const Real& y, const Real& b) {
  if (c.cos_i == 0) return PI;
  const scalar side = c.cos_i < 0 ? -1 : 1;
  return angle_of(y * (-side * c.sin_i), b * (side * c.cos_i));
}

// The two planes meet in one line, whose two ends the crossings take in turn.
INLINE Real azimuth_of_node(const Camera& c, const Real& x, const Real& y, int order) {
  if (c.cos_i == 0) return order % 2 ? PI : 0;
  const scalar end = order % 2 ? -1 : 1, side = c.cos_i < 0 ? -end : end;
  return angle_of(y * -side, x * (side * c.cos_i));
}

}  // namespace gpurt
