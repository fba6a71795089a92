// A Gaussian hot spot on a circular orbit, as it was when the light left it.
#pragma once
#include "emission/hit_record.h"
#include "simd/table.h"

namespace gpurt {

INLINE Mask near_orbit(const Spot& spot, const HitRecord& hit) {
  return hit.hit & (abs(hit.radius - spot.radius) < spot.cutoff);
}

// The factor on the emitter's profile.
INLINE Real spot_boost(const Spot& spot, const HitRecord& hit) {
  const Real angle = fma(hit.delay, spot.angular_velocity, hit.azimuth - spot.azimuth);
  const Mask near = near_orbit(spot, hit) & (abs(angle) < 1e6f);
  if (!any(near)) return 1;
  const Real chord = 2 * sincos(select(near, angle * 0.5f, 0)).sin, dr = hit.radius - spot.radius;
  const Real distance2 = fma(chord * chord, hit.radius * spot.radius, dr * dr);
  return select(near, lookup(spot.boost, distance2 * spot.falloff), 1);
}

}  // namespace gpurt
