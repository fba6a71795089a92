// Most pixels of a large picture show no star, and need no footprint. So each square of the sky's
// nodes first lists the few stars that may reach its pixels, as in tiled shading. A pixel that is
// out of reach of them all is black. The lists only save work: they change no result.
#pragma once
#include "sky/nodes.h"
#include "sky/stars.h"

namespace gpurt {

// The planes of band.star_lists, for the faint catalog and then for the bright one. A square with
// more than SLOTS stars, or whose pixels may take the stars' mean, has a COUNT above SLOTS.
constexpr int SLOTS = 8;
enum ListPlane { COUNT, REACH_SQUARED, FIRST_SLOT, SPARE_SLOT = FIRST_SLOT + SLOTS, LIST_PLANES };

// For the squares that have node i at their top left.
INLINE void list_stars(const Sky& sky, const StarCatalog& catalog, const Band& band, int i,
                       float* lists) {
  const int pitch = band.node_pitch, plane = band.node_plane, spacing = 1 << band.node_shift;
  const auto node = [&](int at) LAMBDA { return on_map(sky, load3(band.sky_nodes + at, plane)); };
  const Vec3 diagonal = node(i + pitch + 1) - node(i), antidiagonal = node(i + 1) - node(i + pitch);
  const Vec3 sum = (node(i) + node(i + pitch + 1)) + (node(i + 1) + node(i + pitch));
  const Real diagonal2 = dot(diagonal, diagonal), antidiagonal2 = dot(antidiagonal, antidiagonal);

  // A footprint's major axis is the Jacobian's larger singular value. That and the square's radius
  // get a margin of a fifth, for their change across a smooth square. A taper may widen it too.
  const Real gap = hypot(diagonal2 - antidiagonal2, 2 * dot(diagonal, antidiagonal));
  const Real major = fma(sqrt(diagonal2 + antidiagonal2 + gap), scalar(0.6) / spacing, 1e-6f);
  const Real taper = catalog.max_radius / (3 * spacing);
  const Real reach = major * catalog.max_radius * max(taper + 0.2f, 1);
  const Real radius = fma(sqrt(max(diagonal2, antidiagonal2)), 0.6f, reach);
  const Mask listed = !(load(band.sky_nodes + IS_ROUGH * plane + i) > 0) &
                      (load(band.sky_nodes + SWEPT * plane + i) >= 0) &
                      (reach < catalog.max_search * 0.5f) & (radius < 0.05f);
  Real count = select(listed, 0, SLOTS + 1);
  if (any(listed)) {
    const Vec3 centre = sum * (1 / sqrt(max(dot(sum, sum), TINY)));
    const SkyCoordinates at(centre);
    for_stars_in(
        catalog, cells_in_reach(catalog, at, radius, listed),
        [&](const Vec3& middle, scalar own_radius) LAMBDA {
          const Vec3 offset = middle - centre;
          return listed & (dot(offset, offset) < (radius + own_radius) * (radius + own_radius));
        },
        [&](int index, const Mask& near) LAMBDA {
          const Real slot = select(near, min(count + FIRST_SLOT, SPARE_SLOT), SPARE_SLOT);
          scatter(lists, to_int(slot) * plane + (lane_numbers() + i), Real(index));
          count = count + select(near, 1, 0);
        });
  }
  store(lists + COUNT * plane + i, count);
  store(lists + REACH_SQUARED * plane + i, reach * reach);
}

// Whether a star may reach any of the pixels from index i of the band, which look at `centre`.
INLINE bool may_show_stars(const StarCatalog& catalog, const Band& band, int i, const Vec3& centre,
                           const float* lists) {
  const int plane = band.node_plane, column = i % band.pitch, count = catalog.star_count;
  const float* const row = lists + node_row(band, band.top + i / band.pitch) * band.node_pitch + 2;
  const int last = column + LANES - 1 < band.width ? column + LANES - 1 : band.width - 1;
  Mask near = false;
  ROLLED for (int square = column >> band.node_shift; square <= last >> band.node_shift; ++square) {
    const float* const list = row + square;
    if (list[COUNT * plane] > SLOTS) return true;
    ROLLED for (int slot = 0; slot < list[COUNT * plane]; ++slot) {
      const float* const star = catalog.stars + int(list[(FIRST_SLOT + slot) * plane]);
      const Vec3 offset = Vec3{star[0], star[count], star[2 * count]} - centre;
      near = near | (dot(offset, offset) < list[REACH_SQUARED * plane]);
    }
  }
  return any(near);
}

}  // namespace gpurt
