// Elementary functions and small vectors on lanes. No library has them for our packs, and CUDA's
// own sinf brings local memory and FP64 with it. Each function is a Taylor series after range
// reduction.
#pragma once
#include "simd/lanes.h"

namespace gpurt {

constexpr scalar PI = scalar(3.14159265358979323846);
constexpr scalar LN_2 = scalar(0.69314718055994530942);
[[maybe_unused]] constexpr scalar GOLDEN_RATIO = scalar(0.61803398874989485);
constexpr scalar TINY = scalar(1e-30);

INLINE Real clamp(const Real& x, const Real& low, const Real& high) {
  return min(max(x, low), high);
}
INLINE Real not_a_number() { return sqrt(Real(-1)); }
INLINE Real ceil(const Real& x) { return -floor(-x); }
INLINE Real fract(const Real& x) { return x - floor(x); }
INLINE Real lerp(const Real& a, const Real& b, const Real& t) { return fma(t, b - a, a); }
INLINE Real hypot(const Real& x, const Real& y) { return sqrt(x * x + y * y); }

INLINE Real atan2(const Real& y, const Real& x) {
  const Real ax = abs(x), ay = abs(y);
  const Real low = min(ax, ay), high = max(max(ax, ay), TINY);
  const Mask diagonal = low > high * scalar(0.41421356);  // tan(pi/8)
  const Real t = select(diagonal, low - high, low) / select(diagonal, low + high, high);
  const Real square = -(t * t);
  Real sum = 0;
  UNROLL
  for (int n = DOUBLE ? 19 : 7; n >= 0; --n) sum = fma(sum, square, scalar(1) / (2 * n + 1));
  Real angle = fma(sum, t, select(diagonal, PI / 4, 0));
  angle = select(ay > ax, PI / 2 - angle, angle);
  angle = select(x < 0, PI - angle, angle);
  return select(y < 0, -angle, angle);
}

struct SinCos {
  Real sin, cos;
};

INLINE SinCos sincos(const Real& angle) {
  const Real half_turns = floor(fma(angle, 1 / PI, 0.5f));
  const Real reduced = fma(half_turns, -PI, angle), square = -(reduced * reduced);
  Real cos = 1, sin = 1;
  UNROLL
  for (int n = DOUBLE ? 11 : 6; n >= 1; --n) {
    cos = fma(cos, square * (scalar(1) / (2 * n * (2 * n - 1))), 1);
    sin = fma(sin, square * (scalar(1) / (2 * n * (2 * n + 1))), 1);
  }
  const Real sign = 1 - 2 * (half_turns - 2 * floor(half_turns * 0.5f));
  return {sign * sin * reduced, sign * cos};
}

INLINE Real log(const Real& x) {
  const Int bits = float_bits(x) - 0x3f3504f3;  // puts the mantissa between 1/sqrt(2) and sqrt(2)
  const Real mantissa = DOUBLE ? x * from_bits(0x3f800000 - (bits >> 23) * 0x800000)
                               : from_bits((bits & 0x7fffff) + 0x3f3504f3);
  const Real t = (mantissa - 1) / (mantissa + 1);
  Real sum = 0;
  UNROLL
  for (int n = DOUBLE ? 7 : 3; n >= 0; --n) sum = fma(sum, t * t, scalar(2) / (2 * n + 1));
  return fma(to_real(bits >> 23), LN_2, sum * t);
}

// It serves shading alone, so it is accurate to single precision only.
INLINE Real exp(const Real& x) {
  const Real clamped = clamp(x, -40, 40), exponent = floor(fma(clamped, 1 / LN_2, 0.5f));
  const Real reduced = fma(exponent, -LN_2, clamped);
  Real sum = 1;
  UNROLL
  for (int n = 6; n >= 1; --n) sum = fma(sum, reduced * (scalar(1) / n), 1);
  return sum * from_bits((to_int(exponent) + 127) << 23);
}

// x^(-1/3) in single precision: a guess from the exponent's bits, and three of Newton's steps.
INLINE Real inverse_cbrt(const Real& x) {
  Real y = from_bits(0x54a21d2a - to_int(to_real(float_bits(x)) * (scalar(1) / 3)));
  const Real third = x * (scalar(-1) / 3);
  UNROLL
  for (int n = 0; n < 3; ++n) y = y * fma(third * y, y * y, scalar(4) / 3);
  return y;
}

// A direction, or the sky's red, green and blue.
struct Vec3 {
  Real x, y, z;
};

INLINE Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
INLINE Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE Vec3 operator*(const Vec3& a, const Real& s) { return {a.x * s, a.y * s, a.z * s}; }
INLINE Real dot(const Vec3& a, const Vec3& b) { return fma(a.x, b.x, fma(a.y, b.y, a.z * b.z)); }
INLINE Real max_component(const Vec3& a) { return max(a.x, max(a.y, a.z)); }
INLINE Vec3 lerp(const Vec3& a, const Vec3& b, const Real& t) {
  return {lerp(a.x, b.x, t), lerp(a.y, b.y, t), lerp(a.z, b.z, t)};
}
INLINE Vec3 select(const Mask& m, const Vec3& a, const Vec3& b) {
  return {select(m, a.x, b.x), select(m, a.y, b.y), select(m, a.z, b.z)};
}

// In memory a Vec3 is three arrays of floats, `stride` apart.
INLINE Vec3 load3(const float* p, int stride) {
  return {load(p), load(p + stride), load(p + 2 * stride)};
}
INLINE Vec3 gather3(const float* p, int stride, const Int& at) {
  return {gather(p, at), gather(p + stride, at), gather(p + 2 * stride, at)};
}
INLINE void store3(float* p, int stride, const Vec3& a) {
  store(p, a.x);
  store(p + stride, a.y);
  store(p + 2 * stride, a.z);
}

}  // namespace gpurt
