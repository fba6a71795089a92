// A sky of point stars.
//
// Each star is spread over a few pixels of the picture, not over a patch of sky, so lensing never
// smears it. Its flux is divided by the area of the footprint, so it brightens as it is magnified.
// One that would be brighter than a screen can show grows instead, up to its catalog's max_radius.
// A sum of several profiles gives it a small core in a soft halo.
#pragma once
#include "sky/catalog.h"
#include "sky/shift.h"

namespace gpurt {

constexpr scalar LONGEST_REACH = 0.6f;  // the sine of the largest angle at which a star counts
constexpr scalar BOX_WIDTH = 0.55f;     // of a box with the variance of a star's profile
constexpr scalar SHARPEST_STAR = 1.6f;  // its radius in pixels

// The ellipse of sky whose stars reach a pixel. Beside the shadow a pixel spans so much sky that
// the stars there are drawn smaller, which bounds the search.
struct StarKernel {
  Real radius;                 // of the largest star, in pixels
  Real major;                  // the half axis
  Real widest;                 // the largest minor half axis
  Real min_area;               // of a star's image, over that of this ellipse
  Real along = 0, across = 0;  // with STREAKS, the parts of the footprint's motion

  INLINE StarKernel(const Sky& sky, const StarCatalog& catalog, const Footprint& f)
      : radius(clamp(LONGEST_REACH / f.major, SHARPEST_STAR, catalog.max_radius)),
        major(min(f.major * radius, LONGEST_REACH)),
        widest(max(minor_at(f, major), minor_at(f, -major))) {
    const Real min_size = min(sky.star_radius / radius, 1);
    min_area = min_size * min_size;
    if (STREAKS) along = dot(f.motion, f.major_axis), across = dot(f.motion, f.minor_axis);
  }

  // A star is magnified as the sky is at its own place, s along the major axis, and not as at the
  // pixel's. On a caustic the footprint has no width; a real star's size limits that too.
  INLINE Real minor_at(const Footprint& f, const Real& s) const {
    return max(abs(fma(f.taper, s, f.minor)), min(f.major * 0.004f, scalar(2e-5))) * radius;
  }

  // For a star at (s, t) along the two axes: s when the moving ellipse is nearest to it.
  INLINE Real nearest_along(const Real& s, const Real& t) const {
    const Real stretch = major / widest, dt = across * stretch;
    const Real when = fma(s, along, t * stretch * dt) / fma(along, along, fma(dt, dt, TINY));
    return clamp(fma(clamp(when, -0.5f, 0.5f), -along, s), -major, major);
  }

  // The area of a star's image, over that of this ellipse. `density` is the peak of a unit flux
  // that is spread over the whole ellipse.
  INLINE Real area_of(const Sky& sky, const StarCatalog& catalog, const Real& flux,
                      const Real& density) const {
    return clamp(flux * density * (sky.gain / catalog.star_peak), min_area, 1);
  }
};

// The mean of the profile (1 - x^2 - y^2)^3 along the segment (x, y) +- (dx, dy) / 2. Within the
// unit circle it is of degree 6, so Gauss-Legendre quadrature with four nodes is exact.
INLINE Real streak_profile(const Real& x, const Real& y, Real dx, const Real& dy) {
  dx = select(abs(dx) < scalar(0.01), scalar(0.01), dx);  // which gives a short one a direction
  const Real length = hypot(dx, dy), middle = fma(x, dx, y * dy) / length;
  const Real aside = fma(x, dy, -(y * dx)) / length, height = max(fma(aside, -aside, 1), 0);
  const Real high = min(fma(length, 0.5f, middle), sqrt(height));
  const Real low = max(fma(length, -0.5f, middle), -sqrt(height));
  const scalar nodes[] = {0.06943184f, 0.33000948f, 0.66999052f, 0.93056816f};
  Real sum = 0;
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const Real at = lerp(low, high, nodes[k]), falloff = fma(at, -at, height);
    sum = fma(falloff * falloff * falloff, k % 3 ? 0.32607258f : 0.17392742f, sum);
  }
  return select(high > low, sum * (high - low) / length, 0);
}

