// Rays round a hole with no spin, which stay in one plane. The metric's own file comes first, and
// gives the orbit equation as `Binet`, for w = u times the radius of the photon sphere.
#pragma once
#include "spacetimes/plane.h"

namespace gpurt {

struct Orbit {
  Binet force;
  Phase<1> now;
  Real b;

  Orbit() = default;
  // A radial ray gets a tiny b. If it points inwards, w then overflows, which counts as captured.
  INLINE Orbit(const Geometry& g, const Photon& p)
      : force(g.spacetime), b(larger(length(p.x, p.y), scalar(1e-12))) {
    now.q[0] = force.photon_sphere() * p.u;
    now.dq[0] = force.photon_sphere() * p.du / b;
  }
  INLINE Real u() const { return now.q[0] * (1 / force.photon_sphere()); }
  INLINE Real du() const { return now.dq[0] * b * (1 / force.photon_sphere()); }
};

// Goes from one crossing of the disk's plane to the next. They lie half a turn apart.
template <bool WITH_AZIMUTH>
struct DiskRay : Orbit {
  Real to_next, to_exit;  // angles, to the next crossing and to where no more hits can come
  Real swept = 0;
  Mask no_turning_point;

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask&)
      : Orbit(g, p), to_next(angle_to_disk(g.camera, p.y, b)), to_exit(1e9f) {
    const Camera& c = g.camera;
    no_turning_point = b < p.energy * force.critical();
    if (c.projection == DISTANT) {
      // All along, w'' <= -(1 - top) w. So w stays below a sine of that frequency, and below the
      // sine's tangent at its end, which tells by when the ray has left the disk.
      const Real top = force.top(now.dq[0]);
      to_exit = select(top < 0.9f, PI / root(1 - top) - b * g.disk.u_out, to_exit);
    }
  }

  INLINE Real mino_time() const { return swept / b; }
  INLINE Mask bound_to_fall(const Spacetime&) const { return no_turning_point | (now.q[0] > 1); }

  INLINE Progress cross(const Geometry& g, Mask live) {
    const Real slope = now.dq[0];
    // A nearly radial ray is gone long before the crossing, and its steps would not be stable.
    const Mask dashes = (slope < -1) & (to_next * slope < -2 * now.q[0]);
    const Mask doomed = FORMULA ? (slope > 2) & (to_next * slope > 1.5f * force.horizon()) : false;
    const Mask gone = dashes | (to_next > to_exit);
    live = live & !gone & !doomed;
    if (!any(live)) return {false, gone};
    sweep(g, live);
    swept = swept + to_next;
    to_exit = to_exit - to_next;
    to_next = PI;
    // Past its escape w is negative, but the equation can bring it back up within half a turn.
    const Real w = now.q[0];
    const Mask escaped = gone | (((w <= 0) | ((slope < 0) & (now.dq[0] > 0) & (w < 1))) & !doomed);
    const Mask crossed = live & !escaped & (w < force.horizon());
    return {crossed, escaped};
  }

#if LEAP
  INLINE void sweep(const Geometry& g, const Mask& live) {
    Real left = to_next;
    for (int n = 0; n < g.spacetime.max_steps; ++n) {
      const Mask moving = live & (left > 0) & (now.q[0] >= 0) & (now.q[0] < force.horizon());
      if (!any(moving)) break;
      const Real h = select(moving, smaller(force.leap_size(now), left), 0);
      leap(now, h, force, [](const Real*, const Real&) LAMBDA { return Real(0); });
      left = left - h;
    }
  }
#else
  // Each ray divides its way into equal steps, and so lands on the plane.
  INLINE void sweep(const Geometry& g, const Mask& live) {
#if FORMULA
    if (force.dear()) return stride(g, live);
#endif
    const Real steps = larger(round_up(to_next * (1 / g.spacetime.step)), 1);
    repeat(live, steps, to_next / steps, [&](const Step& s) LAMBDA { now = rk4(now, s, force); });
  }

#if FORMULA
  // RK4 is exact for a force of second degree along a straight line, but any other needs more
  // steps from a steep ray.
  INLINE void stride(const Geometry& g, const Mask& live) {
    using Walk = Strider<Binet>;
    const Real pace = larger(magnitude(now.dq[0]), 1) * (1 / (Walk::LONGER * g.spacetime.step));
    const Real steps = larger(round_up(to_next * pace - 1 / Walk::FIRST), 0);
    const Real h = to_next / (steps + 1 / Walk::FIRST);
    Walk strider(force, now, h);
    repeat(live, steps, h, [&](const Step& s) LAMBDA { strider.advance(now, s); });
  }
#endif

  // Lanes that are done take steps of no size.
  template <class Advance>
  static INLINE void repeat(const Mask& live, const Real& steps, const Real& h,
                            const Advance& advance) {
    const Step step(h);
    const int together = fewest(live, steps);
    for (int n = 0; n < together; ++n) advance(step);
    if (LANES > 1) {
      for (int n = together;; ++n) {
        const Mask more = live & (steps > n);
        if (!any(more)) break;
        advance(Step(select(more, h, 0)));
      }
    }
  }
#endif

  INLINE Real azimuth(const Geometry& g, const Photon& p, int order) const {
    return azimuth_of_node(g.camera, p.x, p.y, order);
  }
};

// Goes on to infinity or the horizon, and ignores the disk.
struct FreeRay : Orbit {
  Real h, steps;  // the angle is h * steps: a running sum would gather rounding errors

  INLINE FreeRay(const Geometry& g, const Photon& p)
      : Orbit(g, p), h(g.spacetime.step / larger(magnitude(now.dq[0]), 1)), steps(0) {}

  INLINE FreeRay stepped(const Geometry&, const Real& share) const {
    FreeRay next = *this;
    next.now = rk4(now, Step(h * share), force);
    next.steps = steps + share;
    return next;
  }
  INLINE void take(const Mask& m, const FreeRay& next) {
    now = select(m, next.now, now);
    steps = select(m, next.steps, steps);
  }
  INLINE Mask captured(const Spacetime&) const { return !(now.q[0] < force.horizon()); }
  INLINE Real steps_to_infinity(const Geometry&) const { return -now.q[0] / (now.dq[0] * h); }
  INLINE Real swept() const { return h * steps; }

  INLINE Vec3 direction(const Geometry& g, const Photon& p) const {
    const Camera& c = g.camera;
    const Turn t = turn_by(swept());
    return Vec3{c.sin_i, 0, c.cos_i} * t.cos +
           Vec3{p.y * -c.cos_i, p.x, p.y * c.sin_i} * (t.sin / b);
  }
};

}  // namespace gpurt
