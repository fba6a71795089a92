// The equations of a ray round a spinning hole, in Mino time. With mu = cos(theta), Carter's
// constant Q and A = a^2 E^2 - L^2 - Q:
//
//   u''  = A u + 3 (Q + (L - aE)^2) u^2 - 2 a^2 Q u^3
//   mu'' = A mu - 2 a^2 E^2 mu^3
//
// Both are polynomial and of second order, so no turning point needs tracking. The usual equation
// for the azimuth is singular on the axis. So the unit vector (n_x, n_y, mu) is integrated instead,
// and frame dragging is a separate integral, which turns that vector at the end.
//
// In another metric, u force_term / 3 takes the place of the u^2 in u''.
//
// A falling camera's rays are INGOING: their azimuth is that of ingoing Kerr coordinates, in which
// they pass the horizon smoothly. The equations of u and mu hold on both sides of it as they are.
#pragma once
#include "ode/bulirsch_stoer.h"
#include "spacetime/photon.h"

namespace gpurt {

enum Coordinate { U, MU, NX, NY };

// The force on the first N coordinates.
template <int N>
struct KerrForce {
  static constexpr bool WHOLE_PACK = STATIC_METRIC;
  Real linear, square, cube;  // the coefficients in u''
  Real polar;                 // the coefficient of mu^3 in mu''
#if STATIC_METRIC
  const StaticMetric* metric;
  INLINE bool high_degree() const { return metric->high_degree; }
#else
  INLINE bool high_degree() const { return false; }
#endif

  template <class Index, class Value>
  INLINE void operator()(Index k, const Value* q, Value* force) const {
#if STATIC_METRIC
    force[U] = at(q[U]);
#else
    force[U] = q[U] * fma(q[U], fma(q[U], part(cube, k), part(square, k)), part(linear, k));
#endif
    if constexpr (N > 1) {
      const Value stiffness = fma(q[MU] * q[MU], part(polar, k), part(linear, k));
      force[MU] = q[MU] * stiffness;
      UNROLL
      for (int c = NX; c < N; ++c) force[c] = q[c] * (stiffness + part(polar, k) * 0.5f);
    }
  }

  // u'' at u, and its derivative against u.
#if STATIC_METRIC
  INLINE Real at(const Real& u) const {
    const Real w = u * metric->length;
    const Real of_mass = (binet_force(*metric, w) + w) * (1 / (3 * metric->length));
    return fma(of_mass, square, u * fma(u * u, cube, linear));
  }
  INLINE Real derivative(const Real& u) const {
    const scalar step = 0.01f / metric->length;
    return (at(u) - at(u - step)) * (1 / step);
  }
#else
  INLINE Real at(const Real& u) const { return u * fma(u, fma(u, cube, square), linear); }
  INLINE Real derivative(const Real& u) const {
    return fma(u, fma(u, 3 * cube, 2 * square), linear);
  }
#endif
};

// A node of Simpson's rule over a step, with its weight in Mino time.
struct SimpsonNode {
  Real weight, u, du, mu, drag_rate;
};

template <int N>
struct Geodesic {
  State<N> state;
  KerrForce<N> force;
  Real energy, l_z;
  Real time_per_radian;  // converts the nominal step, an angle, to Mino time
  Real dragged;          // the azimuth gained from frame dragging

  Geodesic() = default;
  INLINE Geodesic(const Geometry& g, const Photon& p)
      : energy(p.energy), l_z(p.l_z(g)), dragged(0) {
    const Camera& c = g.camera;
    const scalar a = g.spacetime.spin;
    const Real carter = p.carter(g), ae = energy * a, l_minus_ae = p.l_minus_ae(g);
    force = {ae * ae - l_z * l_z - carter, 3 * (carter + l_minus_ae * l_minus_ae),
             carter * (-2 * a * a), -2 * ae * ae};
#if STATIC_METRIC
    force.metric = &g.spacetime.metric;
#endif
    // The smaller the horizon, the faster u changes near it.
    const Real radial = energy * (6 / g.spacetime.r_plus);
    time_per_radian = 1 / sqrt(p.alpha * p.alpha + p.beta * p.beta + radial * radial);
    const Real q[] = {p.u, c.cos_i, c.sin_i, 0};
    const Real dq[] = {p.du, p.beta * c.sin_i, p.beta * -c.cos_i, p.alpha};
    UNROLL
    for (int k = 0; k < N; ++k) {
      state.q[k] = q[k];
      state.dq[k] = dq[k];
    }
  }
  INLINE Real u() const { return state.q[U]; }
  INLINE Real du() const { return state.dq[U]; }

