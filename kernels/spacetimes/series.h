// The functions of a static metric, as the series that Python makes of them.
// gpurt/physics/metrics.py says what they are.
#pragma once
#include "lanes/functions.h"
#include "params.h"

namespace gpurt {

// From w = photon_sphere * u.
INLINE Real variable(const Series& series, Real w) {
  ROLLED for (int n = 0; n < series.roots; ++n) w = root(larger(w, 0));
  return w;
}

// From -1 at infinity to 1 at the horizon. Beyond those, a series stays as it is.
INLINE Real argument(const Series& series, const Real& s) {
  return clamp(mul_add(s, series.stretch, -1), -1, 1);
}

// Of Chebyshev's polynomials, by Clenshaw's rule.
INLINE Real sum(const Series& series, const Real& s) {
  const Real t = argument(series, s), twice = t + t;
  Real odd = series.terms[series.count - 1], even = 0;
  ROLLED for (int k = series.count - 2; k > 0; k -= 2) {
    even = mul_add(twice, odd, series.terms[k] - even);
    odd = mul_add(twice, even, series.terms[k - 1] - odd);
  }
  return mul_add(t, odd, series.terms[0] - even);
}

// The pull and the depth are stored over the variable.
INLINE Real whole(const Series& series, const Real& w) {
  const Real s = variable(series, w);
  return s * sum(series, s);
}

// The pull, for stepping. Where plain powers hold it well enough, Python gives those too. They are
// quicker, since their even and odd halves can be summed side by side.
INLINE Real quick_pull(const Formula& m, const Real& w) {
  if (!m.quick.count) return whole(m.pull, w);
  const Real s = variable(m.quick, w), t = argument(m.quick, s), square = t * t;
  const scalar* pair = m.quick.terms + m.quick.count - 2;
  Real even = pair[0], odd = pair[1];
  ROLLED while (pair != m.quick.terms) {
    pair -= 2;
    even = mul_add(even, square, pair[0]);
    odd = mul_add(odd, square, pair[1]);
  }
  return s * mul_add(odd, t, even);
}

}  // namespace gpurt
