// Rays round a hole with no spin. Each stays in one plane, and obeys a Binet equation for
// w = length u against the angle that it sweeps.
#pragma once
#include "spacetime/orbital_plane.h"
#if STATIC_METRIC
#include "ode/bulirsch_stoer.h"
#include "ode/de_vogelaere.h"
#include "spacetime/passage.h"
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
    state.q[0] = force.length() * p.u;
    state.dq[0] = force.length() * p.du / b;
  }
  INLINE Mask has_no_turning_point(const Photon& p) const {
    return b < p.energy * force.safe_capture_b();
  }
  INLINE Real w() const { return state.q[0]; }
  INLINE Real slope() const { return state.dq[0]; }
  INLINE Real u() const { return w() * (1 / force.length()); }
  INLINE Real du() const { return slope() * b * (1 / force.length()); }
  // The slope that the ray has at infinity.
  INLINE Real speed_of(const Photon& p) const { return p.energy * force.length() / b; }
};

struct DiskRay : PlanarOrbit {
  Real to_next;  // the angle to the next crossing
  Real to_exit;  // the angle beyond which the ray is certainly outside the disk
  Real swept = 0;
  Mask no_turning_point;
#if STATIC_METRIC
  Real core_speed;  // `speed_of` a ray that must be followed into a core, and else 0
  // After skipping a passage, a ray is stepped to its next crossing at once, so that all lanes do
  // that together. The crossings that were in the passage then have to go by.
  Real hidden_crossings = 0;
  Real swept_at_infinity = 1e9f;  // which the skip tells, if the camera is at infinity too
#endif

  INLINE DiskRay(const Geometry& g, const Photon& p, const Mask&)
      : PlanarOrbit(g, p), to_exit(1e9f), no_turning_point(has_no_turning_point(p)) {
    const Camera& c = g.camera;
    to_next = angle_to_plane(c, p.side(c), p.beta, b) + c.first_order * PI;
    // From infinity, w'' <= -(1 - bound) w all along the ray. So w stays below a sine of frequency
    // sqrt(1 - bound), and below the tangent at that sine's zero, which reaches u_out at to_exit.
    const Real bound = force.force_bound(slope());
    to_exit = select((bound < 0.9f) & (p.u <= 0), PI / sqrt(1 - bound) - b * g.disk.u_out, to_exit);
#if STATIC_METRIC
    const StaticMetric& m = g.spacetime.metric;
    const Mask starts_within = w() > m.w_end;
    const Mask enters = (b < p.energy * m.core.max_b) & Mask(w_fall(g) > m.w_end);
    core_speed = select((starts_within | enters) & Mask(has_core(m)), speed_of(p), 0);
#endif
  }

#if STATIC_METRIC
  INLINE Real u() const { return select(hidden_crossings > 0, 1e9f, PlanarOrbit::u()); }
#endif
  INLINE Real mino_time() const { return swept / b; }
  INLINE Mask must_fall(const Spacetime&) const {
    return no_turning_point | (w() > force.w_inner_orbit());
  }
  INLINE Real azimuth(const Geometry& g, const Photon& p, int order) const {
    return azimuth_of_node(g.camera, p.side(g.camera), p.alpha, p.beta, order);
  }

  INLINE StepStatus advance_to_plane(const Geometry& g, const Mask& live) {
#if STATIC_METRIC
    // A ray's steps must not depend on the other lanes, so each kind takes its own.
    const Mask in_core = live & (core_speed > 0);
    const State<1> start = state;
    const Real angle = to_next, swept_before = swept;
    const StepStatus outside = advance_outside(g, live & !in_core);
    if (!any(in_core)) return outside;
    state = select(in_core, start, state);
    swept = swept_before + angle;
    to_next = PI;
    const StepStatus within = advance_through_core(g, in_core, angle);
    const Mask crossed = within.crossed | outside.crossed;
    const Mask escaped = within.escaped | (outside.escaped & !in_core);
    return {crossed, escaped};
#else
    return advance_outside(g, live);
#endif
  }

 private:
  INLINE StepStatus advance_outside(const Geometry& g, Mask live) {
    const Real start_slope = slope();
    // A nearly radial ray ends long before the crossing, and its steps would not be stable.
    const Mask radial_out = (start_slope < -1) & (to_next * start_slope < -2 * w());
    Mask radial_in = false;
    if (STATIC_METRIC)
      radial_in =
          no_turning_point & (start_slope > 2) & (to_next * start_slope > 1.5f * force.w_horizon());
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

#if STATIC_METRIC
  // Beyond it, a ray that goes inwards can neither hit the disk nor turn back.
  INLINE scalar w_fall(const Geometry& g) const {
    const scalar w_in = g.disk.u_in * force.length();
    return w_in > force.w_inner_orbit() ? w_in : force.w_inner_orbit();
  }

  // Advances the lanes `in_core` by the graded steps of core.h.
  INLINE StepStatus advance_through_core(const Geometry& g, const Mask& in_core, Real remaining) {
    const Spacetime& s = g.spacetime;
    const WholeForce whole(s);
    remaining = select((hidden_crossings > 0) | (swept > swept_at_infinity), 0, remaining);
    hidden_crossings = max(hidden_crossings - 1, 0);
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask falls = (slope() > 0) & (w() > w_fall(g));
      const Mask moving = in_core & (remaining > 0) & (w() >= 0) & !falls;
      if (!any(moving)) break;
      // A lane that has stopped in the core would make the others evaluate its costly pieces.
      const Real w_before = select(moving, w(), 0);
      State<1> next = {{w_before}, { slope() }};
#if EXTRAPOLATE
      const Real factor = core_step_factor(s.metric, w(), core_speed, true);
      const Real far = select(w() < 1, extrapolated_step(s, w(), slope()), remaining);
      const Real h = select(moving, min(min(s.extrapolated_step * factor, far), remaining), 0);
      bulirsch_stoer(next, h, whole);
#else
      const Real factor = rk4_step_factor(s.metric, w(), core_speed);
      const Real h = select(moving, min(s.step * factor, remaining), 0);
      next = rk4(next, Step(h), whole);
#endif
      next.dq[0] = slope_after_step(s.metric, next.q[0], next.dq[0], core_speed);
      state = select(moving, next, state);
      remaining = remaining - h;
      if (has_passage(s.metric) && g.disk.u_in * force.length() < s.metric.core.passage.w)
        remaining = after_passage(g, select(moving, w_before, 1e9f), remaining);
    }
    const Mask is_hidden = hidden_crossings > 0, is_gone = (w() <= 0) | (swept > swept_at_infinity);
    const Mask crossed = in_core & (is_hidden | ((remaining <= 0) & !is_gone));
    const Mask escaped = in_core & is_gone & !is_hidden;
    return {crossed, escaped};
  }

