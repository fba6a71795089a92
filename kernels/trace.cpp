// Entry point for rays that the caller picks: where each one first meets the disk.
#include "crossings.h"
#include "redshift.h"

namespace gpurt {

// Writes order, radius, azimuth, redshift and emission cosine. A miss has order -1.
KERNEL(first_hits, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
  scalar* const results = rays.results + i;
  const Real missing = not_a_number();
  store(results, Real(-1));
  UNROLL
  for (int k = 1; k < 5; ++k) store(results + k * rays.stride, missing);

  const auto record = [&](const DiskRay<true>& ray, int order, const Mask& hit) LAMBDA {
    const Real u = ray.u(), shift = redshift(g, p, u, ray.du(), hit);
    const Real turns = ray.azimuth(g, p, order) * (g.camera.sense / (2 * PI));
    const Real azimuth = (turns - round_down(turns)) * (2 * PI);
    const Real values[] = {scalar(order), 0.5f / u, select(azimuth < 2 * PI, azimuth, 0), shift,
                           emission_cosine(g, p, u, shift)};
    UNROLL
    for (int k = 0; k < 5; ++k) {
      scalar* const place = results + k * rays.stride;
      store(place, select(hit, values[k], load(place)));
    }
  };
  follow<true>(g, p, rays.min_order, false, false, record);
}

}  // namespace gpurt
