// Entry point for the travel time from one chosen crossing of each ray.
#if FORMULA
#include "spacetimes/clock.h"
#else
#include "spacetimes/delay.h"
#endif

namespace gpurt {

// Writes the parts that gpurt/backends/numpy/delay.py adds up.
KERNEL(delays, Geometry, g, Rays, rays) {
  const Photon p = photon_at(g.camera, load(rays.x + i), load(rays.y + i));
#if FORMULA
  Escort ray(g, p);
  const Real first_way = ray.way, later = load(rays.orders + i) - scalar(g.camera.cos_i == 0);
  ray.catch_up(g.spacetime, true, mul_add(later, PI, angle_to_disk(g.camera, p.y, ray.b)) / ray.b,
               0);
  const Real parts[] = {ray.plain, first_way * ray.turn, ray.way * ray.u()};
#else
  const Delay delay = delay_of(g, p, load(rays.orders + i));
  const Real parts[] = {delay.plain, delay.factor, 0};
#endif
  UNROLL
  for (int k = 0; k < 3; ++k) store(rays.results + k * rays.stride + i, parts[k]);
}

}  // namespace gpurt
