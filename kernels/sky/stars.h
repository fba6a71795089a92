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

// Calls visit(lanes, star) for every star within `reach` of a direction, and for some others.
// `cells` gives the first star of each cell of latitude and longitude.
template <class Visit>
INLINE void for_stars_near(const StarCatalog& catalog, const SkyCoordinates& at, const Real& reach,
                           const Mask& wanted, const Visit& visit) {
  const int columns = 2 * catalog.cell_rows;
  const scalar per_radian = catalog.cell_rows / PI;
  const Real y = (at.latitude + PI / 2) * per_radian, x = (at.longitude + PI) * per_radian;
  const Real last_row = min(floor(y + reach * per_radian), catalog.cell_rows - 1);
  const Real half_width = reach * per_radian / max(at.cos_latitude - reach, TINY);
  const Mask whole_row = half_width >= columns / 4;
  const Real west = select(whole_row, 0, floor(x - half_width));
  const Real east = select(whole_row, columns, floor(x + half_width) + 1);
  const Mask wraps = (west < 0) | (east > columns);
  const Int first_cell = to_int(clamp(select(west < 0, west + columns, west), 0, columns));
  const Int end_cell = to_int(clamp(select(east > columns, east - columns, east), 0, columns));

  ROLLED for (Real row = max(floor(y - reach * per_radian), 0);; row = row + 1) {
    const Mask in_row = wanted & (row <= last_row);
    if (!any(in_row)) break;
    const Int cells = to_int(select(in_row, row, 0)) * columns;
    const Real row_end = to_real(gather(catalog.cells + columns, cells));
    const Real row_size = row_end - to_real(gather(catalog.cells, cells));
    const Real end = to_real(gather(catalog.cells, cells + end_cell)) + select(wraps, row_size, 0);
    ROLLED for (Real k = to_real(gather(catalog.cells, cells + first_cell));; k = k + 1) {
      const Mask more = in_row & (k < end);
      if (!any(more)) break;
      visit(more, to_int(select(more, select(k < row_end, k, k - row_size), 0)));
    }
  }
}

// `stars` holds planes of x, y, z, red, green and blue. A long ellipse is searched slice by slice.
INLINE Vec3 gather_stars(const Sky& sky, const StarCatalog& catalog, const Footprint& f,
                         const SkyCoordinates& centre, const StarKernel& kernel,
                         const Mask& wanted) {
  const Real thickest = max(kernel.widest, 1.5f * PI / catalog.cell_rows);
  const Real arc = fma(kernel.major, kernel.major, 1);  // bounds an angle over its sine
  SkyCoordinates at = centre;
  Real slices = 1, half = kernel.major, reach = max(kernel.major, kernel.widest) * arc;
  const bool is_sliced = any(wanted & (kernel.major > thickest));
  if (is_sliced) {
    slices = max(ceil(kernel.major / thickest), 1);
    half = kernel.major / slices;
    reach = min(reach, hypot(half, kernel.widest) * arc);
  }
  Vec3 sum = {0, 0, 0};
  ROLLED for (int slice = 0; any(wanted & (slices > slice)); ++slice) {
    const Real first = fma(half, 2 * slice, -kernel.major);
    const Real last = fma(half, 2 * slice + 2, -kernel.major), middle = first + half;
    if (is_sliced)
      at = SkyCoordinates(f.centre * sqrt(1 - middle * middle) + f.major_axis * middle);
    const auto add = [&](const Mask& lanes, const Int& star) LAMBDA {
      const Vec3 offset = gather3(catalog.stars, catalog.star_count, star) - f.centre;
      const Real along = dot(offset, f.major_axis), across = dot(offset, f.minor_axis);
      const Real minor = kernel.minor_at(f, along), product = kernel.major * minor;
      // The ellipse's equation times product^2, so that a star outside it costs no division.
      const Real s = along * minor, t = across * kernel.major, scaled2 = fma(s, s, t * t);
      const Mask seen = lanes & (along >= first) & (along < last) & (scaled2 < product * product) &
                        (dot(offset, offset) < 1);
      if (!any(seen)) return;
      const Real inverse = 1 / product, density = (4 / PI) * inverse;
      const Real distance2 = scaled2 * (inverse * inverse);
      const Vec3 flux = gather3(catalog.stars + 3 * catalog.star_count, catalog.star_count, star);
      const Real min_size = min(sky.star_radius / kernel.radius, 1);
      const Real inverse_area =
          1 /
          clamp(max_component(flux) * density * (sky.gain / sky.star_peak), min_size * min_size, 1);
      const Real falloff = max(1 - distance2 * inverse_area, 0);
      sum = select(seen, sum + flux * (falloff * falloff * falloff * inverse_area * density), sum);
    };
    for_stars_near(catalog, at, reach, wanted & (slices > slice), add);
  }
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
