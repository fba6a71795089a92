// Entry point for the polarisation of the light from one chosen crossing of each ray.
#include "light/follow.h"
#include "light/polarization.h"

namespace gpurt {

// Writes the members of Polarization, and the emission cosine; or NaN, if there is no such hit.
KERNEL(polarizations, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
  const Real wanted = load(rays.orders + i);
  scalar* const first = rays.results + i;
  UNROLL
  for (int k = 0; k < 4; ++k) store(first + k * rays.stride, not_a_number());
  const auto record = [&](const Crossing<false>& c) LAMBDA {
    const Mask here = c.hit & !(wanted != scalar(c.order));
    if (any(here)) {
      const auto [up, left, cos_pitch] = polarization(c);
      const Real rows[] = {up, left, cos_pitch, c.emission_cosine()};
      UNROLL
      for (int k = 0; k < 4; ++k) {
        store(first + k * rays.stride, select(here, rows[k], load(first + k * rays.stride)));
      }
    }
    return here;
  };
  follow<false>(g, p, 0, false, record);
}

}  // namespace gpurt
