// A sky of point stars.
//
// Each star is spread over a few pixels of the picture, not over a patch of sky, so lensing never
// smears it. Its flux is divided by the area of the footprint, so it brightens as it is magnified.
// One that would be brighter than a screen can show grows instead, up to its list's radius.
#pragma once
#include "sky/footprint.h"

namespace gpurt {

// `stars` holds planes of x, y, z, red, green and blue, sorted by cell of latitude and longitude.
// `cells` gives the first star of each cell.
INLINE Vec3 gather_stars(const Sky& sky, const Stars& list, const Footprint& f,
                         const Mask& wanted) {
  const Real major = f.major * list.radius;
  // On a caustic the footprint has no width. A real star's size limits its magnification too.
  const Real minor = larger(f.minor, f.major * 0.004f) * list.radius;
  const Vec3 along = f.along * (1 / major), across = f.across * (1 / minor);

  const Bearing at(f.centre);
  const int columns = 2 * list.cell_rows;
  const scalar per_radian = list.cell_rows / PI;
  const Real y = (at.latitude + PI / 2) * per_radian, x = (at.longitude + PI) * per_radian;
  const Real last_row = smaller(round_down(y + major * per_radian), list.cell_rows - 1);
  const Real reach = major * per_radian / larger(at.cos_latitude - major, TINY);
  const Mask whole_row = reach >= columns / 4;
  const Real west = select(whole_row, 0, round_down(x - reach));
  const Real east = select(whole_row, columns, round_down(x + reach) + 1);
  const Mask wraps = (west < 0) | (east > columns);
  const Int first_cell = to_int(clamp(select(west < 0, west + columns, west), 0, columns));
  const Int end_cell = to_int(clamp(select(east > columns, east - columns, east), 0, columns));

  const Real density = (4 / PI) / (major * minor);
  const scalar least = sky.star_radius / list.radius;
  Vec3 sum = {0, 0, 0};
  ROLLED for (Real row = larger(round_down(y - major * per_radian), 0);; row = row + 1) {
    const Mask in_row = wanted & (row <= last_row);
    if (!any(in_row)) break;
    const Int cells = to_int(select(in_row, row, 0)) * columns;
    const Real row_end = to_real(gather(list.cells + columns, cells));
    const Real row_size = row_end - to_real(gather(list.cells, cells));
    const Real end = to_real(gather(list.cells, cells + end_cell)) + select(wraps, row_size, 0);
    ROLLED for (Real k = to_real(gather(list.cells, cells + first_cell));; k = k + 1) {
      const Mask more = in_row & (k < end);
      if (!any(more)) break;
      const Int star = to_int(select(more, select(k < row_end, k, k - row_size), 0));
      const Vec3 offset = gather3(list.stars, list.count, star) - f.centre;
      const Real s = dot(offset, along), t = dot(offset, across), out = s * s + t * t;
      const Mask seen = more & (out < 1) & (dot(offset, offset) < 1);
      if (!any(seen)) continue;
      const Vec3 flux = gather3(list.stars + 3 * list.count, list.count, star);
      const Real narrowing =
          1 / clamp(largest(flux) * density * (sky.gain / sky.star_peak), least * least, 1);
      const Real left = larger(1 - out * narrowing, 0);
      sum = select(seen, sum + flux * (left * left * left * narrowing), sum);
    }
  }
  return sum * density;
}

// Where a pixel sees too many stars to count, it takes their mean.
INLINE Vec3 starlight(const Sky& sky, const Stars& list, const Footprint& f, const Mask& open) {
  const Real blurred = clamp(f.major * (2 * list.radius / list.reach) - 1, f.blurred, 1);
  const Mask wanted = open & (blurred < 1);
  const Vec3 mean = {list.mean[0], list.mean[1], list.mean[2]};
  return select(wanted, mix(gather_stars(sky, list, f, wanted), mean, blurred), mean);
}

}  // namespace gpurt
