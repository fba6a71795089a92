// The Gragg-Bulirsch-Stoer step for q'' = force(q). It is of twelfth order, so double precision
// needs few of them.
//
// The Stormer-Verlet rule is symmetric, so its error is a series in even powers of its step. The
// step is taken with 1 to 6 Verlet substeps, and Richardson extrapolation gives the limit.
#pragma once
#include "ode/rk4.h"

namespace gpurt {

constexpr int MAX_SUBSTEPS = 6;

// The Richardson weight of the result with n substeps.
INLINE constexpr scalar richardson_weight(int n) {
  scalar weight = 1;
  for (int m = 1; m <= MAX_SUBSTEPS; ++m) weight *= m == n ? 1 : scalar(n * n) / (n * n - m * m);
  return weight;
}

template <int N, class Force>
INLINE void evaluate_part(int k, const Force& force, const Real* at, Real* result) {
  Part q[N], f[N];
  UNROLL
  for (int c = 0; c < N; ++c) q[c] = part(at[c], k);
  force(k, q, f);
  UNROLL
  for (int c = 0; c < N; ++c) part(result[c], k) = f[c];
}

template <int N, class Force>
INLINE void evaluate(const Force& force, const Real* at, Real* result) {
  if constexpr (Force::WHOLE_PACK) {
    force(WholePack(), at, result);
  } else {
    EACH(evaluate_part<N>(k, force, at, result));
  }
}

struct NoIntegrand {
  INLINE Real operator()(const Real*, const Real&) const { return 0; }
};

// Advances the state, and returns the integral of integrand(q, dq[0]) over the step.
template <int N, class Force, class Integrand = NoIntegrand>
INLINE Real bulirsch_stoer(State<N>& state, const Real& size, const Force& force,
                           const Integrand& integrand = {}) {
  const State<N> start = state;
  Real start_force[N], integral = 0;
  evaluate<N>(force, start.q, start_force);
  const Real start_value = integrand(start.q, start.dq[0]);
  UNROLL
  for (int n = 1; n <= MAX_SUBSTEPS; ++n) {
    const Real h = size * (scalar(1) / n), half = h * 0.5f;
    Real q[N], dq[N], f[N], sum = start_value * 0.5f;
    UNROLL
    for (int c = 0; c < N; ++c) {
      dq[c] = fma(half, start_force[c], start.dq[c]);
      q[c] = fma(h, dq[c], start.q[c]);
    }
    ROLLED for (int substep = 1;; ++substep) {
      evaluate<N>(force, q, f);
      if (substep == n) break;
      sum = sum + integrand(q, fma(half, f[0], dq[0]));
      UNROLL
      for (int c = 0; c < N; ++c) {
        dq[c] = fma(h, f[c], dq[c]);
        q[c] = fma(h, dq[c], q[c]);
      }
    }
    const scalar weight = richardson_weight(n);
    integral = fma(fma(integrand(q, fma(half, f[0], dq[0])), 0.5f, sum), h * weight, integral);
    UNROLL
    for (int c = 0; c < N; ++c) {
      state.q[c] = fma(q[c] - start.q[c], weight, state.q[c]);
      state.dq[c] = fma(fma(half, f[c], dq[c]) - start.dq[c], weight, state.dq[c]);
    }
  }
  return integral;
}

}  // namespace gpurt
