// The classical fourth-order Runge-Kutta step for q'' = force(q).
//
// The force does not depend on q', so the four stages' velocities can be substituted out. The
// result is the textbook scheme in ten operations a coordinate, besides the force.
//
// A Force is called as force(k, q, f), and writes the acceleration at q into f, for part k of a
// pack. It also says whether it is WHOLE_PACK and whether it is of high_degree().
#pragma once
#include "simd/lanes.h"

namespace gpurt {

// A step size h, with h/2, h/6, h^2/2, h^2/4 and h^2/6.
struct Step {
  Real h, half, sixth, square_2, square_4, square_6;
  INLINE explicit Step(const Real& size)
      : h(size),
        half(size * 0.5f),
        sixth(size * (scalar(1) / 6)),
        square_2(size * half),
        square_4(half * half),
        square_6(size * sixth) {}
};

// A point in phase space: N coordinates and their derivatives.
template <int N>
struct State {
  Real q[N], dq[N];
};

// Passed in place of a part's number, this selects the whole pack. A force that contains a loop
// asks for it, since the processor cannot overlap one part's loop with the next one's.
struct WholePack {};
INLINE Real& part(Real& a, WholePack) { return a; }
INLINE const Real& part(const Real& a, WholePack) { return a; }

template <class Part, class Index, int N, class Force>
INLINE void rk4_part(Index k, State<N>& state, const Step& s, const Force& force) {
  Part q[N], dq[N], stage[N], f1[N], f2[N], f3[N], f4[N];
  UNROLL
  for (int c = 0; c < N; ++c) {
    q[c] = part(state.q[c], k);
    dq[c] = part(state.dq[c], k);
    stage[c] = fma(part(s.half, k), dq[c], q[c]);
  }
  force(k, q, f1);
  if (force.high_degree()) {  // Nystrom's variant has the same order, and saves one evaluation
    UNROLL
    for (int c = 0; c < N; ++c) stage[c] = fma(part(s.square_4, k) * scalar(0.5), f1[c], stage[c]);
    force(k, stage, f2);
    UNROLL
    for (int c = 0; c < N; ++c) f3[c] = f2[c];
  } else {
    force(k, stage, f2);
    UNROLL
    for (int c = 0; c < N; ++c) stage[c] = fma(part(s.square_4, k), f1[c], stage[c]);
    force(k, stage, f3);
  }
  UNROLL
  for (int c = 0; c < N; ++c) {
    q[c] = fma(part(s.h, k), dq[c], q[c]);
    stage[c] = fma(part(s.square_2, k), f2[c], q[c]);
  }
  force(k, stage, f4);
  UNROLL
  for (int c = 0; c < N; ++c) {
    const Part f23 = f2[c] + f3[c], f123 = f1[c] + f23, &sixth = part(s.sixth, k);
    part(state.q[c], k) = fma(part(s.square_6, k), f123, q[c]);
    part(state.dq[c], k) = fma(sixth, f4[c], fma(sixth, f123 + f23, dq[c]));
  }
}

// The parts are stepped one after another: their stages would not all fit in the registers at
// once, and the processor overlaps them anyway.
template <int N, class Force>
INLINE State<N> rk4(State<N> state, const Step& s, const Force& force) {
  if constexpr (Force::WHOLE_PACK) {
    rk4_part<Real>(WholePack(), state, s, force);
  } else {
    EACH(rk4_part<Part>(k, state, s, force));
  }
  return state;
}

// Coordinate c in the middle of a step, by cubic Hermite interpolation. That keeps Simpson's rule
// over the step at fourth order.
template <int N>
INLINE Real midpoint(const State<N>& from, const State<N>& to, const Real& h, int c) {
  return fma(h * 0.125f, from.dq[c] - to.dq[c], (from.q[c] + to.q[c]) * 0.5f);
}

// The same for the derivative of the first coordinate, whose force must depend on it alone.
template <int N, class Force>
INLINE Real midpoint_slope(const State<N>& from, const State<N>& to, const Real& h,
                           const Force& force) {
  return fma(h * 0.125f, force.at(from.q[0]) - force.at(to.q[0]), (from.dq[0] + to.dq[0]) * 0.5f);
}

template <int N>
INLINE State<N> select(const Mask& m, const State<N>& a, const State<N>& b) {
  State<N> chosen;
  UNROLL
  for (int c = 0; c < N; ++c) {
    chosen.q[c] = select(m, a.q[c], b.q[c]);
    chosen.dq[c] = select(m, a.dq[c], b.dq[c]);
  }
  return chosen;
}

}  // namespace gpurt