// A star's red, green and blue. `star` points into the catalog's first plane.
enum StarPlane { STAR_RED = 3, STAR_KELVINS = 6, STAR_SCALE };
INLINE Vec3 star_flux(const Sky& sky, const float* star, int count, const Real& g) {
  if (SKY_SHIFT)
    return lookup_colour(sky.shift.blackbody, g * star[STAR_KELVINS * count]) *
           star[STAR_SCALE * count];
  return {star[STAR_RED * count], star[(STAR_RED + 1) * count], star[(STAR_RED + 2) * count]};
}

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
    Real max_flux = catalog.max_flux;
    if (SKY_SHIFT) max_flux = max_flux * lookup(sky.shift.factors, f.shift, LARGEST_FACTOR);
    const auto largest_size = [&](const Real& minor) LAMBDA {
      const Real density = (4 / PI) / (kernel.major * minor);
      return min(sqrt(kernel.area_of(sky, catalog, max_flux, density)) * scalar(1.01), 1);
    };
    const Real to_thinnest = clamp(-f.minor / select(f.taper != 0, f.taper, 1), -major, major);
    major = major * largest_size(kernel.minor_at(f, to_thinnest));
    widest = widest * largest_size(widest);
  }
  Real longest = max(major, widest);
  if (STREAKS) {
    longest = fma(hypot(kernel.along, kernel.across), 0.5f, longest);
    major = fma(abs(kernel.along), 0.5f, major), widest = fma(abs(kernel.across), 0.5f, widest);
  }
  major = select(wanted, major, -1);
  // Whether a ball meets the rectangle round an ellipse, or the one opposite on the sphere.
  const auto meets = [&](const Vec3& middle, scalar radius) LAMBDA {
    return Mask((abs(dot(middle, f.minor_axis)) < widest + radius) &
                (abs(dot(middle, f.major_axis)) < major + radius));
  };
  const CellRange cells = cells_in_reach(catalog, centre, longest, wanted);
  for_stars_in(catalog, cells, meets, [&](int index, const Mask& near) LAMBDA {
    const float* const star = catalog.stars + index;
    const Vec3 offset = Vec3{star[0], star[count], star[2 * count]} - f.centre;
    const Real along = dot(offset, f.major_axis), across = dot(offset, f.minor_axis);
    const Real minor = kernel.minor_at(f, STREAKS ? kernel.nearest_along(along, across) : along);
    const Real product = kernel.major * minor;
    const Real inverse = 1 / product, density = (4 / PI) * inverse;
    const Real s = along * minor, t = across * kernel.major;
    const Real distance2 = fma(s, s, t * t) * (inverse * inverse);
    const Mask seen = wanted & (STREAKS ? near : Mask(distance2 < 1)) & (dot(offset, offset) < 1);
    if ((SKY_SHIFT || catalog.profile_count > 1) && !any(seen)) return;
    const Vec3 flux = star_flux(sky, star, count, f.shift);
    Real inverse_area = 1;
    if (stars_grow) inverse_area = 1 / kernel.area_of(sky, catalog, max_component(flux), density);
    Real profiles = 0;
    ROLLED for (int n = 0; n < catalog.profile_count; ++n) {
      if (n) inverse_area = min(4 * inverse_area, 1 / kernel.min_area);
      const Real falloff = max(1 - distance2 * inverse_area, 0);
      Real profile = falloff * falloff * falloff;
      if (STREAKS) {
        const Real scale = inverse * sqrt(inverse_area);
        profile = streak_profile(s * scale, t * scale, kernel.along * minor * scale,
                                 kernel.across * kernel.major * scale);
      }
      profiles = profiles + profile * inverse_area * density;
    }
    sum = select(seen, sum + flux * (profiles * (scalar(1) / catalog.profile_count)), sum);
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
  Real area = kernel.major * kernel.widest;
  if (STREAKS)
    area = area + hypot(kernel.along * kernel.widest, kernel.across * kernel.major) * (2 / PI);
  const Real size2 = area * (4 / (catalog.max_search * catalog.max_search));
  const Mask wanted = visible & (size2 < 4) & (f.mean_weight < 1);
  Vec3 light = gather_stars(sky, catalog, f, centre, kernel, wanted);
  if (SKY_SHIFT && !any(visible & ((size2 > 1) | (f.mean_weight > 0)))) return light;
  const Vec3 mean = shifted(sky, {catalog.mean[0], catalog.mean[1], catalog.mean[2]}, f.shift);
  if (any(visible & (size2 > 1))) {
    const Vec3 expected = mean * relative_density(sky, f, kernel);
    light = select(size2 > 1, lerp(light, expected, min(sqrt(size2) - 1, 1)), light);
  }
  return select(f.mean_weight < 1, lerp(light, mean, f.mean_weight), mean);
}

}  // namespace gpurt
