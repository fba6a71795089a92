// Step 1 of the paper: the orbit equation of Galea and Ambrus, for a hole with no spin.
//
// The ray stays in one plane. With w = 3M/r their equation is w'' = w^2 - w in the swept angle,
// which is one fused operation. The photon sphere is at w = 1 and the horizon at w = 1.5.
#pragma once
#include "spacetimes/plane.h"
#include "spacetimes/rk4.h"

namespace gpurt {

struct Binet {
  INLINE void operator()(int, const Part* w, Part* force) const {
    force[0] = mul_add(w[0], w[0], -w[0]);
  }
};

struct Orbit {
  Phase<1> now;
  Real b;

  // A radial ray gets a tiny b. If it points inwards, w then overflows, which counts as captured.
  INLINE explicit Orbit(const Photon& p) : b(larger(length(p.x, p.y), scalar(1e-12))) {
    now.q[0] = 3 * p.u;
    now.dq[0] = 3 * p.du / b;
  }
  INLINE Real u() const { return now.q[0] * (scalar(1) / 3); }
  INLINE Real du() const { return now.dq[0] * b * (scalar(1) / 3); }
};

// Goes from one crossing of the disk's plane to the next. They lie half a turn apart.
template <bool WITH_AZIMUTH>
struct DiskRay : Orbit {
  Real to_next, to_exit;  // angles, to the next crossing and to where no more hits can come
  Real swept = 0;
  Mask no_turning_point;

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask&)
      : Orbit(p), to_next(angle_to_disk(g.camera, p.y, b)), to_exit(1e9f) {
    const Camera& c = g.camera;
    no_turning_point = b < p.energy * scalar(5.19);  // safely under 3 sqrt(3)
    if (c.projection == DISTANT) {
      // While w is under `top`, w'' <= -(1 - top) w. So w stays below a sine of that frequency,
      // and below the sine's tangent at its end, which tells by when the ray has left the disk.
      const Real slope = now.dq[0];
      const Real top = slope * mul_add(slope, mul_add(slope, 1.64f, 0.34f), 1);
      to_exit = select(top < 0.9f, PI / root(1 - top) - b * g.disk.u_out, to_exit);
    }
  }

  INLINE Real mino_time() const { return swept / b; }
  INLINE Mask bound_to_fall(const Spacetime&) const { return no_turning_point | (now.q[0] > 1); }

  // Each ray divides its way into equal steps, and so lands on the plane.
  INLINE Progress cross(const Geometry& g, Mask live) {
    const Real slope = now.dq[0];
    // A nearly radial ray is gone long before the crossing, and its steps would not be stable.
    const Mask dashes = (slope < -1) & (to_next * slope < -2 * now.q[0]);
    const Mask gone = dashes | (to_next > to_exit);
    live = live & !gone;
    if (!any(live)) return {false, gone};
    const Real steps = larger(round_up(to_next * (1 / g.spacetime.step)), 1);
    const Real h = to_next / steps;
    const int together = fewest(live, steps);
    const Step step(h);
    for (int n = 0; n < together; ++n) now = rk4(now, step, Binet());
    if (LANES > 1) {
      for (int n = together;; ++n) {
        const Mask more = live & (steps > n);
        if (!any(more)) break;
        now = rk4(now, Step(select(more, h, 0)), Binet());
      }
    }
    swept = swept + to_next;
    to_exit = to_exit - to_next;
    to_next = PI;
    // Past its escape w is negative, but the equation can bring it back up within half a turn.
    const Real w = now.q[0];
    const Mask escaped = gone | (w <= 0) | ((slope < 0) & (now.dq[0] > 0) & (w < 1));
    const Mask crossed = live & !escaped & (w < 1.5f);
    return {crossed, escaped};
  }

  INLINE Real azimuth(const Geometry& g, const Photon& p, int order) const {
    return azimuth_of_node(g.camera, p.x, p.y, order);
  }
};

// Goes on to infinity or the horizon, and ignores the disk.
struct FreeRay : Orbit {
  Real h, steps;  // the angle is h * steps: a running sum would gather rounding errors

  INLINE FreeRay(const Geometry& g, const Photon& p)
      : Orbit(p), h(g.spacetime.step / larger(magnitude(now.dq[0]), 1)), steps(0) {}

  INLINE FreeRay stepped(const Geometry&, const Real& share) const {
    FreeRay next = *this;
    next.now = rk4(now, Step(h * share), Binet());
    next.steps = steps + share;
    return next;
  }
  INLINE void take(const Mask& m, const FreeRay& next) {
    now = select(m, next.now, now);
    steps = select(m, next.steps, steps);
  }
  INLINE Mask captured(const Spacetime&) const { return !(now.q[0] < 1.5f); }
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
