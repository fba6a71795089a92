// Step 1 of the paper: the orbit equation of Galea and Ambrus, for a hole with no spin.
//
// With w = 3M/r their equation is w'' = w^2 - w in the swept angle, which is one fused operation.
// The photon sphere is at w = 1 and the horizon at w = 1.5.
#pragma once
#include "spacetimes/camera.h"
#include "spacetimes/rk4.h"

namespace gpurt {

struct Binet {
  static constexpr bool WHOLE = false;
  INLINE bool dear() const { return false; }
  Binet() = default;
  INLINE explicit Binet(const Spacetime&) {}

  INLINE void operator()(int, const Part* w, Part* force) const {
    force[0] = mul_add(w[0], w[0], -w[0]);
  }
  INLINE scalar photon_sphere() const { return 3; }
  INLINE scalar horizon() const { return 1.5f; }
  INLINE scalar critical() const { return scalar(5.19); }  // safely under 3 sqrt(3)

  // A bound on 1 + w'' / w, for a ray that starts from infinity with that slope.
  INLINE Real top(const Real& slope) const {
    return slope * mul_add(slope, mul_add(slope, 1.64f, 0.34f), 1);
  }
};

}  // namespace gpurt

#include "spacetimes/planar.h"
