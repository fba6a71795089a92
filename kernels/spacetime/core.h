// Rays in the core of a metric with no horizon: round its singularity or its centre.
//
// The force is not smooth there, and may grow without limit. So it comes from the exact pieces of
// force_term, and each step changes w by a fixed fraction of w or of its distance from the end.
// Slopes are those of w against the swept angle. The slope at infinity is `speed` = E length / b.
#pragma once
#include "spacetime/metric_series.h"

namespace gpurt {

INLINE bool has_core(const StaticMetric& m) { return m.core.w_start > 0; }

// The force at any w. Beyond a throat lies the mirror image of our side.
INLINE Real force_anywhere(const StaticMetric& m, const Real& w) {
  const Mask beyond = w > m.w_end;
  const Real force = binet_force(m, m.has_throat ? min(w, 2 * m.w_end - w) : w);
  if (m.has_throat) return select(beyond, -force, force);
  if (!has_core(m) || !any(beyond)) return force;
  return select(beyond, w * (times_variable(m.force_term, w) - 1), force);
}

// The length in w over which the force changes.
INLINE Real core_length(const StaticMetric& m, const Real& w) {
  return max(min(max(w, 1), m.core.w_end - w), m.core.w_end - m.core.w_last);
}

// The factor on the usual step. No slope exceeds the speed, so the step also suits a turning point.
INLINE Real core_step_factor(const StaticMetric& m, const Real& w, const Real& speed,
                             bool extrapolated) {
  const scalar scale = extrapolated ? m.core.extrapolated_scale : m.core.step_scale;
  return min(core_length(m, w) * scale / speed, 1);
}

// The same for a ray to the disk or the sky, by RK4. Well outside the core its steps are even.
INLINE Real rk4_step_factor(const StaticMetric& m, const Real& w, const Real& speed) {
  const scalar length = m.w_end < 1 ? m.w_end : 1;
  const Real outside = min(length / speed, 1) * m.core.outer_scale;
  return select(w < 0.8f * length, outside, core_step_factor(m, w, speed, false));
}

// The slope with which a ray goes on after a step.
//
// A potential that grows as a small power turns some rays nearer to the singularity than w can
// resolve. They are turned at w_last instead, which changes their swept angle by less than that
// gap over their speed. Rounding in the core also spoils the slope, so it is taken from the first
// integral, slope^2 = speed^2 - w^2 f, as the ray leaves the singularity's vicinity, and the core.
INLINE Real slope_after_step(const StaticMetric& m, const Real& w, Real slope, const Real& speed) {
  if (!m.core.reflects) return slope;
  slope = select(w > m.core.w_last, -abs(slope), slope);
  const Real gap = 1 - w * (1 / m.core.w_end);
  const Mask leaves_end = (slope < -0.5f * speed) & (gap > 1e-3f) & (gap < 2e-3f) & Mask(!DOUBLE);
  const Mask leaves =
      leaves_end | ((slope < -0.15f * speed) & (w < m.w_end) & (w > 0.6f * m.w_end));
  if (!any(leaves)) return slope;
  const Real squared = fma(w * w, times_variable(m.one_minus_f, w) - 1, speed * speed);
  return select(leaves, -sqrt(max(squared, 0)), slope);
}

}  // namespace gpurt
