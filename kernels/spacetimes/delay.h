// How long light took from a crossing of the disk's plane, to full precision.
#pragma once
#include "spacetimes/kerr.h"
#include "spacetimes/stopwatch.h"

namespace gpurt {

INLINE Delay delay_of(const Geometry& g, const Photon& p, const Real& order) {
  const Spacetime& s = g.spacetime;
  Geodesic<2> ray(g, p);
  Stopwatch watch(ray);
  const auto rate = [&](const Real* at, const Real& du) LAMBDA {
    const Real a_mu = at[MU] * s.spin;
    return watch.rate(s, ray, at[U], du, 1 / delta(s, at[U])) + p.energy * a_mu * a_mu;
  };

  // A camera in the disk's plane is itself crossing 0.
  const Swing swing = DiskRay<false>(g, p, true).swing;
  const Real later = order - scalar(g.camera.cos_i == 0);
  Real left = swing.to_next + select(later > 0, later * swing.between, 0);
  for (int n = 0; n < s.max_steps; ++n) {
    const Mask moving = (left > 0) & (ray.u() >= 0) & (ray.u() < 1 / s.r_plus);
    if (!any(moving)) break;
    const Real h = select(moving, smaller(watch.step_size(s, ray), left), 0);
    watch.plain = watch.plain + leap(ray.now, h, ray.force, rate);
    left = left - h;
    watch.turn(ray);
  }
  watch.plain = select(left <= 0, watch.plain, not_a_number());
  return watch.read(ray, p.u);
}

}  // namespace gpurt
