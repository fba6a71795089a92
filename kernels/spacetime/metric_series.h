// Evaluates the series in which Python gives a static metric (gpurt/compile/static_metric.py).
#pragma once
#include "params.h"
#include "simd/math.h"

namespace gpurt {

// The series' variable s: w = photon_sphere/r, after `roots` square roots.
INLINE Real variable(const SeriesFit& series, Real w) {
  w = max(w, 0);
  ROLLED for (int n = 0; n < series.roots; ++n) w = sqrt(w);
  return w;
}

// Maps s to [-1, 1], from infinity to the horizon. Beyond those ends a series is constant.
INLINE Real chebyshev_argument(const SeriesFit& series, const Real& s) {
  return clamp(fma(s, series.scale, -1), -1, 1);
}

// The sum of a Chebyshev series, by Clenshaw's recurrence.
INLINE Real chebyshev_sum(const SeriesFit& series, const Real& s) {
  const Real t = chebyshev_argument(series, s), twice = t + t;
  Real odd = series.terms[series.term_count - 1], even = 0;
  ROLLED for (int k = series.term_count - 2; k > 0; k -= 2) {
    even = fma(twice, odd, series.terms[k] - even);
    odd = fma(twice, even, series.terms[k - 1] - odd);
  }
  return fma(t, odd, series.terms[0] - even);
}

// force_term and one_minus_f are stored divided by s, so that they are exactly 0 at infinity.
INLINE Real times_variable(const SeriesFit& series, const Real& w) {
  const Real s = variable(series, w);
  return s * chebyshev_sum(series, s);
}

// Two polynomials in x, from the even and the odd terms, by Horner's rule. They are independent, so
// the processor overlaps them.
struct InterleavedSums {
  Real even, odd;
  INLINE InterleavedSums(const SeriesFit& series, const Real& x) {
    const scalar* pair = series.terms + series.term_count - 2;
    even = pair[0];
    odd = pair[1];
    ROLLED while (pair != series.terms) {
      pair -= 2;
      even = fma(even, x, pair[0]);
      odd = fma(odd, x, pair[1]);
    }
  }
};

// w (force_term - 1). It uses the cheaper polynomial or rational fit, if Python found one.
INLINE Real binet_force(const StaticMetric& m, const Real& w) {
  const SeriesFit& fit = m.force_fit;
  if (!fit.term_count) return w * (times_variable(m.force_term, w) - 1);
  const Real s = variable(fit, w);
  if (fit.is_rational) {
    const Real x = min(s * fit.scale, 1);
    const InterleavedSums sums(fit, x);
    return fma(w * x, sums.even / sums.odd, -w);
  }
  const Real t = chebyshev_argument(fit, s);
  const InterleavedSums sums(fit, t * t);
  return fma(w * s, fma(sums.odd, t, sums.even), -w);
}

}  // namespace gpurt
