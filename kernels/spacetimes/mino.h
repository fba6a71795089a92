// The equations of a ray round a spinning hole, in Mino time.
//
// u and mu = cos(polar angle) each obey a polynomial equation of second order, so no turning
// point needs tracking. Where the azimuth is wanted, the unit vector (n_x, n_y, mu) comes along,
// which has no singularity on the axis, and frame dragging is summed apart and applied at the end.
#pragma once
#include "spacetimes/camera.h"
#include "spacetimes/leap.h"

namespace gpurt {

enum Coordinate { U, MU, NX, NY };

template <int N>
struct Mino {
  static constexpr bool WHOLE = false;
  INLINE bool dear() const { return false; }
  Real linear, square, cube, polar;
  INLINE void operator()(int k, const Part* q, Part* force) const {
    force[U] = q[U] * mul_add(q[U], mul_add(q[U], part(cube, k), part(square, k)), part(linear, k));
    if constexpr (N > 1) {
      const Part stiffness = mul_add(q[MU] * q[MU], part(polar, k), part(linear, k));
      force[MU] = q[MU] * stiffness;
      UNROLL
      for (int c = NX; c < N; ++c) force[c] = q[c] * (stiffness + part(polar, k) * 0.5f);
    }
  }
};

// A ray that lies in the disk's plane is treated as its neighbour just above.
INLINE Photon off_the_plane(Photon p) {
  p.y = select(magnitude(p.y) < scalar(1e-12), scalar(1e-12), p.y);
  return p;
}

INLINE scalar reach(const Spacetime& s) { return LEAP ? s.leap : s.step; }

template <int N>
struct Geodesic {
  Phase<N> now;
  Mino<N> force;
  Real energy, momentum, longest, dragged;

  Geodesic() = default;
  INLINE Geodesic(const Geometry& g, const Photon& p)
      : energy(p.energy), momentum(p.momentum(g.camera)), dragged(0) {
    const Camera& c = g.camera;
    const scalar a = g.spacetime.spin;
    const Real carter = p.carter(g), ae = energy * a, lag = momentum - ae;
    force = {ae * ae - momentum * momentum - carter, 3 * (carter + lag * lag),
             carter * (-2 * a * a), -2 * ae * ae};
    // The deeper the horizon lies, the faster u changes near it.
    const Real radial = energy * (6 / g.spacetime.r_plus);
    longest = reach(g.spacetime) / root(p.x * p.x + p.y * p.y + radial * radial);
    const Real y = off_the_plane(p).y;
    const Real q[] = {p.u, c.cos_i, c.sin_i, 0}, dq[] = {p.du, y * c.sin_i, y * -c.cos_i, p.x};
    UNROLL
    for (int k = 0; k < N; ++k) {
      now.q[k] = q[k];
      now.dq[k] = dq[k];
    }
  }
  INLINE Real u() const { return now.q[U]; }
  INLINE Real du() const { return now.dq[U]; }
  INLINE Real pull() const {
    return u() * mul_add(u(), mul_add(u(), force.cube, force.square), force.linear);
  }

  // Dragging has a pole at the horizon, so a ray that sums it shortens its steps there.
  INLINE Real step_size(const Spacetime& s) const {
    const Real height = 1 / s.r_plus - u();
    Real speed = magnitude(du());
    if (LEAP) {  // so long a step must allow for the ray's turning too
      speed = root(4 * mul_add(2 * height, magnitude(pull()), du() * du()));
    }
    return clamp(reach(s) * height / speed, longest * (1.0f / 1024), longest);
  }

  INLINE Real drag_times_delta(const Spacetime& s, const Real& at) const {
    const Real au = at * s.spin;
    return au * mul_add(au, momentum, -2 * energy);
  }
  INLINE Real drag_rate(const Spacetime& s, const Real& at) const {
    return drag_times_delta(s, at) / delta(s, at);
  }

  // Takes a step, and tells `visit` the weight, mu and drag rate at each node of Simpson's rule.
  template <class Visit>
  INLINE void advance(const Spacetime& s, const Real& h, const Visit& visit) {
    const Step step(h);
    const Phase<N> next = rk4(now, step, force);
    if constexpr (N > 1) {
      const Real middle[] = {midway(now, next, h, U), midway(now, next, h, MU)};
      const Real* nodes[] = {now.q, middle, next.q};
      Real sum = 0;
      UNROLL
      for (int k = 0; k < 3; ++k) {
        const Real weight = k == 1 ? 4 * step.sixth : step.sixth, rate = drag_rate(s, nodes[k][U]);
        sum = mul_add(weight, rate, sum);
        visit(weight, nodes[k][MU], rate);
      }
      dragged = dragged + sum;
    }
    now = next;
  }
};

}  // namespace gpurt
