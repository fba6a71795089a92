// When a ray round a spinning hole crosses the disk's plane, in Mino time.
//
// mu'^2 = carter + linear mu^2 - a^2 mu^4 is a swing from one side of the plane to the other, so
// the times are elliptic integrals. With them known, only u need be stepped.
#pragma once
#include "lanes/functions.h"

namespace gpurt {

constexpr scalar NEVER = 1e9f;

// Carlson's R_F(x, y, 1), by his duplication and series.
INLINE Real carlson(Real x, Real y, Mask wide) {
  constexpr scalar CLOSE = DOUBLE ? scalar(0.004) : scalar(0.07);
  Real z = 1, mean = (x + y + z) * (scalar(1) / 3);
  // With x <= z <= y, the first two are the farthest from the mean.
  ROLLED for (int n = 0; n < 16; ++n) {
    wide = wide & (larger(mean - x, y - mean) > mean * CLOSE);
    if (!any(wide)) break;
    const Real a = root(x), b = root(y), c = root(z);
    const Real added = select(wide, mul_add(a, b + c, b * c), 0), shrink = select(wide, 0.25f, 1);
    x = (x + added) * shrink;
    y = (y + added) * shrink;
    z = (z + added) * shrink;
    mean = (mean + added) * shrink;
  }
  const Real inverse = 1 / mean, dx = mul_add(x, -inverse, 1), dy = mul_add(y, -inverse, 1);
  const Real dz = -(dx + dy), e2 = mul_add(dx, dy, -(dz * dz)), e3 = dx * dy * dz;
  const Real inner = mul_add(e2, scalar(1) / 24, mul_add(e3, scalar(-3) / 44, scalar(-0.1)));
  return mul_add(e2, inner, mul_add(e3, scalar(1) / 14, 1)) * root(inverse);
}

// Gauss's arithmetic-geometric mean, of a >= b.
INLINE Real gauss_mean(Real a, Real b, Mask wide) {
  constexpr scalar CLOSE = DOUBLE ? scalar(3e-8) : scalar(1e-3);
  ROLLED for (int n = 0; n < 12; ++n) {
    wide = wide & (a - b > a * CLOSE);
    if (!any(wide)) break;
    const Real geometric = select(wide, root(a * b), b);
    a = select(wide, (a + b) * 0.5f, a);
    b = geometric;
  }
  return (a + b) * 0.5f;
}

// With a the spin times the energy, mu'^2 = (top^2 - mu^2) (stiffness + a^2 mu^2).
struct Roots {
  Real gap, stiffness;
  INLINE Roots(const Real& carter, const Real& linear, const Real& spin2) {
    const Real product = spin2 * carter;
    gap = root(mul_add(linear, linear, 4 * product));
    const Real large = (gap + magnitude(linear)) * 0.5f;
    stiffness = larger(select(linear < 0, large, product / large), TINY);
  }
};

struct Swing {
  Real to_next, between;

  // From a start at mu with that rate. `spin2` is the square of a times the energy.
  INLINE Swing(const Real& carter, const Real& linear, const Real& spin2, scalar mu,
               const Real& rate, Mask wanted) {
    wanted = wanted & (carter > 0);  // or it never reaches the plane
    const auto [gap, stiffness] = Roots(carter, linear, spin2);
    between = select(wanted, PI / gauss_mean(root(gap), root(stiffness), wanted), NEVER);
    to_next = between;
    if (mu == 0) return;
    const Real y = mul_add(spin2 / stiffness, mu * mu, 1), inverse = 1 / carter;
    const Real back = carlson(rate * rate * inverse / y, y, wanted) * root(inverse * (mu * mu));
    to_next = select(wanted, select(rate * mu < 0, back, between - back), NEVER);
  }
};

}  // namespace gpurt
