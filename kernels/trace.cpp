// Entry point for rays that the caller picks: where each one first meets the disk.
#include "light/follow.h"

namespace gpurt {

// The rows of the results, as in gpurt/backends/crossing.py. A miss has order -1.
enum Quantity { ORDER, RADIUS, AZIMUTH, REDSHIFT, EMISSION_COSINE, QUANTITIES };

KERNEL(first_hits, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
  scalar* const results = rays.results + i;
  UNROLL
  for (int k = 0; k < QUANTITIES; ++k)
    store(results + k * rays.stride, k == ORDER ? Real(-1) : not_a_number());

  const auto record = [&](const Crossing<true>& c) LAMBDA {
    const auto keep = [&](Quantity row, const Real& value) LAMBDA {
      scalar* const place = results + row * rays.stride;
      store(place, select(c.hit, value, load(place)));
    };
    keep(ORDER, scalar(c.order));
    keep(RADIUS, c.radius());
    keep(AZIMUTH, c.azimuth());
    keep(REDSHIFT, c.redshift);
    keep(EMISSION_COSINE, c.emission_cosine());
  };
  follow<true>(g, p, rays.min_order, false, false, record);
}

}  // namespace gpurt
