// Step 1 of the paper: the orbit equation of Galea and Ambrus, for a hole with no spin.
//
// With w = 3M/r, this Binet equation is w'' = w^2 - w in the swept angle, which is one fused
// operation. The photon sphere is at w = 1 and the horizon at w = 1.5.
#pragma once
#include "ode/rk4.h"
#include "params.h"

namespace gpurt {

struct BinetForce {
  static constexpr bool WHOLE_PACK = false;
  INLINE bool high_degree() const { return false; }
  INLINE explicit BinetForce(const Spacetime&) {}

  INLINE void operator()(int, const Part* w, Part* force) const {
    force[0] = fma(w[0], w[0], -w[0]);
  }
  INLINE scalar length() const { return 3; }
  INLINE scalar w_inner_orbit() const { return 1; }
  INLINE scalar w_horizon() const { return 1.5f; }
  INLINE scalar safe_capture_b() const { return scalar(5.19); }  // just under 3 sqrt(3)

  // An upper bound on 1 + w''/w along a ray that starts from infinity with w' = slope.
  INLINE Real force_bound(const Real& slope) const {
    return slope * fma(slope, fma(slope, 1.64f, 0.34f), 1);
  }
};

using WholeForce = BinetForce;

}  // namespace gpurt