  // Lets the lanes that have just entered the passage skip it. Returns the angle still to step.
  INLINE Real after_passage(const Geometry& g, const Real& w_before, Real remaining) {
    const Real skipped = skip_passage(g.spacetime.metric, w_before, state, core_speed);
    const Mask skips = skipped > 0;
    if (!any(skips)) return remaining;
    if (g.camera.u <= 0)
      swept_at_infinity = select(skips, 2 * (swept - remaining) + skipped, swept_at_infinity);
    const Real hidden = select(skips, max(ceil((skipped - remaining) * (1 / PI)), 0), 0);
    hidden_crossings = hidden_crossings + hidden;
    const Mask escapes_first = skips & (fma(hidden, PI, swept) > swept_at_infinity);
    return select(escapes_first, 0, fma(hidden, PI, remaining - skipped));
  }
#endif

  // Advances the state by the angle to_next.
#if EXTRAPOLATE
  INLINE void integrate(const Spacetime& s, const Mask& live) {
    Real remaining = to_next;
    for (int n = 0; n < s.max_steps; ++n) {
      const Mask moving = live & (remaining > 0) & (w() >= 0) & (w() < force.w_horizon());
      if (!any(moving)) break;
      const Real h = select(moving, min(extrapolated_step(s, w(), slope()), remaining), 0);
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

// A ray that passes a throat is folded back onto our side, which mirrors the other.
struct FreeRay : PlanarOrbit {
  Real h, steps;  // the swept angle is h * steps: a running sum would gather rounding errors
  Mask falls = false, is_beyond_throat = false;
  Real speed;

  INLINE FreeRay(const Geometry& g, const Photon& p)
      : PlanarOrbit(g, p),
        h(g.spacetime.step / max(abs(slope()), 1)),
        steps(0),
        speed(speed_of(p)) {
#if STATIC_METRIC
    const StaticMetric& m = g.spacetime.metric;
    falls = has_no_turning_point(p) & (slope() > 0) & Mask(!m.has_throat);
    if (has_core(m)) h = g.spacetime.step;
#endif
  }

  // The ray after that fraction of a step.
  INLINE FreeRay stepped(const Geometry& g, const Real& fraction) const {
    FreeRay next = *this;
    const Real part = fraction * step_factor(g.spacetime);
    next.state = rk4(state, Step(h * part), WholeForce(g.spacetime));
    next.steps = steps + part;
#if STATIC_METRIC
    const StaticMetric& m = g.spacetime.metric;
    if (has_passage(m)) next.steps = next.steps + skip_passage(m, this->w(), next.state, speed) / h;
    Real &w = next.state.q[0], &slope = next.state.dq[0];
    const Mask passes = (w > m.w_end) & Mask(m.has_throat);
    slope = select(passes, -slope, slope_after_step(m, w, slope, speed));
    w = select(passes, 2 * m.w_end - w, w);
    next.is_beyond_throat = is_beyond_throat | passes;
#endif
    return next;
  }
  INLINE void accept(const Mask& m, const FreeRay& next) {
    state = select(m, next.state, state);
    steps = select(m, next.steps, steps);
    if (STATIC_METRIC) is_beyond_throat = is_beyond_throat | (m & next.is_beyond_throat);
  }
  INLINE Mask captured([[maybe_unused]] const Spacetime& s) const {
#if STATIC_METRIC
    if (has_core(s.metric)) return falls | ((slope() > 0) & (w() > force.w_inner_orbit()));
    if (s.metric.has_throat) return false;
#endif
    return falls | !(w() < force.w_horizon());
  }
  INLINE Real steps_to_infinity(const Geometry& g) const {
    return -w() / (slope() * h * step_factor(g.spacetime));
  }
  INLINE Real swept() const { return h * steps; }

  INLINE Real step_factor([[maybe_unused]] const Spacetime& s) const {
#if STATIC_METRIC
    const StaticMetric& m = s.metric;
    if (has_core(m)) return rk4_step_factor(m, w(), speed);
    if (m.throat_width > 0) return min(max(m.w_end - w(), m.throat_width) / min(speed, 1), 1);
#endif
    return 1;
  }

  // The unit vector from the hole to the ray.
  INLINE Vec3 direction(const Geometry& g, const Photon& p) const {
    const Camera& c = g.camera;
    const SinCos t = sincos(swept());
    return Vec3{c.sin_i, 0, c.cos_i} * t.cos +
           Vec3{p.beta * -c.cos_i, p.alpha, p.beta * c.sin_i} * (t.sin / b);
  }
};

}  // namespace gpurt
