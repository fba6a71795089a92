// The paper's orbit equation for any static metric: w'' = w (pull(w) - 1).
#pragma once
#include "spacetimes/camera.h"
#include "spacetimes/leap.h"
#include "spacetimes/stride.h"

namespace gpurt {

// Its members are those in schwarzschild.h, and the size of a leap.
struct Binet {
  static constexpr bool WHOLE = true;
  const Spacetime* s;
  Binet() = default;
  INLINE explicit Binet(const Spacetime& spacetime) : s(&spacetime) {}

  INLINE bool dear() const { return s->formula.dear; }
  INLINE Real at(const Real& w) const { return force_at(s->formula, w); }
  INLINE void operator()(Whole, const Real* w, Real* force) const { force[0] = at(w[0]); }
  INLINE scalar photon_sphere() const { return s->formula.photon_sphere; }
  INLINE scalar horizon() const { return photon_sphere() / s->r_plus; }
  INLINE scalar critical() const { return s->formula.critical; }
  INLINE Real top(const Real& slope) const {
    const scalar* c = s->formula.top;
    return mul_add(slope, mul_add(slope * slope, c[2], c[1]), c[0]);
  }

  // A fractional power of w is not smooth at infinity, so leaps shorten towards it.
  INLINE Real leap_size(const Phase<1>& now) const {
    const Real speed = magnitude(now.dq[0]), slow = 1 / larger(speed, 1);
    return smaller(larger(now.q[0] / (2 * speed), slow * s->formula.least), slow * s->leap);
  }
};

}  // namespace gpurt

#include "spacetimes/planar.h"
