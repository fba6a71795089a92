// Step 2 of the paper (section 4 of Galea and Ambrus): escape detection by step halving.
#pragma once
#include "spacetimes/spacetime.h"

namespace gpurt {

// Takes the ray to infinity, and returns the lanes that get there.
INLINE Mask escape(const Geometry& g, FreeRay& ray) {
  const Spacetime& s = g.spacetime;
  Mask live = true, escaped = false;
  for (int n = 0; n < s.max_steps && any(live); ++n) {
    const FreeRay next = ray.stepped(g, 1);
    escaped = escaped | (live & (next.u() < 0));
    live = live & !escaped & !next.captured(s);
    ray.take(live, next);
  }
  if (!any(escaped)) return escaped;

  // A step that would make u negative is not taken. After a step that is taken, a second of the
  // same size is known to overshoot, so the step is halved either way. The paper's threshold is
  // 1e-15 in u b, which is the angle still to go. The last pass covers what is left in a line.
  scalar share = 1;
  ROLLED for (int n = 0; n <= s.halvings; ++n) {
    share *= 0.5f;
    const bool last = n == s.halvings;
    const Real left = ray.steps_to_infinity(g);
    const FreeRay next = ray.stepped(g, last ? clamp(left, 0, 4 * share) : share);
    ray.take(last ? escaped
                  : Mask(escaped & (next.u() >= 0) & !(magnitude(left) * s.step < scalar(1e-15))),
             next);
  }
  return escaped;
}

}  // namespace gpurt
