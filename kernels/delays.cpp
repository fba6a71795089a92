// Entry point for the travel time from one chosen crossing of each ray.
#include "spacetimes/delay.h"

namespace gpurt {

KERNEL(delays, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
  const Delay delay = delay_of(g, p, load(rays.orders + i));
  store(rays.results + i, delay.plain);
  store(rays.results + rays.stride + i, delay.factor);
}

}  // namespace gpurt
