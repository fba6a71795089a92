// Radiative transfer from the camera into the gas. Each step has constant coefficients and is
// solved exactly, so it may be of any optical or Faraday depth. docs/development.md derives the
// polarised solution.
#pragma once
#include "emission/synchrotron.h"

namespace gpurt {

// (1 - exp(-depth)) / depth: the fraction of a uniform layer's light that leaves it.
INLINE Real escape_fraction(const Real& depth) {
  Real series = 1;  // which keeps the digits of a thin layer
  UNROLL
  for (int n = 5; n >= 2; --n) series = fma(series, depth * (scalar(-1) / n), 1);
  const Mask thick = depth > scalar(0.15);
  return any(thick) ? select(thick, (1 - exp(-depth)) / depth, series) : series;
}

#if !POLARIZED

// The light that has reached the camera so far, and the transmittance of the gas so far.
struct Transfer {
  static constexpr int STOKES = 1, STATE = 2;
  Real state[STATE] = {0, 1};

  INLINE Real transmittance() const { return state[1]; }

  // Returns the depth of the step that its length should be judged by.
  INLINE Real add(const GasSample&, const Coefficients& c) {
    const Real escaping = escape_fraction(c.depth) * state[1];
    state[0] = fma(c.emission, escaping, state[0]);
    state[1] = max(fma(c.depth, -escaping, state[1]), 0);
    return c.depth;
  }
};

#else

struct Complex {
  Real re, im;
};

INLINE Complex operator+(const Complex& a, const Complex& b) { return {a.re + b.re, a.im + b.im}; }
INLINE Complex operator-(const Complex& a, const Complex& b) { return {a.re - b.re, a.im - b.im}; }
INLINE Complex operator*(const Complex& a, const Real& s) { return {a.re * s, a.im * s}; }
INLINE Complex operator*(const Complex& a, const Complex& b) {
  return {fma(a.re, b.re, -(a.im * b.im)), fma(a.re, b.im, a.im * b.re)};
}
INLINE Complex fma(const Complex& a, const Complex& b, const Complex& c) {
  return {fma(a.re, b.re, fma(a.im, -b.im, c.re)), fma(a.re, b.im, fma(a.im, b.re, c.im))};
}
INLINE Complex conjugate(const Complex& a) { return {a.re, -a.im}; }
INLINE Real dot(const Complex& a, const Complex& b) { return fma(a.re, b.re, a.im * b.im); }

// A uniform layer, in the camera's axes: its Jones matrix, and the Stokes vector that it emits.
struct Layer {
  Complex jones[2][2];
  Real i, q, u, v, depth;

  INLINE Layer(const GasSample& gas, const Coefficients& c) {
    // The floor keeps squares normal numbers. A layer is opaque long before the ceiling, so it may
    // be cut there. Beyond 1e5 radians, a float no longer holds a Faraday depth's phase.
    const Real full_depth = max(c.depth, scalar(1e-8)), source = c.emission / full_depth;
    const Real tau = min(full_depth, 1e4f), faraday = abs(c.conversion) + abs(c.rotation);
    const Real cut = tau / max(full_depth, faraday * tau * scalar(1e-5));
    const Real a_q = c.linear * tau, a_v = c.circular * tau;
    const Real r_q = fma(c.conversion, cut, scalar(1e-8)), r_v = c.rotation * cut;
    depth = fma(faraday, FARADAY_WEIGHT, full_depth);

    // The eigenvalue z = x + iy, whose square is (a + ir) . (a + ir).
    const Real a2 = fma(a_q, a_q, a_v * a_v), a_dot_r = fma(a_q, r_q, a_v * r_v);
    const Real half = (a2 - fma(r_q, r_q, r_v * r_v)) * 0.5f;
    const Real half_norm = sqrt(fma(half, half, fma(a_dot_r, a_dot_r, scalar(1e-36))));
    const Real larger = sqrt(half_norm + abs(half)), smaller = abs(a_dot_r) / larger;
    const Real x = select(half > 0, larger, smaller), abs_y = select(half > 0, smaller, larger);
    const Real y = select(a_dot_r < 0, -abs_y, abs_y), over_norm = 0.5f / half_norm;

    // sinh(x/2) and cosh(x/2), times exp(-tau/2).
    const Real slow = max(tau - x, 0) * 0.5f, lost = slow * escape_fraction(slow), kept = 1 - lost;
    const Real sinh_over_x = kept * escape_fraction(x) * 0.5f;
    const Real sinh = sinh_over_x * x, cosh = kept - sinh, passed = kept * (cosh - sinh);
    const SinCos t = sincos(y * 0.5f);

    // The emitted light is (1 - O) (source, 0, 0, 0), with O the layer's Mueller matrix.
    const Real sinh_term = 2 * sinh_over_x * cosh;
    const Real sin_term = passed * select(abs_y > TINY, 2 * t.sin * t.cos / y, 1);
    const Real c2 = 2 * over_norm * fma(sinh, sinh, passed * t.sin * t.sin);
    const Real c3 = (sinh_term - sin_term) * over_norm;
    const Real along_a = fma(y * y, -c3, sinh_term) * source, along_r = c3 * a_dot_r * source;
    const Real absorbed = fma(lost, 1 + kept, 2 * sinh * cosh);  // 1 - exp(-tau) cosh(x)
    i = fma(fma(x, -x, a2), -c2, absorbed) * source;
    const Real own_q = fma(along_a, a_q, along_r * r_q);
    const Real own_u = c2 * source * fma(r_v, a_q, -(r_q * a_v));
    q = fma(own_q, gas.cos_2chi, -(own_u * gas.sin_2chi));
    u = fma(own_q, gas.sin_2chi, own_u * gas.cos_2chi);
    v = fma(along_a, a_v, along_r * r_v);

    // J = exp(-tau/2) (cosh(z/2) - sinh(z/2) / z (a + ir) . sigma), with Pauli's matrices.
    const Complex even = {cosh * t.cos, sinh * t.sin};
    const Complex odd =
        Complex{sinh * t.cos, cosh * t.sin} * Complex{x * over_norm, -(y * over_norm)};
    const Complex linear = odd * Complex{a_q, r_q}, circular = odd * Complex{-r_v, a_v};
    const Complex diagonal = linear * gas.cos_2chi, crossed = linear * -gas.sin_2chi;
    jones[0][0] = even - diagonal;
    jones[0][1] = crossed + circular;
    jones[1][0] = crossed - circular;
    jones[1][1] = even + diagonal;
  }

