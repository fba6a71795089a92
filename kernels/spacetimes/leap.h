// A step of twelfth order for q'' = force(q), with which double precision needs few steps.
//
// Verlet's rule is symmetric, so its error goes in even powers of its step. The leap is made with 1
// to 6 of those steps, and extrapolated to infinitely many (Gragg, Bulirsch and Stoer).
#pragma once
#include "spacetimes/rk4.h"

namespace gpurt {

constexpr int SWEEPS = 6;

// Of the sweep with n steps, in the polynomial through all at a step of zero.
INLINE constexpr scalar sweep_weight(int n) {
  scalar weight = 1;
  for (int m = 1; m <= SWEEPS; ++m) weight *= m == n ? 1 : scalar(n * n) / (n * n - m * m);
  return weight;
}

template <int N, class Force>
INLINE void force_of_part(int k, const Force& force, const Real* at, Real* result) {
  Part q[N], f[N];
  UNROLL
  for (int c = 0; c < N; ++c) q[c] = part(at[c], k);
  force(k, q, f);
  UNROLL
  for (int c = 0; c < N; ++c) part(result[c], k) = f[c];
}

template <int N, class Force>
INLINE void force_of(const Force& force, const Real* at, Real* result) {
  if constexpr (Force::WHOLE) {
    force(Whole(), at, result);
  } else {
    EACH(force_of_part<N>(k, force, at, result));
  }
}

// Also returns the integral of rate(q, dq[0]) over the leap.
template <int N, class Force, class Rate>
INLINE Real leap(Phase<N>& state, const Real& size, const Force& force, const Rate& rate) {
  const Phase<N> start = state;
  Real first[N], integral = 0;
  force_of<N>(force, start.q, first);
  const Real first_rate = rate(start.q, start.dq[0]);
  UNROLL
  for (int n = 1; n <= SWEEPS; ++n) {
    const Real h = size * (scalar(1) / n), half = h * 0.5f;
    Real q[N], dq[N], f[N], sum = first_rate * 0.5f;
    UNROLL
    for (int c = 0; c < N; ++c) {
      dq[c] = mul_add(half, first[c], start.dq[c]);
      q[c] = mul_add(h, dq[c], start.q[c]);
    }
    ROLLED for (int step = 1;; ++step) {
      force_of<N>(force, q, f);
      if (step == n) break;
      sum = sum + rate(q, mul_add(half, f[0], dq[0]));
      UNROLL
      for (int c = 0; c < N; ++c) {
        dq[c] = mul_add(h, f[c], dq[c]);
        q[c] = mul_add(h, dq[c], q[c]);
      }
    }
    const scalar weight = sweep_weight(n);
    const Real last_rate = rate(q, mul_add(half, f[0], dq[0]));
    integral = mul_add(mul_add(last_rate, 0.5f, sum), h * weight, integral);
    UNROLL
    for (int c = 0; c < N; ++c) {
      state.q[c] = mul_add(q[c] - start.q[c], weight, state.q[c]);
      state.dq[c] = mul_add(mul_add(half, f[c], dq[c]) - start.dq[c], weight, state.dq[c]);
    }
  }
  return integral;
}

}  // namespace gpurt
