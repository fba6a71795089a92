// A sky of point stars.
//
// Each star is spread over a few pixels of the picture, not over a patch of sky, so lensing never
// smears it. Its flux is divided by the area of the footprint, so it brightens as it is magnified.
// One that would be brighter than a screen can show grows instead, up to its catalog's max_radius.
#pragma once
#include "sky/footprint.h"

namespace gpurt {

// `stars` holds planes of x, y, z, red, green and blue, sorted by cell of latitude and longitude.
// `cells` gives the first star of each cell.
INLINE Vec3 gather_stars(const Sky& sky, const StarCatalog& catalog, const Footprint& f,
                         const Mask& wanted) {
  const Real major = f.major * catalog.max_radius;
  // On a caustic the footprint has no width. A real star's size limits its magnification too.
  const Real minor = max(f.minor, f.major * 0.004f) * catalog.max_radius;
  const Vec3 major_axis = f.major_axis * (1 / major), minor_axis = f.minor_axis * (1 / minor);

  const SkyCoordinates at(f.centre);
  const int columns = 2 * catalog.cell_rows;
  const scalar per_radian = catalog.cell_rows / PI;
  const Real y = (at.latitude + PI / 2) * per_radian, x = (at.longitude + PI) * per_radian;
  const Real last_row = min(floor(y + major * per_radian), catalog.cell_rows - 1);
  const Real half_width = major * per_radian / max(at.cos_latitude - major, TINY);
  const Mask whole_row = half_width >= columns / 4;
  const Real west = select(whole_row, 0, floor(x - half_width));
  const Real east = select(whole_row, columns, floor(x + half_width) + 1);
  const Mask wraps = (west < 0) | (east > columns);
  const Int first_cell = to_int(clamp(select(west < 0, west + columns, west), 0, columns));
  const Int end_cell = to_int(clamp(select(east > columns, east - columns, east), 0, columns));

  const Real density = (4 / PI) / (major * minor);
  const scalar min_size = sky.star_radius / catalog.max_radius;
  Vec3 sum = {0, 0, 0};
  ROLLED for (Real row = max(floor(y - major * per_radian), 0);; row = row + 1) {
    const Mask in_row = wanted & (row <= last_row);
    if (!any(in_row)) break;
    const Int cells = to_int(select(in_row, row, 0)) * columns;
    const Real row_end = to_real(gather(catalog.cells + columns, cells));
    const Real row_size = row_end - to_real(gather(catalog.cells, cells));
    const Real end = to_real(gather(catalog.cells, cells + end_cell)) + select(wraps, row_size, 0);
    ROLLED for (Real k = to_real(gather(catalog.cells, cells + first_cell));; k = k + 1) {
      const Mask more = in_row & (k < end);
      if (!any(more)) break;
      const Int star = to_int(select(more, select(k < row_end, k, k - row_size), 0));
      const Vec3 offset = gather3(catalog.stars, catalog.star_count, star) - f.centre;
      const Real s = dot(offset, major_axis), t = dot(offset, minor_axis),
                 distance2 = s * s + t * t;
      const Mask seen = more & (distance2 < 1) & (dot(offset, offset) < 1);
      if (!any(seen)) continue;
      const Vec3 flux = gather3(catalog.stars + 3 * catalog.star_count, catalog.star_count, star);
      const Real inverse_area =
          1 /
          clamp(max_component(flux) * density * (sky.gain / sky.star_peak), min_size * min_size, 1);
      const Real falloff = max(1 - distance2 * inverse_area, 0);
      sum = select(seen, sum + flux * (falloff * falloff * falloff * inverse_area), sum);
    }
  }
  return sum * density;
}

// A pixel whose footprint holds too many stars to visit takes their mean radiance instead.
INLINE Vec3 star_light(const Sky& sky, const StarCatalog& catalog, const Footprint& f,
                       const Mask& visible) {
  const Real mean_weight =
      clamp(f.major * (2 * catalog.max_radius / catalog.max_search) - 1, f.mean_weight, 1);
  const Mask wanted = visible & (mean_weight < 1);
  const Vec3 mean = {catalog.mean[0], catalog.mean[1], catalog.mean[2]};
  return select(wanted, lerp(gather_stars(sky, catalog, f, wanted), mean, mean_weight), mean);
}

}  // namespace gpurt
