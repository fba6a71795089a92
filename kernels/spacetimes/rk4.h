// The classical fourth-order Runge-Kutta step for q'' = force(q).
//
// The force does not depend on q', so the four stages' velocities can be substituted out. The
// result is the textbook scheme in ten operations a coordinate, besides the force.
#pragma once
#include "lanes/lanes.h"

namespace gpurt {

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

template <int N>
struct Phase {
  Real q[N], dq[N];
};

// In place of a part's number, this stands for the whole pack. A force with a loop in it asks for
// that, with WHOLE, since the processor cannot overlap one part's loop with the next one's.
struct Whole {};
INLINE Real& part(Real& a, Whole) { return a; }
INLINE const Real& part(const Real& a, Whole) { return a; }

// The step for part k of a pack. force(k, q, f) writes the force at q into f.
template <class Part, class Which, int N, class Force>
INLINE void rk4_part(Which k, Phase<N>& state, const Step& s, const Force& force) {
  Part q[N], dq[N], stage[N], f1[N], f2[N], f3[N], f4[N];
  UNROLL
  for (int c = 0; c < N; ++c) {
    q[c] = part(state.q[c], k);
    dq[c] = part(state.dq[c], k);
    stage[c] = mul_add(part(s.half, k), dq[c], q[c]);
  }
  force(k, q, f1);
  if (force.dear()) {  // Nystrom's form, of the same order, has one stage for the two in the middle
    UNROLL
    for (int c = 0; c < N; ++c)
      stage[c] = mul_add(part(s.square_4, k) * scalar(0.5), f1[c], stage[c]);
    force(k, stage, f2);
    UNROLL
    for (int c = 0; c < N; ++c) f3[c] = f2[c];
  } else {
    force(k, stage, f2);
    UNROLL
    for (int c = 0; c < N; ++c) stage[c] = mul_add(part(s.square_4, k), f1[c], stage[c]);
    force(k, stage, f3);
  }
  UNROLL
  for (int c = 0; c < N; ++c) {
    q[c] = mul_add(part(s.h, k), dq[c], q[c]);
    stage[c] = mul_add(part(s.square_2, k), f2[c], q[c]);
  }
  force(k, stage, f4);
  UNROLL
  for (int c = 0; c < N; ++c) {
    const Part middle = f2[c] + f3[c], three = f1[c] + middle, &sixth = part(s.sixth, k);
    part(state.q[c], k) = mul_add(part(s.square_6, k), three, q[c]);
    part(state.dq[c], k) = mul_add(sixth, f4[c], mul_add(sixth, three + middle, dq[c]));
  }
}

// One part after another: their stages would not all fit in the registers at once, and the
// processor overlaps them anyway.
template <int N, class Force>
INLINE Phase<N> rk4(Phase<N> state, const Step& s, const Force& force) {
  if constexpr (Force::WHOLE) {
    rk4_part<Real>(Whole(), state, s, force);
  } else {
    EACH(rk4_part<Part>(k, state, s, force));
  }
  return state;
}

// Coordinate c in the middle of a step, by Hermite's cubic, which keeps Simpson's rule at fourth
// order.
template <int N>
INLINE Real midway(const Phase<N>& from, const Phase<N>& to, const Real& h, int c) {
  return mul_add(h * 0.125f, from.dq[c] - to.dq[c], (from.q[c] + to.q[c]) * 0.5f);
}

template <int N>
INLINE Phase<N> select(const Mask& m, const Phase<N>& a, const Phase<N>& b) {
  Phase<N> chosen;
  UNROLL
  for (int c = 0; c < N; ++c) {
    chosen.q[c] = select(m, a.q[c], b.q[c]);
    chosen.dq[c] = select(m, a.dq[c], b.dq[c]);
  }
  return chosen;
}

}  // namespace gpurt
