// Rays round a hole with no spin. Each stays in one plane, and obeys a Binet equation for
// w = photon_sphere / r against the angle that it sweeps.
#pragma once
#include "spacetime/orbital_plane.h"
#if STATIC_METRIC
#include "ode/bulirsch_stoer.h"
#include "ode/de_vogelaere.h"
#include "spacetime/static_metric.h"
#else
#include "spacetime/schwarzschild.h"
#endif

namespace gpurt {

struct PlanarOrbit {
  BinetForce force;
  State<1> state;
  Real b;  // the total angular momentum, which is the impact parameter times the energy

  // A radial ray has a tiny b. If it points inwards, w overflows, which counts as captured.
  INLINE PlanarOrbit(const Geometry& g, const Photon& p)
      : force(g.spacetime), b(hypot(p.alpha, p.beta)) {
    state.q[0] = force.photon_sphere() * p.u;
    state.dq[0] = force.photon_sphere() * p.du / b;
  }
  INLINE Mask has_no_turning_point(const Photon& p) const {
    return b < p.energy * force.safe_capture_b();
  }
  INLINE Real w() const { return state.q[0]; }
  INLINE Real slope() const { return state.dq[0]; }
  INLINE Real u() const { return w() * (1 / force.photon_sphere()); }
  INLINE Real du() const { return slope() * b * (1 / force.photon_sphere()); }
};

struct DiskRay : PlanarOrbit {
  Real to_next;  // the angle to the next crossing
  Real to_exit;  // the angle beyond which the ray is certainly outside the disk
  Real swept = 0;
  Mask no_turning_point;

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask&)
      : PlanarOrbit(g, p), to_exit(1e9f), no_turning_point(has_no_turning_point(p)) {
    const Camera& c = g.camera;
    to_next = angle_to_plane(c, p.side(c), p.beta, b) + c.first_order * PI;
    // From infinity, w'' <= -(1 - bound) w all along the ray. So w stays below a sine of frequency
    // sqrt(1 - bound), and below the tangent at that sine's zero, which reaches u_out at to_exit.
    const Real bound = force.force_bound(slope());
    to_exit = select((bound < 0.9f) & (p.u <= 0), PI / sqrt(1 - bound) - b * g.disk.u_out, to_exit);
  }

  INLINE Real mino_time() const { return swept / b; }
  INLINE Mask must_fall(const Spacetime&) const { return no_turning_point | (w() > 1); }
  INLINE Real azimuth(const Geometry& g, const Photon& p, int order) const {
    return azimuth_of_node(g.camera, p.side(g.camera), p.alpha, p.beta, order);
  }

  INLINE StepStatus advance_to_plane(const Geometry& g, Mask live) {
    const Real start_slope = slope();
    // A nearly radial ray ends long before the crossing, and its steps would not be stable.
    const Mask radial_out = (start_slope < -1) & (to_next * start_slope < -2 * w());
    Mask radial_in = false;
    if (STATIC_METRIC)
      radial_in = (start_slope > 2) & (to_next * start_slope > 1.5f * force.w_horizon());
    // With gravity off, the equation would take such a ray through the ball and out again.
    const Mask falls = STATIC_METRIC ? Mask(no_turning_point & (start_slope > 0)) : Mask(false);
    const Mask gone = (radial_out | (to_next > to_exit)) & !falls;
    live = live & !gone & !radial_in;
    if (!any(live)) return {false, gone};
    integrate(g.spacetime, live);
    swept = swept + to_next;
    to_exit = to_exit - to_next;
    to_next = PI;
    // Past its escape w is negative, but the equation can bring it back up within half a turn.
    const Mask came_back = (start_slope < 0) & (slope() > 0) & (w() < 1);
    const Mask escaped = gone | (((w() <= 0) | came_back) & !radial_in & !falls);
    const Mask fell = !(w() < force.w_horizon()) | (falls & (slope() < 0));
    const Mask crossed = live & !escaped & !fell;
    return {crossed, escaped};
  }

 private:
  // Advances the state by the angle to_next.
#if EXTRAPOLATE
  INLINE void integrate(const Spacetime& s, const Mask& live) {
    Real remaining = to_next;
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask moving = live & (remaining > 0) & (w() >= 0) & (w() < force.w_horizon());
      if (!any(moving)) break;
      const Real h = select(moving, min(force.extrapolated_step(w(), slope()), remaining), 0);
      bulirsch_stoer(state, h, force);
      remaining = remaining - h;
    }
  }
#else
  // Each ray divides the angle into equal steps, and so lands on the plane.
  INLINE void integrate(const Spacetime& s, const Mask& live) {
#if STATIC_METRIC
    // RK4 is exact for a quadratic force along a straight line. With any other force, a steep ray
    // needs more steps.
    if (force.high_degree()) {
      using Method = DeVogelaere<BinetForce>;
      const Real per_radian = max(abs(slope()), 1) * (1 / (Method::STEP_RATIO * s.step));
      const Real steps = max(ceil(to_next * per_radian - 1 / Method::START_RATIO), 0);
      const Real h = to_next / (steps + 1 / Method::START_RATIO);
      Method method(force, state, h);
      return repeat(live, steps, h, [&](const Step& step) LAMBDA { method.advance(state, step); });
    }
#endif
    const Real steps = max(ceil(to_next * (1 / s.step)), 1);
    repeat(live, steps, to_next / steps,
           [&](const Step& step) LAMBDA { state = rk4(state, step, force); });
  }

  // Calls `advance` each lane's own number of times. Lanes that have finished take steps of size 0.
  template <class Advance>
  static INLINE void repeat(const Mask& live, const Real& steps, const Real& h,
                            const Advance& advance) {
    const Step step(h);
    const int common = min_over_lanes(live, steps);
    for (int n = 0; n < common; ++n) advance(step);
    for (int n = common; LANES > 1; ++n) {
      const Mask more = live & (steps > n);
      if (!any(more)) break;
      advance(Step(select(more, h, 0)));
    }
  }
#endif
};

struct FreeRay : PlanarOrbit {
  Real h, steps;  // the swept angle is h * steps: a running sum would gather rounding errors
  Mask falls = false;

  INLINE FreeRay(const Geometry& g, const Photon& p)
      : PlanarOrbit(g, p), h(g.spacetime.step / max(abs(slope()), 1)), steps(0) {
    if (STATIC_METRIC) falls = has_no_turning_point(p) & (slope() > 0);
  }

  // The ray after that fraction of a step.
  INLINE FreeRay stepped(const Geometry&, const Real& fraction) const {
    FreeRay next = *this;
    next.state = rk4(state, Step(h * fraction), force);
    next.steps = steps + fraction;
    return next;
  }
  INLINE void accept(const Mask& m, const FreeRay& next) {
    state = select(m, next.state, state);
    steps = select(m, next.steps, steps);
  }
  INLINE Mask captured(const Spacetime&) const { return falls | !(w() < force.w_horizon()); }
  INLINE Real steps_to_infinity(const Geometry&) const { return -w() / (slope() * h); }
  INLINE Real swept() const { return h * steps; }

  // The unit vector from the hole to the ray.
  INLINE Vec3 direction(const Geometry& g, const Photon& p) const {
    const Camera& c = g.camera;
    const SinCos t = sincos(swept());
    return Vec3{c.sin_i, 0, c.cos_i} * t.cos +
           Vec3{p.beta * -c.cos_i, p.alpha, p.beta * c.sin_i} * (t.sin / b);
  }
};

}  // namespace gpurt
