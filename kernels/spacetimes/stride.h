// De Vogelaere's step for q'' = force(q). It is of fourth order like RK4, but needs the force only
// twice, as it draws on the step before.
#pragma once
#include "spacetimes/rk4.h"

namespace gpurt {

template <class Force>
struct Strider {
  // A stride is as exact as RK4 when it is this much longer.
  static constexpr scalar LONGER = 1.25f;
  // The first is this much shorter than the others. It has none to draw on, and it may start at
  // infinity, where a fractional power is not smooth.
  static constexpr scalar FIRST = 3;

  const Force& force;
  Real here, middle;  // the force now, and where the middle of the next stride will be

  // Takes the first stride, before those of size h.
  INLINE Strider(const Force& force, Phase<1>& now, const Real& h)
      : force(force), here(force.at(now.q[0])) {
    const Step s(h * (1 / FIRST));
    middle = mul_add(s.square_4 * 0.5f, here, mul_add(s.half, now.dq[0], now.q[0]));
    advance(now, s, FIRST);
  }

  // The next stride is to be k times this one. The time goes in waiting for each force, so only
  // one operation lies between it and the next.
  INLINE void advance(Phase<1>& now, const Step& s, scalar k = 1) {
    Real &q = now.q[0], &dq = now.dq[0];
    q = mul_add(s.square_6, here, mul_add(s.h, dq, q));
    dq = mul_add(s.sixth, here, dq);
    const Real between = force.at(middle);
    q = mul_add(s.square_6 * 2, between, q);
    here = force.at(q);
    dq = mul_add(s.sixth * 4, between, dq);
    middle = mul_add(s.square_6 * (k * k * k / -4), between, mul_add(s.half * k, dq, q));
    middle = mul_add(s.square_4 * (k * (k + 1) * (k + 2) / 6), here, middle);
    dq = mul_add(s.sixth, here, dq);
  }
};

}  // namespace gpurt