  static constexpr scalar FARADAY_WEIGHT = 0.2f;  // of a radian, against a unit of optical depth
};

// The Stokes vector that has reached the camera so far, and the Jones matrix of the gas so far.
struct Transfer {
  static constexpr int STOKES = 4, STATE = 12;
  Real state[STATE] = {0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0};

  INLINE Complex jones(int row, int column) const {
    return {state[STOKES + 4 * row + 2 * column], state[STOKES + 4 * row + 2 * column + 1]};
  }
  // For unpolarised light.
  INLINE Real transmittance() const {
    Real sum = 0;
    UNROLL
    for (int k = STOKES; k < STATE; ++k) sum = fma(state[k], state[k], sum);
    return sum * 0.5f;
  }

  INLINE Real add(const GasSample& gas, const Coefficients& c) {
    const Layer layer(gas, c);
    // The layer's coherency matrix C = (I + Q, U - iV; U + iV, I - Q) / 2 arrives as J C J*.
    const Real c00 = (layer.i + layer.q) * 0.5f, c11 = (layer.i - layer.q) * 0.5f;
    const Complex c10 = {layer.u * 0.5f, layer.v * 0.5f};
    const Complex j[2][2] = {{jones(0, 0), jones(0, 1)}, {jones(1, 0), jones(1, 1)}};
    Complex jc[2][2];
    Real diagonal[2];
    UNROLL
    for (int row = 0; row < 2; ++row) {
      jc[row][0] = fma(j[row][1], c10, j[row][0] * c00);
      jc[row][1] = fma(j[row][0], conjugate(c10), j[row][1] * c11);
      diagonal[row] = dot(jc[row][0], j[row][0]) + dot(jc[row][1], j[row][1]);
      UNROLL
      for (int column = 0; column < 2; ++column) {
        const Complex next =
            fma(j[row][0], layer.jones[0][column], j[row][1] * layer.jones[1][column]);
        state[STOKES + 4 * row + 2 * column] = next.re;
        state[STOKES + 4 * row + 2 * column + 1] = next.im;
      }
    }
    const Complex lower = fma(jc[1][0], conjugate(j[0][0]), jc[1][1] * conjugate(j[0][1]));
    state[STOKES_I] = state[STOKES_I] + (diagonal[0] + diagonal[1]);
    state[STOKES_Q] = state[STOKES_Q] + (diagonal[0] - diagonal[1]);
    state[STOKES_U] = fma(lower.re, 2, state[STOKES_U]);
    state[STOKES_V] = fma(lower.im, 2, state[STOKES_V]);
    return layer.depth;
  }
};

#endif

}  // namespace gpurt
