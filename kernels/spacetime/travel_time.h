// The coordinate time t between a crossing and the camera, less r + 2 ln r of the camera.
//
// t diverges far away and at the horizon. The Eddington-Finkelstein times t + r* and t - r* do not,
// where r* is the tortoise coordinate. With K = Q + (L - aE)^2 and P = E - a u^2 (L - aE):
//
//   (t + s r*)' = (1 + a^2 u^2) K / (P + s u') + a (L - aE) + E a^2 mu^2
//
// Here t counts backwards, and s is the sign of u': a ray that goes inwards uses t + r*, and
// changes to t - r* where it turns. So r* is needed only at the ray's ends and at its turning
// point. docs/development.md derives this, and gpurt/physics/travel_time.py has the same sum for
// results in double precision.
#pragma once
#include "simd/table.h"
#if PLANAR_METRIC
#include "ode/bulirsch_stoer.h"
#include "spacetime/static_metric.h"
#else
#include "spacetime/mino.h"
#endif

namespace gpurt {

struct TravelTime {
  Real regular_time;    // the integral so far, from the camera's own term
  Real radial_sign;     // s
  Real signed_u_turn;   // u at the turning point, times s after it; 0 if the ray has not turned
  Real energy, a_l, k;  // E, a (L - aE), and K

  TravelTime() = default;
  INLINE TravelTime(const Geometry& g, const Photon& p)
      : regular_time(select(p.du < 0, g.camera.time_offset[1], g.camera.time_offset[0])),
        radial_sign(select(p.du < 0, -1, 1)),
        signed_u_turn(0),
        energy(p.energy),
        a_l(p.l_minus_ae(g) * g.spacetime.spin),
        k(fma(p.l_minus_ae(g), p.l_minus_ae(g), p.carter(g))) {}

  // The derivative of regular_time, but for its term in mu.
  INLINE Real rate(const Spacetime& s, const Real& u, const Real& du) const {
    return fma(u * u, s.spin * s.spin, 1) * k / denominator(u, du) + a_l;
  }

  // With that term.
  INLINE Real rate(const Spacetime& s, const Real& u, const Real& du, const Real& mu) const {
    const Real a_mu = mu * s.spin;
    return fma(energy * a_mu, a_mu, rate(s, u, du));
  }

  // The step for a nominal `angle`. No step may take u' far past 0, towards the pole of the rate.
  template <class Ray>
  INLINE Real step_size(const Spacetime& s, const Ray& ray, scalar angle, bool extrapolated) const {
    const Real to_pole = denominator(ray.u(), ray.du()) / abs(ray.force.at(ray.u()));
    return min(to_pole * (0.5f * angle), ray.step_size(s, angle, extrapolated));
  }

  // Follows each step. Rounding may turn a ray twice at a photon orbit, and the turns then cancel.
  INLINE void note_turning_point(const Real& u, const Real& du) {
    const Mask turned = radial_sign * du < 0;
    radial_sign = select(turned, -radial_sign, radial_sign);
    signed_u_turn = select(turned, select(signed_u_turn != 0, 0, radial_sign * u), signed_u_turn);
  }

  // The delay in R_S/c of a ray that has reached u, with r* from a single-precision table.
  INLINE Real delay(const Spacetime& s, const Real& u) const {
    const auto signed_tortoise = [&](const Real& signed_u) LAMBDA {
      const Real r = 1 / abs(signed_u), tortoise = r + lookup(s.tortoise, r - s.r_plus);
      return select(signed_u > 0, tortoise, select(signed_u < 0, -tortoise, 0));
    };
    return fma(regular_time - signed_tortoise(radial_sign * u), 0.5f,
               signed_tortoise(signed_u_turn));
  }

 private:
  INLINE Real denominator(const Real& u, const Real& du) const {
    return fma(radial_sign, du, fma(u * u, -a_l, energy));
  }
};

// Integrates the travel time up to a Mino time by Bulirsch-Stoer steps, to double precision.
// Returns it, and writes u there.
INLINE TravelTime exact_travel_time(const Geometry& g, const Photon& p, Real remaining, Real& u) {
  const Spacetime& s = g.spacetime;
#if PLANAR_METRIC
  StaticGeodesic ray(g, p);
#else
  Geodesic<2> ray(g, p);
#endif
  TravelTime time(g, p);
  const auto rate = [&](const Real* q, const Real& du) LAMBDA {
    return time.rate(s, q[0], du, q[PLANAR_METRIC ? 0 : 1]);  // a static metric has no spin
  };
  for (int n = 0; n < s.max_steps && any(remaining > 0); ++n) {
    const Real h = min(time.step_size(s, ray, s.extrapolated_step, true), remaining);
    time.regular_time = time.regular_time + bulirsch_stoer(ray.state, h, ray.force, rate);
    ray.keep_null(s);
    time.note_turning_point(ray.u(), ray.du());
    remaining = remaining - h;
  }
  u = ray.u();
  return time;
}

}  // namespace gpurt
