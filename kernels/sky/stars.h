// A sky of point stars.
//
// Each star is spread over a few pixels of the picture, not over a patch of sky, so lensing never
// smears it. Its flux is divided by the area of the footprint, so it brightens as it is magnified.
// One that would be brighter than a screen can show grows instead, up to its catalog's max_radius.
#pragma once
#include "sky/catalog.h"

namespace gpurt {

constexpr scalar LONGEST_REACH = 0.6f;  // the sine of the largest angle at which a star counts
constexpr scalar BOX_WIDTH = 0.55f;     // of a box with the variance of a star's profile
constexpr scalar SHARPEST_STAR = 1.6f;  // its radius in pixels

// The ellipse of sky whose stars reach a pixel. Beside the shadow a pixel spans so much sky that
// the stars there are drawn smaller, which bounds the search.
struct StarKernel {
  Real radius;    // of the largest star, in pixels
  Real major;     // the half axis
  Real widest;    // the largest minor half axis
  Real min_area;  // of a star's image, over that of this ellipse

  INLINE StarKernel(const Sky& sky, const StarCatalog& catalog, const Footprint& f)
      : radius(clamp(LONGEST_REACH / f.major, SHARPEST_STAR, catalog.max_radius)),
        major(min(f.major * radius, LONGEST_REACH)),
        widest(max(minor_at(f, major), minor_at(f, -major))) {
    const Real min_size = min(sky.star_radius / radius, 1);
    min_area = min_size * min_size;
  }

  // A star is magnified as the sky is at its own place, s along the major axis, and not as at the
  // pixel's. On a caustic the footprint has no width; a real star's size limits that too.
  INLINE Real minor_at(const Footprint& f, const Real& s) const {
    return max(abs(fma(f.taper, s, f.minor)), min(f.major * 0.004f, scalar(2e-5))) * radius;
  }

  // The area of a star's image, over that of this ellipse. `density` is the peak of a unit flux
  // that is spread over the whole ellipse.
  INLINE Real area_of(const Sky& sky, const Real& flux, const Real& density) const {
    return clamp(flux * density * (sky.gain / sky.star_peak), min_area, 1);
  }
};

// `stars` holds planes of x, y, z, red, green and blue.
INLINE Vec3 gather_stars(const Sky& sky, const StarCatalog& catalog, const Footprint& f,
                         const SkyCoordinates& centre, const StarKernel& kernel,
                         const Mask& wanted) {
  Vec3 sum = {0, 0, 0};
  if (!any(wanted)) return sum;
  const int count = catalog.star_count;
  // Where the sky is demagnified, even the brightest star stays small, and the search with it. Its
  // image is longest where the minor axis is narrowest, and widest where that is widest.
  const bool stars_grow = catalog.max_radius > sky.star_radius;
  Real major = kernel.major, widest = kernel.widest;
  if (stars_grow) {
    const auto largest_size = [&](const Real& minor) LAMBDA {
      const Real density = (4 / PI) / (kernel.major * minor);
      return min(sqrt(kernel.area_of(sky, catalog.max_flux, density)) * scalar(1.01), 1);
    };
    const Real to_thinnest = clamp(-f.minor / select(f.taper != 0, f.taper, 1), -major, major);
    major = major * largest_size(kernel.minor_at(f, to_thinnest));
    widest = widest * largest_size(widest);
  }
  const Real longest = max(major, widest);
  major = select(wanted, major, -1);
  // Whether a ball meets the rectangle round an ellipse, or the one opposite on the sphere.
  const auto meets = [&](const Vec3& middle, scalar radius) LAMBDA {
    return Mask((abs(dot(middle, f.minor_axis)) < widest + radius) &
                (abs(dot(middle, f.major_axis)) < major + radius));
  };
  const CellRange cells = cells_in_reach(catalog, centre, longest, wanted);
  for_stars_in(catalog, cells, meets, [&](int index, const Mask&) LAMBDA {
    const float* const star = catalog.stars + index;
    const Vec3 offset = Vec3{star[0], star[count], star[2 * count]} - f.centre;
    const Real along = dot(offset, f.major_axis), across = dot(offset, f.minor_axis);
    const Real minor = kernel.minor_at(f, along), product = kernel.major * minor;
    const Real inverse = 1 / product, density = (4 / PI) * inverse;
    const Real s = along * minor, t = across * kernel.major;
    const Real distance2 = fma(s, s, t * t) * (inverse * inverse);
    const Mask seen = wanted & (distance2 < 1) & (dot(offset, offset) < 1);
    const Vec3 flux = {star[3 * count], star[4 * count], star[5 * count]};
    Real inverse_area = 1;
    if (stars_grow) inverse_area = 1 / kernel.area_of(sky, max_component(flux), density);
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
  const StarKernel kernel(sky, catalog, f);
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
