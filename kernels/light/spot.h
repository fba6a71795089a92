// A hot spot on a circular orbit, as it was when the light left it.
#pragma once
#include "light/crossing.h"
#include "light/table.h"
#include "spacetimes/delay.h"

namespace gpurt {

// The factor on the profile. Only rays that come near the spot's orbit need an azimuth and a delay,
// so those are traced again for them.
INLINE Real boost(const Spot& spot, const Crossing<false>& c) {
  const Real radius = c.radius(), off = radius - spot.radius;
  const Mask near = c.hit & (magnitude(off) < spot.reach);
  if (!any(near)) return 1;
  const Geometry& g = c.g;
  DiskRay<true> again(g, c.photon, near);
  ROLLED for (int order = g.camera.cos_i == 0; order <= c.order; ++order) again.cross(g, near);
  const Real azimuth = again.azimuth(g, c.photon, c.order) * g.camera.sense;
  const Delay parts = delay_of(g, c.photon, scalar(c.order), near);
  const Real delay = parts.plain * 0.5f + (look_up(spot.logarithm, parts.factor) - spot.lift);
  const Real apart = mul_add(delay, spot.rate, azimuth - spot.azimuth);
  const Real chord = 2 * turn_by(select(magnitude(apart) < 1e6f, apart * 0.5f, 0)).sin;
  const Real square = mul_add(chord * chord, radius * spot.radius, off * off);
  return select(near & (magnitude(apart) < 1e6f), look_up(spot.boost, square * spot.falloff), 1);
}

}  // namespace gpurt
