// The direction in which the light from a hit is polarised when it reaches a distant camera.
//
// Vectors are in Carter's orthonormal frame. The Walker-Penrose constant carries the direction from
// there to the picture, so nothing is parallel-transported along the ray.
#pragma once
#include "emission/hit_record.h"
#include "emission/redshift.h"

namespace gpurt {

struct Vec4 {
  Real t, r, theta, phi;
};

INLINE Real dot(const Vec4& a, const Vec4& b) {
  return a.r * b.r + a.theta * b.theta + a.phi * b.phi - a.t * b.t;
}
INLINE Vec4 fma(const Vec4& a, const Real& s, const Vec4& b) {
  return {fma(a.t, s, b.t), fma(a.r, s, b.r), fma(a.theta, s, b.theta), fma(a.phi, s, b.phi)};
}

INLINE Vec4 gas_velocity(const Geometry& g, const Real& u, const Real& sqrt_delta) {
  const auto [phi, inflow] = GasMotion(g, u, true);
  const Real r = -inflow / sqrt_delta;
  return {sqrt(1 + r * r + phi * phi), r, 0, phi};
}

// The magnetic field, boosted from the locally non-rotating (ZAMO) frame to the gas's.
INLINE Vec4 comoving_field(const Geometry& g, const Vec4& gas, const Real& u,
                           const Real& sqrt_delta) {
  const scalar* field = g.disk.field;
  const Real au = u * g.spacetime.spin, speed = au * sqrt_delta / fma(au, au, 1);
  const Real gamma = 1 / sqrt(fma(speed, -speed, 1));
  const Vec4 zamo = {gamma, 0, 0, -(gamma * speed)};
  const Vec4 in_zamo = {zamo.phi * field[1], field[0], -field[2], gamma * field[1]};
  return fma(fma(zamo, 1, gas), dot(in_zamo, gas) / (1 - dot(zamo, gas)), in_zamo);
}

// Sets e_up, e_left and cos_pitch, for a ray that meets the disk at u with the derivative du.
INLINE void add_polarization(const Geometry& g, const Photon& photon, const Real& u, const Real& du,
                             HitRecord& hit) {
  const Camera& c = g.camera;
  const scalar a = g.spacetime.spin;
  const Real l = photon.l_minus_ae(g), sqrt_delta = sqrt(max(delta(g.spacetime, u), scalar(1e-12)));
  const Real p_theta = sqrt(max(photon.carter(g), 0)) * photon.side(c) * (hit.order % 2 ? 1 : -1);
  const Vec4 p = {fma(l * u, u * -a, 1) / sqrt_delta, du / sqrt_delta, p_theta * u, l * u};

  const Vec4 gas = gas_velocity(g, u, sqrt_delta), field = comoving_field(g, gas, u, sqrt_delta);
  hit.cos_pitch = dot(p, field) * hit.redshift / conformal_factor(g.spacetime, u);
  const Vec4 f = fma(gas, hit.cos_pitch, field);
  const Real real = p.t * f.r - p.r * f.t, imaginary = p.theta * f.phi - p.phi * f.theta;
  const PicturePolarization seen(g, photon, real, imaginary);
  const Real scale = 1 / fma(seen.excess, u, TINY);
  hit.e_up = seen.up * scale;
  hit.e_left = seen.left * scale;
}

}  // namespace gpurt
