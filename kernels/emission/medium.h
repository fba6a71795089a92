// The gas at a point of a ray, as the photon meets it.
//
// Vectors have the components r, theta and phi in Carter's orthonormal frame, in which a photon's
// momentum has the simplest form.
#pragma once
#if SNAPSHOT
#include "emission/snapshot_grid.h"
#else
#include "emission/gas_grid.h"
#endif

namespace gpurt {

// The gas of one step.
struct GasSample {
  Real density, temperature;       // of plain gas, the emissivity and the absorptivity
  Real frequency;                  // in the gas's frame, over that at the camera: 1/g
  Real length;                     // of the step in the gas's frame, in M
  Real field_along, field_across;  // the magnetic field's parts along the photon and across it
  Real cos_2chi, sin_2chi;  // chi is the EVPA, at the camera, of light polarised across the field

  INLINE GasSample(const Geometry& g, const Photon& photon, const RayPoint& at,
                   const GridSample& grid, const Real& mino_time, scalar doppler_removed)
      : density(grid.density), temperature(grid.temperature) {
    const scalar a = g.spacetime.spin;
    const Real u = at.u, ae = photon.energy * a, tilt = a * u * at.mu;
    // The momentum is p_t and p, times r / sqrt(Sigma).
    const Real over_sqrt_delta = 1 / sqrt(max(delta(g.spacetime, u), scalar(1e-12)));
    const Real p_t = fma(photon.l_minus_ae(g) * u, u * -a, photon.energy) * over_sqrt_delta;
    const Vec3 p = {at.du * over_sqrt_delta, -(at.dtheta * u),
                    fma(at.l_z, at.over_sin, -(ae * at.sin_theta)) * u};
    const Real sqrt_sigma = sqrt(fma(tilt, tilt, 1));  // over r

    const Vec3& field = grid.field;
    Vec3 v = grid.velocity;
    if (doppler_removed) {  // towards the velocity of the locally non-rotating observer
      const Real at_rest = -a * u * at.sin_theta / (over_sqrt_delta * fma(a * u, a * u, 1));
      v = lerp(v, {0, 0, at_rest}, doppler_removed);
    }
    const Real over_gamma = sqrt(max(1 - dot(v, v), scalar(1e-7))), v_dot_p = dot(v, p);
    const Real doppler = max(p_t - v_dot_p, p_t * scalar(1e-7));
    const Real inverse = 1 / (over_gamma * sqrt_sigma * u * u);
    frequency = doppler * inverse * u * u;
    length = mino_time * doppler * inverse * (sqrt_sigma * sqrt_sigma);

    // The Lorentz boost of the field from the gas's frame: b^t, and b = field + v * b^t * boost.
    const Real boost = 1 / (1 + over_gamma), v_dot_field = dot(v, field),
               over_doppler = 1 / doppler;
    field_along =
        fma(dot(field, p), over_gamma, v_dot_field * fma(boost, v_dot_p, -p_t)) * over_doppler;
    const Real squared = dot(field, field);
    field_across = sqrt(max(fma(field_along, -field_along, squared), squared * scalar(1e-8)));
    if (!POLARIZED) return;

    // f is the field's part across the photon, up to a multiple of p and a factor of gamma.
    const Real f_t = v_dot_field + field_along;
    const Vec3 f = field * over_gamma + v * fma(v_dot_field, boost, field_along);
    // The Walker-Penrose constant, up to a real factor, and the EVPA that it gives far away.
    const Real radial = p_t * f.x - p.x * f_t, angular = p.y * f.z - p.z * f.y;
    const Real real = fma(angular, tilt, radial), imaginary = fma(radial, -tilt, angular);
    const PicturePolarization seen(g, photon, real, imaginary);
    // The scale keeps the squares from underflowing.
    const Real scale = 1 / (abs(seen.up) + abs(seen.left) + TINY);
    const Real up = fma(seen.up, scale, scalar(1e-8)), left = seen.left * scale;
    const Real over_norm = 1 / fma(up, up, left * left);
    cos_2chi = fma(up, up, -(left * left)) * over_norm;
    sin_2chi = 2 * up * left * over_norm;
  }
};

}  // namespace gpurt
