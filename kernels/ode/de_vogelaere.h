// De Vogelaere's method for q'' = force(q). It is of fourth order like RK4, but evaluates the force
// only twice a step, because it reuses values from the step before.
#pragma once
#include "ode/rk4.h"

namespace gpurt {

template <class Force>
struct DeVogelaere {
  // A step is as accurate as RK4's when it is this many times as long.
  static constexpr scalar STEP_RATIO = 1.25f;
  // The first step is this many times shorter than the others. It has no earlier values to reuse,
  // and it may start at infinity, where a fractional power of 1/r is not smooth.
  static constexpr scalar START_RATIO = 3;

  const Force& force;
  Real force_now, next_midpoint;

  // Takes the short first step, ahead of steps of size h.
  INLINE DeVogelaere(const Force& force, State<1>& state, const Real& h)
      : force(force), force_now(force.at(state.q[0])) {
    const Step s(h * (1 / START_RATIO));
    next_midpoint = fma(s.square_4 * 0.5f, force_now, fma(s.half, state.dq[0], state.q[0]));
    advance(state, s, START_RATIO);
  }

  // The next step will be k times as long as this one. The latency of the force sets the speed, so
  // the operations are ordered to leave only one between each evaluation and the next.
  INLINE void advance(State<1>& state, const Step& s, scalar k = 1) {
    Real &q = state.q[0], &dq = state.dq[0];
    q = fma(s.square_6, force_now, fma(s.h, dq, q));
    dq = fma(s.sixth, force_now, dq);
    const Real force_midway = force.at(next_midpoint);
    q = fma(s.square_6 * 2, force_midway, q);
    force_now = force.at(q);
    dq = fma(s.sixth * 4, force_midway, dq);
    next_midpoint = fma(s.square_6 * (k * k * k / -4), force_midway, fma(s.half * k, dq, q));
    next_midpoint = fma(s.square_4 * (k * (k + 1) * (k + 2) / 6), force_now, next_midpoint);
    dq = fma(s.sixth, force_now, dq);
  }
};

}  // namespace gpurt
