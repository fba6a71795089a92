// The state from which a ray starts, and the constants of motion that follow from it.
//
// Rays are traced backwards, in Mino time lambda: d lambda = d(affine parameter) / Sigma. Every
// derivative written du or u' is in that time. A clockwise disk is traced as its mirror image.
#pragma once
#include "params.h"
#include "simd/math.h"
#if STATIC_METRIC
#include "spacetime/metric_series.h"
#endif

namespace gpurt {

// RayState in gpurt/physics/camera.py, with what the camera knows besides. All the rays of one
// launch start at the polar angle of g.camera.
struct Photon {
  Real alpha, beta;  // -L / sin(i), and p_theta. Far away they are Bardeen's impact parameters.
  Real energy, u, du;
  Mask in_view;
  Real pixel_scale;  // the angle that a pixel subtends here, over that in the picture's middle

  // A ray with beta = 0 may lie in the disk's plane, so its neighbour just above is traced instead.
  INLINE Photon(const Real& alpha, const Real& beta, const Real& energy, const Real& u,
                const Real& du, const Mask& in_view = true, const Real& pixel_scale = 1)
      : alpha(alpha),
        beta(select(abs(beta) < scalar(1e-12), scalar(1e-12), beta)),
        energy(energy),
        u(u),
        du(du),
        in_view(in_view),
        pixel_scale(pixel_scale) {}

  INLINE Real l_z(const Geometry& g) const { return alpha * -g.camera.sin_i; }
  INLINE Real l_minus_ae(const Geometry& g) const { return l_z(g) - energy * g.spacetime.spin; }
  INLINE Real carter(const Geometry& g) const {
    const Real ae = energy * g.spacetime.spin;
    return beta * beta + (alpha * alpha - ae * ae) * (g.camera.cos_i * g.camera.cos_i);
  }

  // P = E - a u^2 (L - aE), which is the energy in Carter's frame times sqrt(Delta) / r.
  INLINE Real radial_energy(const Geometry& g, const Real& at_u) const {
    return fma(l_minus_ae(g), at_u * at_u * -g.spacetime.spin, energy);
  }

  // Whether the ray comes from our universe at all. Inside the horizon, one with P < 0 there comes
  // from the other exterior of the extended spacetime, and is dark. The margin allows for rounding.
  INLINE Mask is_from_our_side(const Geometry& g) const {
    if (!INGOING) return true;
    return radial_energy(g, min(u, 1 / g.spacetime.r_plus)) > scalar(DOUBLE ? 1e-12 : 1e-6);
  }

  // Camera.doppler_factor in gpurt/physics/camera.py.
  INLINE Real doppler_factor(const Camera& c) const {
    const scalar* terms = c.doppler_terms;
    return terms[0] ? abs(fma(energy, terms[0], alpha * terms[1])) : Real(1);
  }

  // 1 if crossing 0 goes from above the disk's plane to below it, and else -1. A ray that starts in
  // the plane has its crossing 0 at the start.
  INLINE Real side(const Camera& c) const {
    return select((c.first_order ? -beta : Real(c.cos_i)) > 0, 1, -1);
  }
};

// The direction in a distant camera's picture of the polarisation whose Walker-Penrose constant is
// real + i imaginary. It is too long by the factor `excess`.
struct PicturePolarization {
  Real up, left, excess;

  INLINE PicturePolarization(const Geometry& g, const Photon& photon, const Real& real,
                             const Real& imaginary) {
    const Real x = photon.alpha + g.spacetime.spin * g.camera.sin_i, y = photon.beta;
    up = real * x + imaginary * y;
    left = (real * y - imaginary * x) * g.camera.rotation_sign;
    excess = x * x + y * y;
  }
};

// 2 m(r) / r, with the mass function m.
INLINE Real one_minus_f([[maybe_unused]] const Spacetime& s, const Real& u) {
#if STATIC_METRIC
  return times_variable(s.metric.one_minus_f, u * s.metric.length);
#else
  return 2 * u;
#endif
}

// Delta / r^2, which is f + a^2 u^2.
INLINE Real delta(const Spacetime& s, const Real& u) {
  if (!STATIC_METRIC) return fma(u, -s.r_plus, 1) * fma(u, -s.r_minus, 1);
  return (KERR ? fma(u * u, s.spin * s.spin, 1) : Real(1)) - one_minus_f(s, u);
}

// The factor C of gpurt/physics/hole.py. Velocities of gas are those in the metric without it.
INLINE Real conformal_factor([[maybe_unused]] const Spacetime& s, [[maybe_unused]] const Real& u) {
#if PLANAR_METRIC
  const StaticMetric& m = s.metric;
  if (m.conformal_factor.term_count) return value_at(m.conformal_factor, u * m.length);
#endif
  return 1;
}

// The user's coordinate r, in R_S.
INLINE Real radius_at([[maybe_unused]] const Spacetime& s, const Real& u) {
#if PLANAR_METRIC
  const StaticMetric& m = s.metric;
  if (m.radius_ratio.term_count) return value_at(m.radius_ratio, u * m.length) * 0.5f / u;
#endif
  return 0.5f / u;
}

// How a ray's way to the next crossing of the disk's plane has ended. In neither mask, it fell in.
struct StepStatus {
  Mask crossed, escaped;
};

}  // namespace gpurt
