// The Binet equation of a static metric, conformal to -f dt^2 + dr^2/f + r^2 dOmega^2. With
// w = length/r, it is w'' = w (force_term - 1) in the swept angle, where force_term = 1 - f + r
// f'/2.
#pragma once
#include "ode/rk4.h"
#include "spacetime/core.h"
#include "spacetime/photon.h"

namespace gpurt {

// It has the members of the one in schwarzschild.h. It holds up to w_horizon, which is also where a
// throat lies or a core starts.
struct BinetForce {
  static constexpr bool WHOLE_PACK = true;
  const Spacetime* s;
  BinetForce() = default;
  INLINE explicit BinetForce(const Spacetime& spacetime) : s(&spacetime) {}

  INLINE bool high_degree() const { return s->metric.high_degree; }
  INLINE Real at(const Real& w) const { return binet_force(s->metric, w); }
  INLINE void operator()(WholePack, const Real* w, Real* force) const { force[0] = at(w[0]); }
  INLINE scalar length() const { return s->metric.length; }
  INLINE scalar w_horizon() const { return s->metric.w_end; }
  INLINE scalar w_inner_orbit() const { return s->u_inner_orbit * length(); }
  INLINE scalar safe_capture_b() const { return s->metric.safe_capture_b; }
  INLINE Real force_bound(const Real& slope) const {
    const scalar* c = s->metric.force_bound;
    return fma(slope, fma(slope * slope, c[2], c[1]), c[0]);
  }
};

// The same beyond w_horizon too.
struct WholeForce : BinetForce {
  using BinetForce::BinetForce;
  INLINE Real at(const Real& w) const { return force_anywhere(s->metric, w); }
  INLINE void operator()(WholePack, const Real* w, Real* force) const { force[0] = at(w[0]); }
};

// The same equation for u in Mino time, which is the swept angle over the impact parameter b. It
// has the members of the Geodesic in mino.h that the travel time and the ray differentials need.
struct StaticGeodesic {
  struct Force {
    static constexpr bool WHOLE_PACK = true;
    WholeForce binet;
    Real scale;  // b^2 / length
    INLINE bool high_degree() const { return binet.high_degree(); }
    INLINE Real at(const Real& u) const { return scale * binet.at(u * binet.length()); }
    INLINE void operator()(WholePack, const Real* u, Real* force) const { force[0] = at(u[0]); }
    INLINE Real derivative(const Real& u) const {
      const StaticMetric& m = binet.s->metric;
      const Real step = (has_core(m) ? core_length(m, u * m.length) : Real(1)) * (0.01f / m.length);
      return (at(u + step) - at(u)) / step;
    }
  };
  State<1> state;
  Real inverse_b, energy;
  Force force;

  StaticGeodesic() = default;
  INLINE StaticGeodesic(const Geometry& g, const Photon& p)
      : state{{p.u}, {p.du}},
        inverse_b(1 / hypot(p.alpha, p.beta)),
        energy(p.energy),
        force{WholeForce(g.spacetime),
              (p.alpha * p.alpha + p.beta * p.beta) / g.spacetime.metric.length} {}

  INLINE Real u() const { return state.q[0]; }
  INLINE Real du() const { return state.dq[0]; }
  INLINE void keep_null(const Spacetime& s) {
    const StaticMetric& m = s.metric;
    if (!m.core.reflects) return;
    const Real to_slope = inverse_b * m.length;
    state.dq[0] =
        slope_after_step(m, u() * m.length, du() * to_slope, energy * to_slope) / to_slope;
  }
  INLINE Real step_size(const Spacetime& s, scalar angle, bool extrapolated) const {
    const StaticMetric& m = s.metric;
    const Real w = u() * m.length, to_slope = inverse_b * m.length, slope = du() * to_slope;
    Real h = extrapolated ? extrapolated_step(s, w, slope) : angle / max(abs(slope), 1);
    if (has_core(m)) {
      const Real in_core = angle * core_step_factor(m, w, energy * to_slope, extrapolated);
      h = select(w > m.w_end, in_core, min(h, in_core));
    }
    return h * inverse_b;
  }
};

}  // namespace gpurt
