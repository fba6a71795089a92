// Rays round a spinning hole, in Mino time.
//
// u and mu = cos(polar angle) each obey a polynomial equation of second order, so no turning
// point needs tracking. The times of the crossings are known, so a picture steps only u. Where the
// azimuth is wanted, the unit vector (n_x, n_y, mu) comes along, which has no singularity on the
// axis, and frame dragging is summed apart and applied at the end.
#pragma once
#include "spacetimes/camera.h"
#include "spacetimes/leap.h"
#include "spacetimes/swing.h"

namespace gpurt {

enum Coordinate { U, MU, NX, NY };

template <int N>
struct Mino {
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

  INLINE Real drag_rate(const Spacetime& s, const Real& at) const {
    const Real au = at * s.spin;
    return au * mul_add(au, momentum, -2 * energy) /
           (mul_add(at, -s.r_plus, 1) * mul_add(at, -s.r_minus, 1));
  }

  // Takes a step, and tells `visit` the weight, mu and drag rate at each node of Simpson's rule.
  template <class Visit>
  INLINE void advance(const Spacetime& s, const Real& h, const Visit& visit) {
    const Step step(h);
    const Phase<N> next = rk4(now, step, force);
    if constexpr (N > 1) {
      Real middle[2];  // by Hermite's cubic, which keeps the rule at fourth order
      UNROLL
      for (int c = U; c <= MU; ++c) {
        middle[c] = mul_add(h * 0.125f, now.dq[c] - next.dq[c], (now.q[c] + next.q[c]) * 0.5f);
      }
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

// Goes from one crossing of the disk's plane to the next.
template <bool WITH_AZIMUTH>
struct DiskRay : Geodesic<WITH_AZIMUTH ? 4 : 1> {
  typedef Geodesic<WITH_AZIMUTH ? 4 : 1> Base;
  using Base::force;
  using Base::now;
  Swing swing;

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask& live)
      : Base(g, p),
        swing(off_the_plane(p).carter(g), force.linear, force.polar * -0.5f, g.camera.cos_i,
              p.y * g.camera.sin_i, live) {}

  INLINE Mask bound_to_fall(const Spacetime& s) const { return now.q[U] > s.u_inner_orbit; }

  INLINE Progress cross(const Geometry& g, const Mask& live) {
    const Spacetime& s = g.spacetime;
    const scalar u_leave = g.disk.u_out < s.u_outer_orbit ? g.disk.u_out : s.u_outer_orbit;
    const scalar u_fall = g.disk.u_in > s.u_inner_orbit ? g.disk.u_in : s.u_inner_orbit;
    const auto may_return = [&]() LAMBDA {
      return select(now.dq[U] < 0, now.q[U] - u_leave, u_fall - now.q[U]) >= 0;
    };
    Real left;  // of the way, in time or in steps
    if constexpr (WITH_AZIMUTH) {
      left = swing.to_next;
      for (int n = 0; n < s.max_steps; ++n) {
        const Mask moving = live & (left > 0) & may_return();
        if (!any(moving)) break;
        const Real h = select(moving, smaller(this->step_size(s), left), 0);
        if constexpr (LEAP) {
          const auto drag = [&](const Real* q, const Real&)
                                LAMBDA { return this->drag_rate(s, q[U]); };
          this->dragged = this->dragged + leap(now, h, force, drag);
        } else {
          this->advance(s, h, [](const Real&, const Real&, const Real&) {});
        }
        left = left - h;
      }
    } else {
      // Equal steps, each of one unit of a time that is scaled to suit. RK4 takes two at a go.
      constexpr int AT_A_GO = LEAP ? 1 : 2;
      left = larger(round_up(swing.to_next / (this->longest * AT_A_GO)), 1);
      const Real h = swing.to_next / (left * AT_A_GO) + TINY, square = h * h;
      const Mino<1> scaled = {force.linear * square, force.square * square, force.cube * square, 0};
      now.dq[U] = now.dq[U] * h;
      for (int n = 0; n < s.max_steps; ++n) {
        const Mask moving = live & (left > 0) & may_return();
        if (!any(moving)) break;
        Phase<1> next = now;
        if constexpr (LEAP) {
          leap(next, 1, scaled, [](const Real*, const Real&) LAMBDA { return Real(0); });
        } else {
          next = rk4(rk4(now, Step(1), scaled), Step(1), scaled);
        }
        now = select(moving, next, now);
        left = left - select(moving, 1, 0);
      }
      now.dq[U] = now.dq[U] / h;
    }
    swing.to_next = swing.between;
    const Mask crossed = live & (left <= 0) & (now.q[U] > 0) & (now.q[U] < 1 / s.r_plus);
    const Mask escaped = !crossed & (now.dq[U] < 0) & (now.q[U] < u_leave);
    return {crossed, escaped};
  }

  INLINE Real azimuth(const Geometry&, const Photon&, int) const {
    return angle_of(now.q[NX], now.q[NY]) + this->dragged;
  }
};

// Goes on to infinity or the horizon, and ignores the disk.
struct FreeRay : Geodesic<4> {
  Real arc;  // the length of the ray's track across the unit sphere

  INLINE FreeRay(const Geometry& g, const Photon& p) : Geodesic(g, p), arc(0) {}

  INLINE FreeRay stepped(const Geometry& g, const Real& share) const {
    FreeRay next = *this;
    const Real half_polar = force.polar * 0.5f, level = -(force.linear + half_polar);
    Real sum = 0;
    next.advance(g.spacetime, step_size(g.spacetime) * share,
                 [&](const Real& weight, const Real& mu, const Real& rate) LAMBDA {
                   const Real own = mul_add(mu * mu, -half_polar, level);
                   const Real speed2 =
                       mul_add(rate, mul_add(rate, mul_add(mu, -mu, 1), -2 * momentum), own);
                   sum = mul_add(weight, root(larger(speed2, 0)), sum);
                 });
    next.arc = arc + sum;
    return next;
  }
  INLINE void take(const Mask& m, const FreeRay& next) {
    now = select(m, next.now, now);
    dragged = select(m, next.dragged, dragged);
    arc = select(m, next.arc, arc);
  }
  INLINE Mask captured(const Spacetime& s) const { return (du() > 0) & (u() > s.u_inner_orbit); }
  INLINE Real steps_to_infinity(const Geometry& g) const {
    return -u() / (du() * step_size(g.spacetime));
  }
  INLINE Real swept() const { return arc; }

  INLINE Vec3 direction(const Geometry&, const Photon&) const {
    const Turn t = turn_by(dragged);
    return {now.q[NX] * t.cos - now.q[NY] * t.sin, now.q[NX] * t.sin + now.q[NY] * t.cos,
            now.q[MU]};
  }
};

}  // namespace gpurt
