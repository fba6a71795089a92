// An auxiliary ray, which finds what a moving disk needs to know of a hit: its azimuth, its delay,
// and the size of a pixel on the disk. docs/development.md derives the formulas.
//
// The primary ray carries none of this, so rays that miss pay nothing. The auxiliary ray integrates
// u alone, by RK4. Its last step is cut short, so its results are continuous across the picture.
#pragma once
#include "emission/hit_record.h"
#include "spacetime/orbital_plane.h"
#include "spacetime/polar_motion.h"
#include "spacetime/travel_time.h"

namespace gpurt {

// The ray differential du/du'(0), times the camera's Doppler factor.
struct RayDifferential {
  Real deviation, rate;

  RayDifferential() = default;
  INLINE RayDifferential(const Geometry& g, const Photon& p)
      : deviation(0), rate(p.doppler_factor(g.camera)) {}

  // A leapfrog step of the linearised equation, deviation'' = force'(u) deviation.
  INLINE void advance(const Real& h, const Real& force_derivative) {
    deviation = fma(h * 0.5f, rate, deviation);
    rate = fma(h * force_derivative, deviation, rate);
    deviation = fma(h * 0.5f, rate, deviation);
  }
};

struct AuxiliaryRay {
#if PLANAR_METRIC
  StaticGeodesic ray;
#else
  Geodesic<1> ray;
#endif
  TravelTime time;
  Real elapsed;
  RayDifferential differential;

  AuxiliaryRay() = default;
  INLINE AuxiliaryRay(const Geometry& g, const Photon& p)
      : ray(g, p), time(g, p), elapsed(0), differential(g, p) {}

  // Advances those lanes to that Mino time. The integrals use Simpson's rule.
  INLINE void advance_to(const Spacetime& s, const Mask& lanes, const Real& mino_time) {
    Real remaining = select(lanes, mino_time - elapsed, 0);
    elapsed = select(lanes, mino_time, elapsed);
    for (int n = 0; n < s.max_steps && any(remaining > 0); ++n) {
      const Real h = min(time.step_size(s, ray, s.aux_step, false), remaining);
      const Step step(h);
      const State<1> from = ray.state;
      ray.state = rk4(from, step, ray.force);
      ray.keep_null(s);
      const Real u = midpoint(from, ray.state, h, 0);
      const Real du = midpoint_slope(from, ray.state, h, ray.force);
      const Real ends = time.rate(s, from.q[0], from.dq[0]) + time.rate(s, ray.u(), ray.du());
      time.regular_time = fma(step.sixth, fma(time.rate(s, u, du), 4, ends), time.regular_time);
#if KERR
      const auto drag = [&](const Real& at_u, const Real& at_du)
                            LAMBDA { return ray.dragged_rate(s, at_u, at_du, from.dq[0] < 0); };
      const Real drag_at_ends = drag(from.q[0], from.dq[0]) + drag(ray.u(), ray.du());
      ray.dragged = fma(step.sixth, fma(drag(u, du), 4, drag_at_ends), ray.dragged);
#endif
      differential.advance(h, ray.force.derivative(u));

      remaining = select(ray.u() > 0, remaining - h, 0);
      time.note_turning_point(ray.u(), ray.du());
    }
  }

  // Fills in the record of the crossing that this ray has reached.
  INLINE void complete(const Geometry& g, const Photon& p, HitRecord& hit) const {
    const Camera& c = g.camera;
    const Real carter = p.carter(g), side = p.side(c);
    hit.delay = time.delay(g.spacetime, ray.u());
#if KERR
    // With mu = mu_max sin(chi), the track would be a great circle if chi grew at the constant rate
    // sqrt(omega2 + (aE)^2). Its true rate is sqrt(omega2 + (aE mu)^2), whose mean and mean cube
    // are known. They give the azimuth and the integral of mu^2 to third order in its variation.
    const Real ae2 = ray.force.polar * -0.5f;
    const Real omega2 = PolarPotential(carter, ray.force.linear, ae2).omega2;
    const Real circle_rate = sqrt(omega2 + ae2);
    const Real beta = p.beta / sqrt(fma(ae2, c.cos_i * c.cos_i, omega2));
    const Real chi = angle_to_plane(c, side, beta, 1) + hit.order * PI;
    const Real mean_rate = chi / elapsed, inverse = 1 / (mean_rate + circle_rate);
    const Real mean_mu2 = fma(carter / omega2, chi, beta * (c.cos_i * c.sin_i)) / (2 * chi);
    const Real excess = fma(ae2, mean_mu2, fma(mean_rate, -mean_rate, omega2));
    const Real variance = clamp(excess * (scalar(1) / 3), 0, ae2);
    const Real lag = elapsed * inverse * fma(variance, inverse * inverse, 1) / circle_rate;
    const Real node = azimuth_of_node(c, side, p.alpha / circle_rate, beta, hit.order);
    const Real dragged = ray.dragged_azimuth(g.spacetime);
    hit.azimuth = fma(node + dragged - ray.l_z * ae2 * lag, c.rotation_sign, c.azimuth);
    const Real inverse_energy = p.energy / fma(p.energy, p.energy, TINY);
    hit.delay = fma(elapsed * inverse_energy, ae2 * mean_mu2 * 0.5f - variance, hit.delay);
#else
    const Real node = azimuth_of_node(c, side, p.alpha, p.beta, hit.order);
    hit.azimuth = fma(node, c.rotation_sign, c.azimuth);
#endif
    // The footprint treats the ray as planar. Moving away from the hole in the picture changes u,
    // and moving round it turns the ray's plane, and with it the line of nodes.
    const Real b = hypot(p.alpha, p.beta), node_rate = 2 * abs(c.cos_i) / max(carter, scalar(1e-9));
    const Real u_rate = hypot(2 * differential.deviation, ray.du() * p.l_z(g) * node_rate);
    hit.radial_footprint = u_rate / (b * ray.u() + TINY) * p.pixel_scale;
    hit.azimuthal_footprint = node_rate * b * p.pixel_scale;
  }
};

}  // namespace gpurt
