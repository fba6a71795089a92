// The Binet equation of a static metric -f dt^2 + dr^2/f + r^2 dOmega^2. With w = photon_sphere/r,
// it is w'' = w (force_term - 1) in the swept angle, where force_term = 1 - f + r f'/2.
#pragma once
#include "ode/rk4.h"
#include "spacetime/photon.h"

namespace gpurt {

// It has the members of the one in schwarzschild.h, and a step size for Bulirsch-Stoer.
struct BinetForce {
  static constexpr bool WHOLE_PACK = true;
  const Spacetime* s;
  BinetForce() = default;
  INLINE explicit BinetForce(const Spacetime& spacetime) : s(&spacetime) {}

  INLINE bool high_degree() const { return s->metric.high_degree; }
  INLINE Real at(const Real& w) const { return binet_force(s->metric, w); }
  INLINE void operator()(WholePack, const Real* w, Real* force) const { force[0] = at(w[0]); }
  INLINE scalar photon_sphere() const { return s->metric.photon_sphere; }
  INLINE scalar w_horizon() const { return photon_sphere() / s->r_plus; }
  INLINE scalar safe_capture_b() const { return s->metric.safe_capture_b; }
  INLINE Real force_bound(const Real& slope) const {
    const scalar* c = s->metric.force_bound;
    return fma(slope, fma(slope * slope, c[2], c[1]), c[0]);
  }

  // A fractional power of w is not smooth at w = 0, so the steps shorten towards infinity.
  INLINE Real extrapolated_step(const Real& w, const Real& slope) const {
    const Real speed = abs(slope), scale = 1 / max(speed, 1);
    return min(max(w / (2 * speed), scale * s->metric.min_step), scale * s->extrapolated_step);
  }
};

// The same equation for u in Mino time, which is the swept angle over the impact parameter b. It
// has the members of the Geodesic in mino.h that the travel time and the ray differentials need.
struct StaticGeodesic {
  struct Force {
    static constexpr bool WHOLE_PACK = true;
    BinetForce binet;
    Real scale;  // b^2 / photon_sphere
    INLINE bool high_degree() const { return binet.high_degree(); }
    INLINE Real at(const Real& u) const { return scale * binet.at(u * binet.photon_sphere()); }
    INLINE void operator()(WholePack, const Real* u, Real* force) const { force[0] = at(u[0]); }
    INLINE Real derivative(const Real& u) const {
      const scalar step = 0.01f / binet.photon_sphere();
      return (at(u + step) - at(u)) * (1 / step);
    }
  };
  State<1> state;
  Real inverse_b;
  Force force;

  StaticGeodesic() = default;
  INLINE StaticGeodesic(const Geometry& g, const Photon& p)
      : state{{p.u}, {p.du}},
        inverse_b(1 / hypot(p.alpha, p.beta)),
        force{BinetForce(g.spacetime),
              (p.alpha * p.alpha + p.beta * p.beta) / g.spacetime.metric.photon_sphere} {}

  INLINE Real u() const { return state.q[0]; }
  INLINE Real du() const { return state.dq[0]; }
  INLINE void keep_null(const Spacetime&) {}  // as no ray starts inside the horizon
  INLINE Real step_size(const Spacetime& s, scalar angle, bool extrapolated) const {
    const Real w = u() * s.metric.photon_sphere, slope = du() * inverse_b * s.metric.photon_sphere;
    const Real rk4_step = angle / max(abs(slope), 1);
    return (extrapolated ? force.binet.extrapolated_step(w, slope) : rk4_step) * inverse_b;
  }
};

}  // namespace gpurt
