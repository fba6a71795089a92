// A Gaussian hot spot on a circular orbit, as it was when the light left it.
#pragma once
#include "emission/hit_record.h"
#include "simd/table.h"

namespace gpurt {

INLINE Mask near_orbit(const Spot& spot, const HitRecord& hit) {
  return hit.hit & (abs(hit.radius - spot.radius) < spot.cutoff);
}

// Calls value(dr^2, chord^2) for the hits that are near the spot's orbit. The chord is that of the
// angle from the spot, on a unit circle.
template <class Value>
INLINE Real near_spot(const Spot& spot, const HitRecord& hit, scalar elsewhere,
                      const Value& value) {
  const Real angle = fma(hit.delay, spot.angular_velocity, hit.azimuth - spot.azimuth);
  const Mask near = near_orbit(spot, hit) & (abs(angle) < 1e6f);
  if (!any(near)) return elsewhere;
  const Real chord = 2 * sincos(select(near, angle * 0.5f, 0)).sin, dr = hit.radius - spot.radius;
  return select(near, value(dr * dr, chord * chord), elsewhere);
}

// The factor on the emitter's profile.
INLINE Real spot_boost(const Spot& spot, const HitRecord& hit) {
  return near_spot(spot, hit, 1, [&](const Real& dr2, const Real& chord2) LAMBDA {
    return lookup(spot.boost, fma(chord2, hit.radius * spot.radius, dr2) * spot.falloff);
  });
}

// The factor on the response of a spot that shines by itself: its Gaussian, times a Gaussian rise
// or an exponential decay.
INLINE Real flare_strength(const Spot& spot, const HitRecord& hit) {
  return near_spot(spot, hit, 0, [&](const Real& dr2, const Real& chord2) LAMBDA {
    const Flare& flare = spot.flare;
    const Real age = flare.since_peak - hit.delay;
    const Real fading = age * select(age < 0, age * flare.rise_falloff, flare.decay_rate);
    const Real depth = fma(fma(chord2, hit.radius * flare.arc_radius, dr2), spot.falloff, fading);
    return select(depth < 50, exp(-min(depth, 50)) * flare.gain, 0);
  });
}

}  // namespace gpurt
