// The direction in which light from a crossing is polarised when it reaches a distant camera.
//
// Vectors are in Carter's orthonormal frame. Walker and Penrose's constant carries the direction
// from there to the picture, so nothing is transported along the ray.
#pragma once
#include "light/crossing.h"

namespace gpurt {

struct Vec4 {
  Real t, r, theta, phi;
};

INLINE Real dot(const Vec4& a, const Vec4& b) {
  return a.r * b.r + a.theta * b.theta + a.phi * b.phi - a.t * b.t;
}
INLINE Vec4 mul_add(const Vec4& a, const Real& s, const Vec4& b) {
  return {mul_add(a.t, s, b.t), mul_add(a.r, s, b.r), mul_add(a.theta, s, b.theta),
          mul_add(a.phi, s, b.phi)};
}

// The electric vector is as long as the sine of the pitch angle, between the light and the field.
struct Polarization {
  Real up, left, cos_pitch;
};

INLINE Vec4 gas_velocity(const Geometry& g, const Real& u, const Real& root_delta) {
  const Disk& disk = g.disk;
  if (disk.is_static) return {1, 0, 0, 0};
  const scalar a = g.spacetime.spin;
  const Circle circle(g.spacetime, u);
  const Real phi = select(u > disk.u_isco, u * (disk.isco_momentum - a * disk.isco_energy),
                          (circle.kepler / u - u * a) / circle.norm);
  const Real r = -fall(g, u) / root_delta;
  return {root(1 + r * r + phi * phi), r, 0, phi};
}

// The field is boosted to the gas from the locally non-rotating frame.
INLINE Vec4 field_in(const Geometry& g, const Vec4& gas, const Real& u, const Real& root_delta) {
  const scalar* field = g.disk.field;
  const Real au = u * g.spacetime.spin, speed = au * root_delta / mul_add(au, au, 1);
  const Real gamma = 1 / root(mul_add(speed, -speed, 1)), behind = -(gamma * speed);
  const Vec4 frame = {gamma, 0, 0, behind};
  const Vec4 at_rest = {behind * field[1], field[0], -field[2], gamma * field[1]};
  return mul_add(mul_add(frame, 1, gas), dot(at_rest, gas) / (1 - dot(frame, gas)), at_rest);
}

INLINE Polarization polarization(const Crossing<false>& c) {
  const Geometry& g = c.g;
  const Camera& camera = g.camera;
  const Photon& photon = c.photon;
  const scalar a = g.spacetime.spin, turn = c.order % 2 ? -1 : 1;
  const Real u = c.ray.u(), lag = photon.momentum(camera) - a;
  const Real root_delta = root(larger(delta(g.spacetime, u), scalar(1e-12)));
  const Real height = camera.cos_i == 0 ? photon.y : Real(-camera.cos_i);
  const Real rising = root(larger(photon.carter(g), 0)) * select(height < 0, -turn, turn);
  const Vec4 p = {mul_add(lag * u, u * -a, 1) / root_delta, c.ray.du() / root_delta, rising * u,
                  lag * u};

  const Vec4 gas = gas_velocity(g, u, root_delta), field = field_in(g, gas, u, root_delta);
  const Real cos_pitch = dot(p, field) * c.redshift;
  const Vec4 w = mul_add(gas, cos_pitch, field);
  const Real real = p.t * w.r - p.r * w.t, imaginary = p.theta * w.phi - p.phi * w.theta;
  const Real x = photon.x + a * camera.sin_i, y = photon.y;
  const Real scale = 1 / mul_add(x * x + y * y, u, TINY);
  return {(real * x + imaginary * y) * scale, (real * y - imaginary * x) * (scale * camera.sense),
          cos_pitch};
}

}  // namespace gpurt
