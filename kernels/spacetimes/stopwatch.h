// The coordinate time along a ray, less r + 2 ln r of the camera.
//
// It goes as 1/u^2 in Mino time, so the parts that diverge far away are taken out in closed form.
// The logarithm among them has one form for a ray that goes in and one for a ray that goes out,
// each singular on the other's way, and the ray changes over where it turns.
#pragma once
#include "spacetimes/mino.h"

namespace gpurt {

// The delay, in M, is plain + 2 ln(factor).
struct Delay {
  Real plain, factor;
};

// Its user sums `rate` into `plain`, with the energy times (a mu)^2, and calls `turn` after a step.
struct Stopwatch {
  Real inverse_energy, way, plain, factor;

  Stopwatch() = default;

  // The camera's end, in forms that stay exact as it goes to infinity.
  template <class Ray>
  INLINE explicit Stopwatch(const Ray& ray)
      : inverse_energy(1 / ray.energy), way(select(ray.du() < 0, -1, 1)) {
    const Real u = ray.u(), du = ray.du(), e = magnitude(ray.energy);
    const Real bend = ray.force.linear + u * (cubic(ray, u) + cubic(ray, 0));
    plain = select(du * ray.energy > 0, u * bend * inverse_energy / (ray.energy + du),
                   (du * inverse_energy - 1) / u);
    factor = select(way > 0, (e + du) / (2 * e), u / held(ray, way));
  }

  template <class Ray>
  INLINE Real rate(const Spacetime& s, const Ray& ray, const Real& u, const Real& du,
                   const Real& inverse_delta) const {
    const Real e = magnitude(ray.energy), w = e * u * u / mul_add(way, du, e);
    const Real pole = mul_add(u * ray.momentum, -2 * s.spin, 4 * ray.energy) * inverse_delta;
    return mul_add(cubic(ray, u) * mul_add(w, 2, u), inverse_energy, pole);
  }

  // No step may take du far past 0, towards the pole of w.
  template <class Ray>
  INLINE Real step_size(const Spacetime& s, const Ray& ray) const {
    const Real room = magnitude(ray.energy) + magnitude(ray.du());
    return smaller(ray.step_size(s), reach(s) * 0.5f * room / magnitude(ray.pull()));
  }

  // Tells whether some lane has changed over.
  template <class Ray>
  INLINE bool turn(const Ray& ray) {
    const Mask turned = way * ray.du() < 0;
    if (!any(turned)) return false;
    factor = select(turned, factor * held(ray, way) / held(ray, -way), factor);
    way = select(turned, -way, way);
    return true;
  }

  // Within the ergosphere a camera also sees light of negative energy.
  template <class Ray>
  INLINE Delay read(const Ray& ray, const Real& camera_u) const {
    const Real whole = factor * held(ray, way);
    return {plain - ray.du() * inverse_energy / ray.u(),
            select(ray.energy > 0, whole, camera_u * camera_u / whole)};
  }

 private:
  // q - k u, where u'^2 = E^2 + p u^2 + 2 q u^3 - k u^4.
  template <class Ray>
  static INLINE Real cubic(const Ray& ray, const Real& u) {
    return mul_add(ray.force.cube * 0.5f, u, ray.force.square * (scalar(1) / 3));
  }

  // What the logarithm holds, on that way.
  template <class Ray>
  static INLINE Real held(const Ray& ray, const Real& on) {
    const Real e = magnitude(ray.energy), above = 2 * e * ray.u(), below = mul_add(on, ray.du(), e);
    return select(on > 0, above, below) / select(on > 0, below, above);
  }
};

}  // namespace gpurt
