// The functions of a static metric, as the series that Python makes of them.
// gpurt/physics/metrics.py says what they are.
#pragma once
#include "lanes/functions.h"
#include "params.h"

namespace gpurt {

// From w = photon_sphere * u.
INLINE Real variable(const Series& series, Real w) {
  w = larger(w, 0);
  ROLLED for (int n = 0; n < series.roots; ++n) w = root(w);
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

// The even terms and the odd ones, each in powers of x. They are summed side by side.
struct Halves {
  Real even, odd;
  INLINE Halves(const Series& series, const Real& x) {
    const scalar* pair = series.terms + series.count - 2;
    even = pair[0];
    odd = pair[1];
    ROLLED while (pair != series.terms) {
      pair -= 2;
      even = mul_add(even, x, pair[0]);
      odd = mul_add(odd, x, pair[1]);
    }
  }
};

// w (pull - 1), with the polynomial or the quotient that gpurt/pipeline/pulls.py may have found.
INLINE Real force_at(const Formula& m, const Real& w) {
  if (!m.quick.count) return w * (whole(m.pull, w) - 1);
  const Real s = variable(m.quick, w);
  if (m.quick.quotient) {
    const Real x = smaller(s * m.quick.stretch, 1);
    const Halves sums(m.quick, x);
    return mul_add(w * x, sums.even / sums.odd, -w);
  }
  const Real t = argument(m.quick, s);
  const Halves sums(m.quick, t * t);
  return mul_add(w * s, mul_add(sums.odd, t, sums.even), -w);
}

}  // namespace gpurt
