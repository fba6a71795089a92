// Entry point for rays that the caller picks: where each one first meets the disk.
#include "light/follow.h"
#include "light/results.h"

namespace gpurt {

KERNEL(first_hits, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
  const Results results(rays, i);
  const auto record = [&](const Crossing<true>& c) LAMBDA { return results.keep(c.hit, c); };
  follow<true>(g, p, rays.min_order, false, record);
}

}  // namespace gpurt
