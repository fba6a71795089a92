// Entry point for the light at places in the picture that the caller picks.
#include "light/shading.h"

namespace gpurt {

// Writes red, green, blue and the ray's signature.
KERNEL(shade_points, Frame, f, Rays, rays) {
  const Photon p = photon_at(f.geometry.camera, load(rays.x + i), load(rays.y + i));
  const auto [exposure, journey] = shade(f, p);
  const Real rows[] = {exposure.light.x, exposure.light.y, exposure.light.z, journey.signature};
  UNROLL
  for (int k = 0; k < 4; ++k) store(rays.results + k * rays.stride + i, rows[k]);
}

}  // namespace gpurt
