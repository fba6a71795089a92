// Entry points that add the sky to a band, from the directions at its pixels' corners.
#include "sky/galaxy.h"
#include "sky/map.h"
#include "sky/star_lists.h"

namespace gpurt {

enum SkyKind { PICTURE, GRID, STARS, GALAXY };

// Which catalogs may have a star that reaches the pixels from index i.
struct ShownStars {
  bool faint, bright;

  INLINE ShownStars(const Sky& sky, const Band& band, int i) {
    const float* const corner = band.corners + i;
    const Vec3 sum = load3(corner, band.plane) + load3(corner + band.pitch + 1, band.plane);
    const Vec3 middle = on_map(sky, sum * 0.5f);
    const float* const of_bright = band.star_lists + LIST_PLANES * band.node_plane;
    faint = STREAKS || may_show_stars(sky.faint, band, i, middle, band.star_lists);
    bright = STREAKS || may_show_stars(sky.bright, band, i, middle, of_bright);
  }

  INLINE Vec3 colour(const Sky& sky, const Footprint& f, const Mask& visible) const {
    Vec3 sum = {0, 0, 0};
    if (!faint && !bright) return sum;
    const SkyCoordinates centre(f.centre);
    if (faint) sum = star_light(sky, sky.faint, f, centre, visible);
    if (bright) sum = sum + star_light(sky, sky.bright, f, centre, visible);
    return sum;
  }
};

// A galaxy's taps are costly, and its light has no edges. So one tap covers the whole footprint.
template <SkyKind KIND>
INLINE Vec3 surface_colour(const Sky& sky, const Footprint& f, const Mask& visible) {
  const Mask wanted = visible & (f.mean_weight < 1);
  const auto read = [&](const Vec3& direction, const Real& width) LAMBDA {
    if constexpr (KIND == GALAXY) return GalaxyPatch(sky.galaxy, direction, width).light(wanted);
    const SkyCoordinates at(direction);
    return KIND == GRID ? read_grid(sky, at, width) : read_picture(sky, at, width);
  };
  const Vec3 filtered = filter_surface(sky, f, wanted, KIND == GALAXY ? 1 : MAX_TAPS, read);
  const Vec3 mean = {sky.mean[0], sky.mean[1], sky.mean[2]};
  return shifted(sky, select(wanted, lerp(filtered, mean, f.mean_weight), mean), f.shift);
}

template <SkyKind KIND>
INLINE Vec3 sky_colour(const Sky& sky, const Band& band, int i, const Mask& visible) {
  if (KIND == PICTURE || KIND == GRID)
    return surface_colour<KIND>(sky, footprint(sky, band, i), visible);
  const ShownStars stars(sky, band, i);
  if (KIND == STARS && !stars.faint && !stars.bright) return {0, 0, 0};
  const Footprint f = footprint(sky, band, i);
  const Vec3 points = stars.colour(sky, f, visible);
  return KIND == GALAXY ? points + surface_colour<KIND>(sky, f, visible) : points;
}

template <SkyKind KIND>
INLINE void shade_sky(const Sky& sky, const Band& band, int i) {
  float* const pixel = band.light + band.pitch + 1 + i;
  // The last lanes of a row are padding, whose corners lie partly in the next row.
  const Mask is_pixel = to_real(lane_numbers() + i % band.pitch) < band.pitch - 2;
  const Real visible = select(is_pixel, load(pixel + BACKGROUND * band.plane), 0);
  Vec3 colour = {0, 0, 0};
  if (band.cache_is_filled) {
    colour = load3(band.cache + i, band.cache_stride);
  } else if (any(visible > 0)) {
    colour = sky_colour<KIND>(sky, band, i, visible > 0);
  }
  if (band.cache && !band.cache_is_filled) store3(band.cache + i, band.cache_stride, colour);
  colour = colour * (visible * sky.gain);
  store3(pixel + SKY * band.plane, band.plane, colour);
}

KERNEL(sky_picture, Sky, sky, Band, band) { shade_sky<PICTURE>(sky, band, i); }
KERNEL(sky_grid, Sky, sky, Band, band) { shade_sky<GRID>(sky, band, i); }
KERNEL(sky_stars, Sky, sky, Band, band) { shade_sky<STARS>(sky, band, i); }
KERNEL(sky_galaxy, Sky, sky, Band, band) { shade_sky<GALAXY>(sky, band, i); }

KERNEL(find_stars, Sky, sky, Band, band) {
  list_stars(sky, sky.faint, band, i, band.star_lists);
  list_stars(sky, sky.bright, band, i, band.star_lists + LIST_PLANES * band.node_plane);
}

}  // namespace gpurt
