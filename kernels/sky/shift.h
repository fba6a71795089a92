// The change of the sky's light with its redshift g. A black body at T is seen as one at g T, so a
// table of black bodies gives a star's. gpurt/compile/sky_shift.py makes the tables.
#pragma once
#include "simd/table.h"

namespace gpurt {

constexpr int LARGEST_FACTOR = 3;  // the row of SkyShift.factors with the most for any star

INLINE Vec3 lookup_colour(const Table& table, const Real& x) {
  const TablePosition at(table, x);
  return {at.read(table, RED), at.read(table, GREEN), at.read(table, BLUE)};
}

// Of a map's colour, or of the mean light of many stars.
INLINE Vec3 shifted(const Sky& sky, const Vec3& colour, const Real& g) {
  if (!SKY_SHIFT) return colour;
  const Vec3 factor = lookup_colour(sky.shift.factors, g);
  return {colour.x * factor.x, colour.y * factor.y, colour.z * factor.z};
}

}  // namespace gpurt
