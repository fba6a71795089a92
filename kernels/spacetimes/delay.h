// How long light took from a crossing of the disk's plane, less r + 2 ln r of the camera.
//
// The coordinate time goes as 1/u^2 in Mino time, so the parts that diverge far away are taken out
// in closed form. The logarithm among them has one form for a ray that goes in and one for a ray
// that goes out, each singular on the other's way, and the ray changes over where it turns.
#pragma once
#include "spacetimes/kerr.h"

namespace gpurt {

// The delay, in M, is plain + 2 ln(factor).
struct Delay {
  Real plain, factor;
};

INLINE Delay delay_of(const Geometry& g, const Photon& p, const Real& order, const Mask& live) {
  const Spacetime& s = g.spacetime;
  Geodesic<2> ray(g, p);
  const Swing swing = DiskRay<false>(g, p, live).swing;
  const Real energy = p.energy, e = magnitude(energy);
  const Real q = ray.force.square * (scalar(1) / 3), k = ray.force.cube * -0.5f;

  Real way = select(p.du < 0, -1, 1);
  const auto rate = [&](const Real* at, const Real& du) LAMBDA {
    const Real u = at[U], a_mu = at[MU] * s.spin, w = e * u * u / mul_add(way, du, e);
    const Real pole = mul_add(u * ray.momentum, -2 * s.spin, 4 * energy) /
                      (mul_add(u, -s.r_plus, 1) * mul_add(u, -s.r_minus, 1));
    return (q - k * u) * mul_add(w, 2, u) / energy + energy * a_mu * a_mu + pole;
  };
  // What the logarithm holds, on that way.
  const auto held = [&](const Real& on) LAMBDA {
    const Real ratio = 2 * e * ray.u() / mul_add(on, ray.du(), e);
    return select(on > 0, ratio, 1 / ratio);
  };

  // The camera's end, in forms that stay exact as it goes to infinity.
  const Real bend = ray.force.linear + p.u * (2 * q - k * p.u);
  Real plain =
      select(p.du * energy > 0, p.u * bend / (energy * (energy + p.du)), (p.du / energy - 1) / p.u);
  Real factor = select(way > 0, (e + p.du) / (2 * e), p.u / held(way));

  // A camera in the disk's plane is itself crossing 0.
  const Real later = order - scalar(g.camera.cos_i == 0);
  Real left = swing.to_next + select(later > 0, later * swing.between, 0);
  const scalar stretch = LEAP ? 1 : 0.3f / s.step;  // it leaps even where the ray did not
  for (int n = 0; n < s.max_steps; ++n) {
    const Mask moving = live & (left > 0) & (ray.u() >= 0) & (ray.u() < 1 / s.r_plus);
    if (!any(moving)) break;
    // No step may take du far past 0, towards the pole of w.
    const Real safe = reach(s) * 0.5f * (e + magnitude(ray.du())) / magnitude(ray.pull());
    const Real h = select(moving, smaller(smaller(ray.step_size(s), safe) * stretch, left), 0);
    plain = plain + leap(ray.now, h, ray.force, rate);
    left = left - h;
    const Mask turned = way * ray.du() < 0;
    factor = select(turned, factor * held(way) / held(-way), factor);
    way = select(turned, -way, way);
  }
  plain = select(left <= 0, plain - ray.du() / (energy * ray.u()), not_a_number());
  factor = factor * held(way);
  // Within the ergosphere a camera also sees light of negative energy.
  return {plain, select(energy > 0, factor, p.u * p.u / factor)};
}

}  // namespace gpurt
