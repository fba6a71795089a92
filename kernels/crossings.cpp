// Entry point for one chosen crossing of each ray, whatever the ray met before it.
#include "light/follow.h"
#include "light/results.h"

namespace gpurt {

// It leaves out the azimuth. A miss has a radius of infinity if the ray escapes, and else of 0.
KERNEL(crossings, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
  const Results results(rays, i);
  const Real wanted = load(rays.orders + i);
  results.set(RADIUS, true, 0);
  const auto record = [&](const Crossing<false>& c)
                          LAMBDA { return results.keep(c.hit & (wanted <= c.order), c); };
  results.set(RADIUS, follow<false>(g, p, 0, false, record).escaped, 1 / (wanted * 0));
}

}  // namespace gpurt
