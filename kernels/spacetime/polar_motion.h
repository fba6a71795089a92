// The Mino times at which a ray round a spinning hole crosses the disk's plane.
//
// mu'^2 = Q + A mu^2 - (aE)^2 mu^4 is an oscillation about the plane (mino.h has the symbols). So
// the times are elliptic integrals of the first kind, and are known before the ray is traced.
#pragma once
#include "spacetime/photon.h"

namespace gpurt {

constexpr scalar NEVER = 1e9f;

// Carlson's R_F(x, y, 1) for x <= 1 <= y, by his duplication theorem and series.
INLINE Real carlson_rf(Real x, Real y, Mask active) {
  constexpr scalar TOLERANCE = DOUBLE ? scalar(0.004) : scalar(0.07);
  Real z = 1, mean = (x + y + z) * (scalar(1) / 3);
  ROLLED for (int n = 0; n < 16; ++n) {
    active = active & (max(mean - x, y - mean) > mean * TOLERANCE);
    if (!any(active)) break;
    const Real a = sqrt(x), b = sqrt(y), c = sqrt(z);
    const Real added = select(active, fma(a, b + c, b * c), 0), shrink = select(active, 0.25f, 1);
    x = (x + added) * shrink;
    y = (y + added) * shrink;
    z = (z + added) * shrink;
    mean = (mean + added) * shrink;
  }
  const Real inverse = 1 / mean, dx = fma(x, -inverse, 1), dy = fma(y, -inverse, 1);
  const Real dz = -(dx + dy), e2 = fma(dx, dy, -(dz * dz)), e3 = dx * dy * dz;
  const Real inner = fma(e2, scalar(1) / 24, fma(e3, scalar(-3) / 44, scalar(-0.1)));
  return fma(e2, inner, fma(e3, scalar(1) / 14, 1)) * sqrt(inverse);
}

// Gauss's arithmetic-geometric mean, for a >= b.
INLINE Real agm(Real a, Real b, Mask active) {
  constexpr scalar TOLERANCE = DOUBLE ? scalar(3e-8) : scalar(1e-3);
  ROLLED for (int n = 0; n < 12; ++n) {
    active = active & (a - b > a * TOLERANCE);
    if (!any(active)) break;
    const Real geometric = select(active, sqrt(a * b), b);
    a = select(active, (a + b) * 0.5f, a);
    b = geometric;
  }
  return (a + b) * 0.5f;
}

// The factors of mu'^2 = (mu_max^2 - mu^2) (omega2 + (aE)^2 mu^2), where mu_max^2 = Q / omega2.
// omega2_max is the second factor at mu_max.
struct PolarPotential {
  Real omega2_max, omega2;
  INLINE PolarPotential(const Real& carter, const Real& linear, const Real& ae2) {
    const Real product = ae2 * carter;
    omega2_max = sqrt(fma(linear, linear, 4 * product));
    const Real larger_root = (omega2_max + abs(linear)) * 0.5f;
    omega2 = max(select(linear < 0, larger_root, product / larger_root), TINY);
  }
};

struct CrossingTimes {
  Real to_next, between;

  // `linear` is A. A ray with Q <= 0 never reaches the plane.
  INLINE CrossingTimes(const Geometry& g, const Photon& p, const Real& linear, Mask wanted) {
    const Camera& c = g.camera;
    const Real carter = p.carter(g), ae = p.energy * g.spacetime.spin, dmu = p.beta * c.sin_i;
    wanted = wanted & (carter > 0);
    const auto [omega2_max, omega2] = PolarPotential(carter, linear, ae * ae);
    between = select(wanted, PI / agm(sqrt(omega2_max), sqrt(omega2), wanted), NEVER);

    // The time between the start and the nearest crossing, which may lie behind the camera.
    const scalar mu2 = c.cos_i * c.cos_i;
    const Real y = fma(ae * ae / omega2, mu2, 1), inverse = 1 / carter;
    const Real nearest = carlson_rf(dmu * dmu * inverse / y, y, wanted) * sqrt(inverse * mu2);
    const Real first = select(dmu * p.side(c) < 0, nearest, between - nearest);
    to_next = select(wanted, fma(between, c.first_order, first), NEVER);
  }
};

}  // namespace gpurt
