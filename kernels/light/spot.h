// A hot spot on a circular orbit, as it was when the light left it.
#pragma once
#include "light/glimpse.h"
#include "light/table.h"

namespace gpurt {

INLINE Mask near_orbit(const Spot& spot, const Glimpse& seen) {
  return seen.hit & (magnitude(seen.radius - spot.radius) < spot.reach);
}

// The factor on the profile.
INLINE Real boost(const Spot& spot, const Glimpse& seen, scalar sense) {
  const Real apart = mul_add(seen.from.delay, spot.rate, seen.from.azimuth * sense - spot.azimuth);
  const Mask near = near_orbit(spot, seen) & (magnitude(apart) < 1e6f);
  if (!any(near)) return 1;
  const Real chord = 2 * turn_by(select(near, apart * 0.5f, 0)).sin,
             off = seen.radius - spot.radius;
  const Real square = mul_add(chord * chord, seen.radius * spot.radius, off * off);
  return select(near, look_up(spot.boost, square * spot.falloff), 1);
}

}  // namespace gpurt
