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

// The pull, for stepping. Where plain powers of w hold it well enough, Python gives those too, and
// their even and odd halves are summed side by side, which is quicker.
INLINE Real quick_pull(const Formula& m, const Real& w) {
  if (!m.quick.count) return whole(m, m.pull, w);
  const Real t = clamp(mul_add(w, m.quick_stretch, -1), -1, 1), square = t * t;
  const scalar* pair = m.quick.terms + m.quick.count - 2;
  Real even = pair[0], odd = pair[1];
  ROLLED while (pair != m.quick.terms) {
    pair -= 2;
    even = mul_add(even, square, pair[0]);
    odd = mul_add(odd, square, pair[1]);
  }
  return w * mul_add(odd, t, even);
}

}  // namespace gpurt
