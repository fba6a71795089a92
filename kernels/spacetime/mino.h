// The equations of a ray round a spinning hole, in Mino time. With mu = cos(theta), Carter's
// constant Q and A = a^2 E^2 - L^2 - Q:
//
//   u''  = A u + 3 (Q + (L - aE)^2) u^2 - 2 a^2 Q u^3
//   mu'' = A mu - 2 a^2 E^2 mu^3
//
// Both are polynomial and of second order, so no turning point needs tracking. The usual equation
// for the azimuth is singular on the axis. So the unit vector (n_x, n_y, mu) is integrated instead,
// and frame dragging is a separate integral, which turns that vector at the end.
#pragma once
#include "ode/bulirsch_stoer.h"
#include "spacetime/photon.h"

namespace gpurt {

enum Coordinate { U, MU, NX, NY };

// The force on the first N coordinates.
template <int N>
struct KerrForce {
  static constexpr bool WHOLE_PACK = false;
  INLINE bool high_degree() const { return false; }
  Real linear, square, cube;  // the coefficients in u''
  Real polar;                 // the coefficient of mu^3 in mu''

  INLINE void operator()(int k, const Part* q, Part* force) const {
    force[U] = q[U] * fma(q[U], fma(q[U], part(cube, k), part(square, k)), part(linear, k));
    if constexpr (N > 1) {
      const Part stiffness = fma(q[MU] * q[MU], part(polar, k), part(linear, k));
      force[MU] = q[MU] * stiffness;
      UNROLL
      for (int c = NX; c < N; ++c) force[c] = q[c] * (stiffness + part(polar, k) * 0.5f);
    }
  }
  // u'' at u, and its derivative against u.
  INLINE Real at(const Real& u) const { return u * fma(u, fma(u, cube, square), linear); }
  INLINE Real derivative(const Real& u) const {
    return fma(u, fma(u, 3 * cube, 2 * square), linear);
  }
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
    const Real gap = 1 / s.r_plus - u(), longest = angle * time_per_radian;
    Real speed = abs(du());
    if (extrapolated) speed = sqrt(4 * fma(2 * gap, abs(force.at(u())), du() * du()));
    return clamp(angle * gap / speed, longest * (1.0f / 1024), longest);
  }

  // The derivative of `dragged` at u: a u (a u L - 2E) r^2 / Delta.
  INLINE Real drag_rate(const Spacetime& s, const Real& u) const {
    const Real au = u * s.spin;
    return au * fma(au, l_z, -2 * energy) / delta(s, u);
  }

  // Takes an RK4 step, and integrates the dragging by Simpson's rule. At each of its three nodes,
  // calls visit(weight, mu, drag rate).
  template <class Visit>
  INLINE void advance(const Spacetime& s, const Real& h, const Visit& visit) {
    const Step step(h);
    const State<N> next = rk4(state, step, force);
    const Real middle[] = {midpoint(state, next, h, U), midpoint(state, next, h, MU)};
    const Real* nodes[] = {state.q, middle, next.q};
    Real sum = 0;
    UNROLL
    for (int k = 0; k < 3; ++k) {
      const Real weight = k == 1 ? 4 * step.sixth : step.sixth, rate = drag_rate(s, nodes[k][U]);
      sum = fma(weight, rate, sum);
      visit(weight, nodes[k][MU], rate);
    }
    dragged = dragged + sum;
    state = next;
  }
};

}  // namespace gpurt
