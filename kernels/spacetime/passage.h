// Skips a ray's passage through the inner part of a metric with no horizon, where it may circle
// many times. Its path is symmetric about its turning point, so it comes out as it went in, with
// its slope reversed. The angle in between comes from a series (gpurt/compile/passage.py).
#pragma once
#include "ode/rk4.h"
#include "spacetime/core.h"

namespace gpurt {

INLINE bool has_passage(const StaticMetric& m) { return !DOUBLE && m.core.passage.w > 0; }

// Puts a ray whose step from `w_before` has just entered the passage where it comes out again, or
// beyond the singularity if it never does. Returns the angle that it skips, and 0 for other rays.
INLINE Real skip_passage(const StaticMetric& m, const Real& w_before, State<1>& state,
                         const Real& speed) {
  const Passage& p = m.core.passage;
  const Real w = state.q[0], slope = state.dq[0];
  Mask enters = (w_before < p.w) & (w >= p.w) & (speed > p.least_speed);
  if (!any(enters)) return 0;
  // The angle by which the step went beyond p.w is the integral of dw / slope, by Hermite's rule.
  const Real gap = w - p.w, first = 1 / sqrt(fma(speed, speed, -p.potential)), last = 1 / slope;
  const Real bend = force_anywhere(m, w) * last * last * last - p.force * first * first * first;
  const Real beyond = gap * fma(gap * (scalar(1) / 12), bend, (first + last) * 0.5f);
  const Real excess = speed * (1 / p.critical_speed) - 1;
  const Mask is_faster = enters & (excess > 0);
  Real angle = 0;
  if (any(enters & !is_faster)) angle = piecewise_sum(p.slower, -excess);
  if (!m.core.reflects) {
    state.q[0] = select(is_faster, 2 * m.core.w_end, w);
    enters = enters & !is_faster;
  } else if (any(is_faster)) {
    angle = select(is_faster, piecewise_sum(p.faster, excess), angle);
  }
  state.dq[0] = select(enters, -slope, slope);
  return select(enters, angle - 2 * beyond, 0);
}

}  // namespace gpurt
