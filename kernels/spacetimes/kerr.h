// Rays round a spinning hole. The times of the crossings are known, so a picture steps only u.
#pragma once
#include "spacetimes/mino.h"
#include "spacetimes/swing.h"

namespace gpurt {

// Goes from one crossing of the disk's plane to the next.
template <bool WITH_AZIMUTH>
struct DiskRay : Geodesic<WITH_AZIMUTH ? 4 : 1> {
  typedef Geodesic<WITH_AZIMUTH ? 4 : 1> Base;
  using Base::force;
  using Base::now;
  Swing swing;
  Real elapsed = 0;

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask& live)
      : Base(g, p),
        swing(off_the_plane(p).carter(g), force.linear, force.polar * -0.5f, g.camera.cos_i,
              p.y * g.camera.sin_i, live) {}

  INLINE Real mino_time() const { return elapsed; }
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
    elapsed = elapsed + swing.to_next;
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
