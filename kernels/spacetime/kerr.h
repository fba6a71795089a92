// Rays round a spinning hole. The Mino times of the crossings are known in closed form, so only u
// is integrated, unless the AZIMUTH is wanted.
#pragma once
#include "spacetime/mino.h"
#include "spacetime/polar_motion.h"

namespace gpurt {

struct DiskRay : Geodesic<AZIMUTH ? 4 : 1> {
  CrossingTimes times;
  Real elapsed = 0;

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask& live)
      : Geodesic(g, p), times(g, p, force.linear, live) {}

  INLINE Real mino_time() const { return elapsed; }
  INLINE Mask must_fall(const Spacetime& s) const { return u() > s.u_inner_orbit; }
#if AZIMUTH
  INLINE Real azimuth(const Geometry& g, const Photon&, int) const {
    return atan2(state.q[NY], state.q[NX]) + dragged_azimuth(g.spacetime);
  }
#endif

  INLINE StepStatus advance_to_plane(const Geometry& g, const Mask& live) {
    const Spacetime& s = g.spacetime;
    // No ray turns back beyond the photon orbits. So one that passes these has left the disk.
    const scalar u_leave = g.disk.u_out < s.u_outer_orbit ? g.disk.u_out : s.u_outer_orbit;
    const scalar u_fall = g.disk.u_in > s.u_inner_orbit ? g.disk.u_in : s.u_inner_orbit;
    const auto may_hit = [&]()
                             LAMBDA { return select(du() < 0, u() - u_leave, u_fall - u()) >= 0; };
    const scalar angle = EXTRAPOLATE ? s.extrapolated_step : s.step;
#if AZIMUTH || (STATIC_METRIC && EXTRAPOLATE)
    Real remaining = times.to_next;
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask moving = live & (remaining > 0) & may_hit();
      if (!any(moving)) break;
      const Real h = select(moving, min(step_size(s, angle, EXTRAPOLATE), remaining), 0);
#if !AZIMUTH  // another metric's force is not smooth enough for equal steps of this length
      bulirsch_stoer(state, h, force);
#else
      if constexpr (EXTRAPOLATE) {
        const Mask outward = du() < 0;
        const auto drag = [&](const Real* q, const Real& du)
                              LAMBDA { return dragged_rate(s, q[U], du, outward); };
        dragged = dragged + bulirsch_stoer(state, h, force, drag);
        keep_null(s);
      } else {
        advance(s, h, [](const SimpsonNode&){});
      }
#endif
      remaining = remaining - h;
    }
#else
    const Real rest = INGOING ? leave_interior(s, angle, live) : times.to_next;
    // The steps are equal, and time is rescaled so that each is 1. `remaining` counts the loop's
    // passes, in each of which RK4 takes two steps.
    constexpr int STEPS_PER_PASS = EXTRAPOLATE ? 1 : 2;
    Real remaining = max(ceil(rest / (angle * time_per_radian * STEPS_PER_PASS)), 1);
    const Real h = rest / (remaining * STEPS_PER_PASS) + TINY, h2 = h * h;
    KerrForce<1> scaled = force;
    scaled.linear = force.linear * h2, scaled.square = force.square * h2,
    scaled.cube = force.cube * h2;
    state.dq[U] = du() * h;
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask moving = live & (remaining > 0) & may_hit();
      if (!any(moving)) break;
      State<1> next = state;
      int passes = 1;
      if constexpr (EXTRAPOLATE) {
        bulirsch_stoer(next, 1, scaled);
      } else {
        // The masks cost a quarter of a pass, so a CPU takes two where no lane is about to arrive
        // or to fall in. A lane that leaves meanwhile has no time to turn, so no result changes.
        const Mask is_near_end = (remaining < 2) | (fma(du(), 5, u()) > u_fall);
        passes += LANES > 1 && angle < 0.3f && !any(moving & is_near_end);
        ROLLED for (int pass = 0; pass < passes; ++pass) {
          next = rk4(rk4(next, Step(1), scaled), Step(1), scaled);
        }
      }
      state = select(moving, next, state);
      remaining = remaining - select(moving, passes, 0);
    }
    state.dq[U] = du() / h;
#endif
    elapsed = elapsed + times.to_next;
    times.to_next = times.between;
    const Mask is_outside = u() < 1 / s.r_plus;
    const Mask is_leaving_interior = INGOING ? Mask(du() < 0) : Mask(false);
    const Mask crossed = live & (remaining <= 0) & (u() > 0) & (is_outside | is_leaving_interior);
    const Mask escaped = !crossed & (du() < 0) & (u() < u_leave);
    return {crossed, escaped};
  }

 private:
  // Takes rays from inside the horizon out of it, or to their next crossing if that comes first.
  // Returns the Mino time that is left to that crossing.
  INLINE Real leave_interior(const Spacetime& s, scalar angle, const Mask& live) {
    Real rest = times.to_next;
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask moving = live & (rest > 0) & (u() > 1 / s.r_plus) & (du() < 0);
      if (!any(moving)) break;
      const Real h = select(moving, min(longest_step(s, angle), rest), 0);
      const auto start = state;
      if constexpr (EXTRAPOLATE) {
        bulirsch_stoer(state, h, force);
      } else {
        state = rk4(state, Step(h), force);
      }
      keep_null(s);
      state = select(moving, state, start);
      rest = rest - h;
    }
    return rest;
  }
};

// It has the members of the FreeRay in planar.h.
struct FreeRay : Geodesic<4> {
  Real arc;  // the length of the ray's track on the unit sphere
  Mask is_beyond_throat = false;

  INLINE FreeRay(const Geometry& g, const Photon& p) : Geodesic(g, p), arc(0) {}

  INLINE FreeRay stepped(const Geometry& g, const Real& fraction) const {
    FreeRay next = *this;
    const Real half_polar = force.polar * 0.5f, speed2_in_plane = -(force.linear + half_polar);
    Real sum = 0;
    // The squared speed on the sphere is |n'|^2 - 2 L drag + drag^2 (1 - mu^2).
    const auto add_arc = [&](const SimpsonNode& node) LAMBDA {
      const Real &mu = node.mu, &drag = node.drag_rate;
      const Real undragged = fma(mu * mu, -half_polar, speed2_in_plane);
      const Real speed2 = fma(drag, fma(drag, fma(mu, -mu, 1), -2 * l_z), undragged);
      sum = fma(node.weight, sqrt(max(speed2, 0)), sum);
    };
    next.advance(g.spacetime, step_size(g.spacetime, g.spacetime.step, false) * fraction, add_arc);
    next.arc = arc + sum;
    return next;
  }
  INLINE void accept(const Mask& m, const FreeRay& next) {
    state = select(m, next.state, state);
    dragged = select(m, next.dragged, dragged);
    arc = select(m, next.arc, arc);
  }
  INLINE Mask captured(const Spacetime& s) const { return (du() > 0) & (u() > s.u_inner_orbit); }
  INLINE Real steps_to_infinity(const Geometry& g) const {
    return -u() / (du() * step_size(g.spacetime, g.spacetime.step, false));
  }
  INLINE Real swept() const { return arc; }

  INLINE Vec3 direction(const Geometry&, const Photon&) const {
    const SinCos t = sincos(dragged);
    const Real* n = state.q;
    return {n[NX] * t.cos - n[NY] * t.sin, n[NX] * t.sin + n[NY] * t.cos, n[MU]};
  }
};

}  // namespace gpurt
