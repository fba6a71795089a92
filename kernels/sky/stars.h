// A sky of point stars.
//
// Each star is spread over a few pixels of the picture, not over a patch of sky, so lensing never
// smears it. Its flux is divided by the area of the footprint, so it brightens as it is magnified.
// One that would be brighter than a screen can show grows instead, up to its catalog's max_radius.
#pragma once
#include "sky/footprint.h"

namespace gpurt {

constexpr scalar LONGEST_REACH = 0.6f;  // the sine of the largest angle at which a star counts
constexpr scalar BOX_WIDTH = 0.55f;     // of a box with the variance of a star's profile
constexpr scalar SHARPEST_STAR = 1.6f;  // its radius in pixels
constexpr int BLOCK = 8;  // cells a side. The catalog is sorted by block, and then by cell.

// The ellipse of sky whose stars reach a pixel. Beside the shadow a pixel spans so much sky that
// the stars there are drawn smaller, which bounds the search.
struct StarKernel {
  Real radius;  // of the largest star, in pixels
  Real major;   // the half axis
  Real widest;  // the largest minor half axis

  INLINE StarKernel(const StarCatalog& catalog, const Footprint& f)
      : radius(clamp(LONGEST_REACH / f.major, SHARPEST_STAR, catalog.max_radius)),
        major(min(f.major * radius, LONGEST_REACH)),
        widest(max(minor_at(f, major), minor_at(f, -major))) {}

  // A star is magnified as the sky is at its own place, s along the major axis, and not as at the
  // pixel's. On a caustic the footprint has no width; a real star's size limits that too.
  INLINE Real minor_at(const Footprint& f, const Real& s) const {
    return max(abs(fma(f.taper, s, f.minor)), min(f.major * 0.004f, scalar(2e-5))) * radius;
  }
};

// Calls visit(k) for each k from first to end that passes the test. A CPU would often mispredict
// that branch, so it first gathers the answers as bits.
template <class Test, class Visit>
INLINE void for_each_where(int first, int end, const Test& test, const Visit& visit) {
#ifdef ON_DEVICE
  ROLLED for (int k = first; k < end; ++k) {
    if (test(k)) visit(k);
  }
#else
  for (; first < end; first += 32) {
    unsigned passed = 0;
    for (int k = end - first < 32 ? end : first + 32; k-- > first;) passed = 2 * passed + test(k);
    for (; passed; passed &= passed - 1) visit(first + __builtin_ctz(passed));
  }
#endif
}

// A rectangle of the catalog's cells, or of its blocks. The ends are excluded.
struct CellRange {
  int south, north, west, east;

