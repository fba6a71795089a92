// Evaluates the series in which Python gives a static metric (gpurt/compile/static_metric.py).
#pragma once
#include "params.h"
#include "simd/math.h"

namespace gpurt {

// The series' variable s: w = length u, after `roots` square roots.
INLINE Real variable(const SeriesFit& series, Real w) {
  w = max(w, 0);
  ROLLED for (int n = 0; n < series.roots; ++n) w = sqrt(w);
  return w;
}

// Maps s to [-1, 1], from infinity to the horizon. Beyond those ends a series is constant.
INLINE Real chebyshev_argument(const SeriesFit& series, const Real& s) {
  return clamp(fma(s, series.scale, series.shift), -1, 1);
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

// The sum of a series in pieces. gpurt/backends/params.py has their layout.
INLINE Real piecewise_sum(const SeriesFit& series, const Real& w) {
  const Real z = clamp(w / max(fma(w, -series.inverse_end, 1), TINY), scalar(1e-20), scalar(1e20));
  const Real position = clamp(fma(log(z), series.scale, series.shift), 0, series.piece_count);
  const Real piece = floor(select(position < series.piece_count, position, series.piece_count - 1));
  const Real t = position - piece - 0.5f;
  const Int row = to_int(piece * series.term_count);
  Real sum = 0;
  ROLLED for (int k = series.term_count - 2; k >= 0; k -= 2) {
    const auto [first, second] = gather_pair(reinterpret_cast<const float*>(series.terms) + k, row);
    sum = DOUBLE ? fma(sum, t, first + second) : fma(fma(sum, t, second), t, first);
  }
  return sum;
}

INLINE Real series_sum(const SeriesFit& series, const Real& s) {
  return series.piece_count ? piecewise_sum(series, s) : chebyshev_sum(series, s);
}

INLINE Real value_at(const SeriesFit& series, const Real& w) {
  return series_sum(series, variable(series, w));
}

// A function that is 0 at infinity is stored divided by s, so that it is exactly 0 there.
INLINE Real times_variable(const SeriesFit& series, const Real& w) {
  const Real s = variable(series, w);
  return s * series_sum(series, s);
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

// w (force_term - 1), outside any core. It uses the cheaper polynomial or rational fit, if Python
// found one.
INLINE Real binet_force(const StaticMetric& m, const Real& w) {
  const SeriesFit& fit = m.force_fit;
  if (!fit.term_count) return w * (times_variable(m.force_term, min(w, m.w_end)) - 1);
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

// The angle of a Bulirsch-Stoer step. A fractional power of w is not smooth at w = 0, so the steps
// shorten towards infinity.
INLINE Real extrapolated_step(const Spacetime& s, const Real& w, const Real& slope) {
  const Real speed = abs(slope), scale = 1 / max(speed, 1);
  return min(max(w / (2 * speed), scale * s.metric.min_step), scale * s.extrapolated_step);
}

}  // namespace gpurt
