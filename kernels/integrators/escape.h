// Step 2 of the paper (section 4 of Galea and Ambrus): escape detection by step halving.
#pragma once
#include "spacetime/spacetime.h"

namespace gpurt {

// Takes the ray to infinity, and returns the lanes that get there.
INLINE Mask escape(const Geometry& g, const Photon& p, FreeRay& ray) {
  const Spacetime& s = g.spacetime;
  Mask live = p.is_from_our_side(g), escaped = false;
  for (int n = 0; n < s.max_steps && any(live); ++n) {
    const FreeRay next = ray.stepped(g, 1);
    escaped = escaped | (live & (next.u() < 0));
    live = live & !escaped & !next.captured(s);
    ray.accept(live, next);
  }
  if (!any(escaped)) return escaped;

  // A step that would make u negative is rejected. After a step that is accepted, a second of the
  // same size is known to overshoot, so the step is halved either way. The paper stops at
  // u b = 1e-15, which is the angle still to go. The last pass extrapolates linearly to u = 0.
  scalar fraction = 1;
  ROLLED for (int n = 0; n <= s.halvings; ++n) {
    fraction *= 0.5f;
    const bool last = n == s.halvings;
    const Real remaining = ray.steps_to_infinity(g);
    const FreeRay next = ray.stepped(g, last ? clamp(remaining, 0, 4 * fraction) : fraction);
    const Mask arrived = abs(remaining) * s.step < scalar(1e-15);
    ray.accept(last ? escaped : Mask(escaped & (next.u() >= 0) & !arrived), next);
  }
  return escaped;
}

}  // namespace gpurt
