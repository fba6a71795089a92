// The classical fourth-order Runge-Kutta step for q'' = force(q).
//
// The force does not depend on q', so the four stages' velocities can be substituted out. The
// result is the textbook scheme in ten operations a coordinate, besides the force.
#pragma once
#include "lanes.h"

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

template <int N, class Force>
INLINE Phase<N> rk4(const Phase<N>& now, const Step& s, const Force& force) {
  Real stage[N], drifted[N], f1[N], f2[N], f3[N], f4[N];
  force(now.q, f1);
  UNROLL
  for (int c = 0; c < N; ++c) stage[c] = mul_add(s.half, now.dq[c], now.q[c]);
  force(stage, f2);
  UNROLL
  for (int c = 0; c < N; ++c) stage[c] = mul_add(s.square_4, f1[c], stage[c]);
  force(stage, f3);
  UNROLL
  for (int c = 0; c < N; ++c) {
    drifted[c] = mul_add(s.h, now.dq[c], now.q[c]);
    stage[c] = mul_add(s.square_2, f2[c], drifted[c]);
  }
  force(stage, f4);
  Phase<N> next;
  UNROLL
  for (int c = 0; c < N; ++c) {
    const Real middle = f2[c] + f3[c], three = f1[c] + middle;
    next.q[c] = mul_add(s.square_6, three, drifted[c]);
    next.dq[c] = mul_add(s.sixth, f4[c], mul_add(s.sixth, three + middle, now.dq[c]));
  }
  return next;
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