  // In Mino time, for a nominal step of `angle`. Frame dragging has a pole at the horizon, so the
  // steps shorten there. A long extrapolated step must allow for the ray's acceleration too.
  INLINE Real step_size(const Spacetime& s, scalar angle, bool extrapolated) const {
    Real gap = 1 / s.r_plus - u(), longest = angle * time_per_radian, speed = abs(du());
    if (extrapolated) speed = sqrt(4 * fma(2 * gap, abs(force.at(u())), du() * du()));
    if (INGOING) {  // on the way out, the pole is where du has risen to P
      gap = select(du() < 0, radial_energy(s, u()) - du(), gap);
      speed = select(du() < 0, abs(force.at(u())) * (extrapolated ? 2 : 1), speed);
      longest = longest_step(s, angle);
    }
    const Real h = clamp(angle * gap / speed, longest * (1.0f / 1024), longest);
#if STATIC_METRIC
    if (extrapolated) {
      const Real slope = du() * time_per_radian * s.metric.length;
      return min(h, extrapolated_step(s, u() * s.metric.length, slope) * time_per_radian);
    }
#endif
    return h;
  }

  // Inside the horizon, a radial ray may change u by the same fraction as at the horizon. For other
  // rays the radial equation stiffens, as its term 3 K u^2 takes over.
  INLINE Real longest_step(const Spacetime& s, scalar angle) const {
    const Real depth = max(u() * s.r_plus, 1), fading = 1 / (depth * depth);
    const Real stiffness =
        force.square * (scalar(1) / 3) * fma(depth - 1, 0.5f / s.r_plus, 1 - fading);
    return angle * time_per_radian /
           sqrt(fma(stiffness, time_per_radian * time_per_radian, fading));
  }

  // Deep inside the horizon, u'^2 is far larger than its value outside, which its errors would then
  // spoil. So after each step there, u' is taken from the radial potential: P^2 - K u^2 Delta/r^2.
  INLINE void keep_null(const Spacetime& s) {
    if (!INGOING) return;
    const Mask inside = (u() > 1 / s.r_plus) & (du() < 0);
    if (!any(inside)) return;
    const Real p = radial_energy(s, u());
    const Real squared = fma(p, p, force.square * (scalar(-1) / 3) * (u() * u() * delta(s, u())));
    state.dq[U] = select(inside, -sqrt(max(squared, TINY)), du());
  }

  INLINE Real radial_energy(const Spacetime& s, const Real& u) const {
    return fma(fma(energy, -s.spin, l_z), u * u * -s.spin, energy);
  }

  // The rate of frame dragging in Boyer-Lindquist's azimuth: a (a u^2 L - (1 - f) E) r^2 / Delta.
  INLINE Real drag_rate(const Spacetime& s, const Real& u) const {
    const Real au = u * s.spin;
    if (STATIC_METRIC)
      return fma(au * u, l_z, -(one_minus_f(s, u) * energy)) * s.spin / delta(s, u);
    return au * fma(au, l_z, -2 * energy) / delta(s, u);
  }

  // The derivative of `dragged`, in a step that began with du < 0 in the lanes `outward`. In the
  // ingoing azimuth it is aE - a (P + u') r^2 / Delta. For a ray on its way out, that fraction is
  // 0/0 at the horizon, and equals K u^2 / (P - u').
  INLINE Real dragged_rate(const Spacetime& s, const Real& u, const Real& du,
                           const Mask& outward) const {
    if (!INGOING) return drag_rate(s, u);
    const Real p = radial_energy(s, u), k = force.square * (scalar(1) / 3);
    const Real fraction = select(outward, k * u * u, p + du) / select(outward, p - du, delta(s, u));
    return (energy - fraction) * s.spin;
  }

  // `dragged` as it counts in Boyer-Lindquist's azimuth, which the gas outside the horizon has.
  INLINE Real dragged_azimuth(const Spacetime& s) const {
    if (!INGOING) return dragged;
    const Real ratio = fma(u(), -s.r_plus, 1) / fma(u(), -s.r_minus, 1);
    return fma(log(max(ratio, TINY)), -s.spin / (s.r_plus - s.r_minus), dragged);
  }

  // Takes an RK4 step, and integrates the dragging by Simpson's rule. It calls `visit` with each
  // of the three nodes.
  template <class Visit>
  INLINE void advance(const Spacetime& s, const Real& h, const Visit& visit) {
    const Step step(h);
    const State<N> start = state;
    state = rk4(start, step, force);
    keep_null(s);
    const Real middle[] = {midpoint(start, state, h, U), midpoint(start, state, h, MU)};
    const Real* nodes[] = {start.q, middle, state.q};
    const Real slopes[] = {start.dq[U], midpoint_slope(start, state, h, force), du()};
    Real sum = 0;
    UNROLL
    for (int k = 0; k < 3; ++k) {
      const Real weight = k == 1 ? 4 * step.sixth : step.sixth;
      const Real rate = dragged_rate(s, nodes[k][U], slopes[k], start.dq[U] < 0);
      sum = fma(weight, rate, sum);
      visit(SimpsonNode{weight, nodes[k][U], slopes[k], nodes[k][MU], rate});
    }
    dragged = dragged + sum;
  }
};

}  // namespace gpurt