  INLINE int area() const { return (north - south) * (east - west); }
  INLINE CellRange blocks() const {
    return {south / BLOCK, (north + BLOCK - 1) / BLOCK, west / BLOCK, (east + BLOCK - 1) / BLOCK};
  }
  INLINE CellRange within_block(int row, int column) const {
    const auto held = [](int cell, int block) LAMBDA {
      return cell<block * BLOCK ? block * BLOCK : cell>(block + 1) * BLOCK ? (block + 1) * BLOCK
                                                                           : cell;
    };
    return {held(south, row), held(north, row), held(west, column), held(east, column)};
  }
};

// The cells of latitude and longitude that the ellipse of any wanted lane can reach.
INLINE CellRange cells_in_reach(const StarCatalog& catalog, const SkyCoordinates& at,
                                const StarKernel& kernel, const Mask& wanted) {
  const int rows = catalog.cell_rows, columns = 2 * rows;
  const scalar per_radian = rows / PI;
  // The second factor bounds an angle over its sine.
  const Real longest = max(kernel.major, kernel.widest), reach = longest * fma(longest, longest, 1);
  const Real y = (at.latitude + PI / 2) * per_radian, x = (at.longitude + PI) * per_radian;
  const Real half_height = reach * per_radian;
  const Real half_width = half_height / max(at.cos_latitude - reach, TINY);
  const Mask wraps = (x - half_width < 0) | (x + half_width >= columns);
  return {min_over_lanes(wanted, max(y - half_height, 0)),
          rows - min_over_lanes(wanted, max(rows - y - half_height, 0)),
          min_over_lanes(wanted, select(wraps, 0, x - half_width)),
          columns - min_over_lanes(wanted, select(wraps, 0, columns - x - half_width))};
}

// Calls visit(star) for every star in the lanes' ellipses, and for a few others. This is packet
// traversal: the lanes search together, so a star is read once for all of them. They pass over each
// block, cell and star that meets no lane's ellipse. Each meets its stars in the catalog's order.
template <class Visit>
INLINE void for_stars_near(const StarCatalog& catalog, const Footprint& f, const SkyCoordinates& at,
                           const StarKernel& kernel, const Mask& wanted, const Visit& visit) {
  const int rows = catalog.cell_rows, count = catalog.star_count;
  const Real major = select(wanted, kernel.major, -1);
  // Whether a ball meets the rectangle round an ellipse, or the one opposite on the sphere.
  const auto meets = [&](const Vec3& middle, scalar radius) LAMBDA {
    return any((abs(dot(middle, f.minor_axis)) < kernel.widest + radius) &
               (abs(dot(middle, f.major_axis)) < major + radius));
  };
  // The same for a square of so many cells a side, which are counted in such squares.
  const auto meets_square = [&](int row, int column, int side) LAMBDA {
    const float* const cosines = catalog.cell_angles;
    const float* const sines = cosines + 4 * rows;
    const int latitude = (2 * row + 1) * side + rows, longitude = (2 * column + 1) * side;
    const scalar level = cosines[latitude];
    return meets({-level * cosines[longitude], level * sines[longitude], sines[latitude]},
                 scalar(0.71) * PI / rows * side);
  };

  const CellRange all = cells_in_reach(catalog, at, kernel, wanted), blocks = all.blocks();
  const bool is_wide = all.area() > 4;
  ROLLED for (int block_row = blocks.south; block_row < blocks.north; ++block_row) {
    const auto meets_block = [&](int block) LAMBDA {
      return !is_wide || meets_square(block_row, block, BLOCK);
    };
    for_each_where(blocks.west, blocks.east, meets_block, [&](int block) LAMBDA {
      const CellRange some = all.within_block(block_row, block);
      ROLLED for (int row = some.south; row < some.north; ++row) {
        int west = some.west, east = some.east;
        if (is_wide) {
          west = some.east, east = some.west;
          ROLLED for (int column = some.west; column < some.east; ++column) {
            const bool met = meets_square(row, column, 1);
            west = met && column < west ? column : west;
            east = met ? column + 1 : east;
          }
        }
        const int* const cells =
            catalog.cells + ((block_row * 2 * rows + block * BLOCK + row % BLOCK) - block) * BLOCK;
        const auto meets_star = [&](int index) LAMBDA {
          const float* const star = catalog.stars + index;
          return meets({star[0], star[count], star[2 * count]}, scalar(1e-6));
        };
        for_each_where(cells[west], cells[east], meets_star, visit);
      }
    });
  }
}

// `stars` holds planes of x, y, z, red, green and blue.
INLINE Vec3 gather_stars(const Sky& sky, const StarCatalog& catalog, const Footprint& f,
                         const SkyCoordinates& centre, const StarKernel& kernel,
                         const Mask& wanted) {
  Vec3 sum = {0, 0, 0};
  if (!any(wanted)) return sum;
  const int count = catalog.star_count;
  for_stars_near(catalog, f, centre, kernel, wanted, [&](int index) LAMBDA {
    const float* const star = catalog.stars + index;
    const Vec3 offset = Vec3{star[0], star[count], star[2 * count]} - f.centre;
    const Real along = dot(offset, f.major_axis), across = dot(offset, f.minor_axis);
    const Real minor = kernel.minor_at(f, along), product = kernel.major * minor;
    const Real inverse = 1 / product, density = (4 / PI) * inverse;
    const Real s = along * minor, t = across * kernel.major;
    const Real distance2 = fma(s, s, t * t) * (inverse * inverse);
    const Mask seen = wanted & (distance2 < 1) & (dot(offset, offset) < 1);
    const Vec3 flux = {star[3 * count], star[4 * count], star[5 * count]};
    const Real min_size = min(sky.star_radius / kernel.radius, 1);
    const Real peak = max_component(flux) * density * (sky.gain / sky.star_peak);
    const Real inverse_area = 1 / clamp(peak, min_size * min_size, 1);
    const Real falloff = max(1 - distance2 * inverse_area, 0);
    sum = select(seen, sum + flux * (falloff * falloff * falloff * inverse_area * density), sum);
  });
  return sum;
}

// The expected number of stars in the ellipse, over that of an even sky. z is the sine of the
// latitude from the band, whose stars have an even distribution in tanh(atanh(z) / band_width).
INLINE Real relative_density(const Sky& sky, const Footprint& f, const StarKernel& kernel) {
  const Vec3 pole = {sky.band_pole[0], sky.band_pole[1], sky.band_pole[2]};
  const Real spread =
      hypot(kernel.major * dot(f.major_axis, pole), kernel.widest * dot(f.minor_axis, pole));
  const Real middle = dot(f.centre, pole), half = max(spread * BOX_WIDTH, scalar(1e-3));
  const auto fraction_above = [&](const Real& z) LAMBDA {
    const Real held = clamp(z, scalar(-0.9), scalar(0.9));
    return 1 / (1 + exp(log((1 + held) / (1 - held)) * (1 / sky.band_width)));
  };
  const Real in_band = (fraction_above(middle - half) - fraction_above(middle + half)) / half;
  return fma(in_band - 1, sky.band_fraction, 1);
}

// A pixel whose ellipse holds too many stars to visit takes their expected radiance instead.
INLINE Vec3 star_light(const Sky& sky, const StarCatalog& catalog, const Footprint& f,
                       const SkyCoordinates& centre, const Mask& visible) {
  const StarKernel kernel(catalog, f);
  // The ellipse's mean radius in halves of max_search, squared. From 1 to 4 the two are blended.
  const Real size2 = kernel.major * kernel.widest * (4 / (catalog.max_search * catalog.max_search));
  const Mask wanted = visible & (size2 < 4) & (f.mean_weight < 1);
  const Vec3 mean = {catalog.mean[0], catalog.mean[1], catalog.mean[2]};
  Vec3 light = gather_stars(sky, catalog, f, centre, kernel, wanted);
  if (any(visible & (size2 > 1))) {
    const Vec3 expected = mean * relative_density(sky, f, kernel);
    light = select(size2 > 1, lerp(light, expected, min(sqrt(size2) - 1, 1)), light);
  }
  return select(f.mean_weight < 1, lerp(light, mean, f.mean_weight), mean);
}

}  // namespace gpurt
