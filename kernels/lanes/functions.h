// Elementary functions on lanes. No library has them for our packs, and CUDA's own sinf brings
// local memory and FP64 with it. Each is a Taylor series on a reduced range.
#pragma once
#include "lanes/lanes.h"

namespace gpurt {

constexpr scalar PI = scalar(3.14159265358979323846);
constexpr scalar LN_2 = scalar(0.69314718055994530942);
constexpr scalar TINY = scalar(1e-30);

INLINE Real clamp(const Real& x, const Real& low, const Real& high) {
  return smaller(larger(x, low), high);
}
INLINE Real not_a_number() { return root(Real(-1)); }
INLINE Real round_up(const Real& x) { return -round_down(-x); }
INLINE Real fraction(const Real& x) { return x - round_down(x); }
INLINE Real mix(const Real& a, const Real& b, const Real& share) {
  return mul_add(share, b - a, a);
}
INLINE Real length(const Real& x, const Real& y) { return root(x * x + y * y); }

// The angle of the point (x, y), from -pi to pi.
INLINE Real angle_of(const Real& x, const Real& y) {
  const Real ax = magnitude(x), ay = magnitude(y);
  const Real low = smaller(ax, ay), high = larger(larger(ax, ay), TINY);
  const Mask diagonal = low > high * scalar(0.41421356);  // tan(pi/8)
  const Real t = select(diagonal, low - high, low) / select(diagonal, low + high, high);
  const Real square = -(t * t);
  Real sum = 0;
  UNROLL
  for (int n = DOUBLE ? 19 : 7; n >= 0; --n) sum = mul_add(sum, square, scalar(1) / (2 * n + 1));
  Real angle = mul_add(sum, t, select(diagonal, PI / 4, 0));
  angle = select(ay > ax, PI / 2 - angle, angle);
  angle = select(x < 0, PI - angle, angle);
  return select(y < 0, -angle, angle);
}

struct Turn {
  Real cos, sin;
};

INLINE Turn turn_by(const Real& angle) {
  const Real halves = round_down(mul_add(angle, 1 / PI, 0.5f));
  const Real rest = mul_add(halves, -PI, angle), square = -(rest * rest);
  Real cos = 1, sin = 1;
  UNROLL
  for (int n = DOUBLE ? 11 : 6; n >= 1; --n) {
    cos = mul_add(cos, square * (scalar(1) / (2 * n * (2 * n - 1))), 1);
    sin = mul_add(sin, square * (scalar(1) / (2 * n * (2 * n + 1))), 1);
  }
  const Real sign = 1 - 2 * (halves - 2 * round_down(halves * 0.5f));
  return {sign * cos, sign * sin * rest};
}

// These two serve shading alone, so they are good to single precision only.
INLINE Real logarithm(const Real& x) {
  const Int bits = float_bits(x) - 0x3f3504f3;  // so that the rest lies within sqrt(2) of 1
  const Real rest = from_bits((bits & 0x7fffff) + 0x3f3504f3), t = (rest - 1) / (rest + 1);
  Real sum = 0;
  UNROLL
  for (int n = 3; n >= 0; --n) sum = mul_add(sum, t * t, scalar(2) / (2 * n + 1));
  return mul_add(to_real(bits >> 23), LN_2, sum * t);
}

INLINE Real exponential(const Real& x) {
  const Real within = clamp(x, -40, 40), octaves = round_down(mul_add(within, 1 / LN_2, 0.5f));
  const Real rest = mul_add(octaves, -LN_2, within);
  Real sum = 1;
  UNROLL
  for (int n = 6; n >= 1; --n) sum = mul_add(sum, rest * (scalar(1) / n), 1);
  return sum * from_bits((to_int(octaves) + 127) << 23);
}

struct Vec3 {
  Real x, y, z;
};

INLINE Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
INLINE Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE Vec3 operator*(const Vec3& a, const Real& s) { return {a.x * s, a.y * s, a.z * s}; }
INLINE Real dot(const Vec3& a, const Vec3& b) {
  return mul_add(a.x, b.x, mul_add(a.y, b.y, a.z * b.z));
}
INLINE Real largest(const Vec3& a) { return larger(a.x, larger(a.y, a.z)); }
INLINE Vec3 mix(const Vec3& a, const Vec3& b, const Real& share) {
  return {mix(a.x, b.x, share), mix(a.y, b.y, share), mix(a.z, b.z, share)};
}
INLINE Vec3 select(const Mask& m, const Vec3& a, const Vec3& b) {
  return {select(m, a.x, b.x), select(m, a.y, b.y), select(m, a.z, b.z)};
}

// Three planes of floats, `plane` apart.
INLINE Vec3 load3(const float* p, int plane) {
  return {load(p), load(p + plane), load(p + 2 * plane)};
}
INLINE Vec3 gather3(const float* p, int plane, const Int& at) {
  return {gather(p, at), gather(p + plane, at), gather(p + 2 * plane, at)};
}
INLINE void store3(float* p, int plane, const Vec3& a) {
  store(p, a.x);
  store(p + plane, a.y);
  store(p + 2 * plane, a.z);
}

}  // namespace gpurt
