// The functions of a static metric, as the Chebyshev series that Python makes of them.
// gpurt/physics/metrics.py says what they are.
#pragma once
#include "lanes/functions.h"
#include "params.h"

namespace gpurt {

// Their variable, from w = photon_sphere * u.
INLINE Real variable(const Formula& m, Real w) {
  ROLLED for (int n = 0; n < m.roots; ++n) w = root(larger(w, 0));
  return w;
}

// Clenshaw's sum of an even number of terms. Beyond the horizon and infinity it stays as it is.
INLINE Real sum(const Formula& m, const Series& series, const Real& s) {
  const Real twice = clamp(mul_add(s, m.stretch, -2), -2, 2);
  Real odd = series.terms[series.count - 1], even = 0;
  ROLLED for (int k = series.count - 2; k > 0; k -= 2) {
    even = mul_add(twice, odd, series.terms[k] - even);
    odd = mul_add(twice, even, series.terms[k - 1] - odd);
  }
  return mul_add(twice * 0.5f, odd, series.terms[0] - even);
}

// The pull and the depth are stored over the variable.
INLINE Real whole(const Formula& m, const Series& series, const Real& w) {
  const Real s = variable(m, w);
  return s * sum(m, series, s);
}

}  // namespace gpurt
