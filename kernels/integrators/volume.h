// Steps a ray through gas that fills a volume, from the camera on.
//
// The ray's way through the gas is cut into steps, and the gas is sampled in the middle of each:
// the midpoint rule. RK4 takes the ray from one middle to the next. Steps end at the gas's inner
// and outer radius, and nothing is sampled beyond those. docs/hot-gas.md says what sets their size.
//
// A thick disk's gas also lies between two cones, at which its density has fallen to 0.
#pragma once
#include "integrators/trace_result.h"
#include "spacetime/mino.h"

namespace gpurt {

constexpr scalar TOO_LATE = scalar(1e20);
// A step outside the gas, over the geodesic's own. A thick disk has no fine edge to resolve.
constexpr scalar FREE_STEP = THICK_DISK && !INGOING ? 2 : 1;
constexpr scalar MAX_GROWTH = 3;        // from one step to the next
constexpr scalar DEPTH_PER_RADIAN = 2;  // the visible depth of a step, over `size`
constexpr scalar MAX_DIVISION = 16;     // of a step, for the sake of its depth

// What the gas of a step tells the integrator.
struct StepReport {
  Real visible_depth = 0;  // its depth, weighted by how much of it the camera sees
  Mask sees_more = false;
  Real squared_rate = 0;  // of the steps in a unit of Mino time that the gas's structure needs
};

// The Mino time until a coordinate reaches `target`, from three terms of its Taylor series.
INLINE Real time_to(const Real& q, const Real& dq, const Real& force, const Real& target) {
  const Real sign = select(dq > 0, 1, -1), distance = max((target - q) * sign, 0);
  const Real squared = fma(2 * distance * sign, force, dq * dq);
  return select(squared > 0, 2 * distance / (abs(dq) + sqrt(max(squared, 0))), TOO_LATE);
}
INLINE Real time_to_u(const Geodesic<4>& ray, const Real& target) {
  return time_to(ray.u(), ray.du(), ray.force.at(ray.u()), target);
}

// 0 for a ray that lies between a thick disk's cones.
INLINE Real time_to_cones(const Disk& disk, const Geodesic<4>& ray) {
  const Real mu = ray.state.q[MU], dmu = ray.state.dq[MU];
  const Real force = mu * fma(mu * mu, ray.force.polar, ray.force.linear);
  const Real time = time_to(mu, dmu, force, select(mu > 0, disk.mu_max, -disk.mu_max));
  return select(abs(mu) <= disk.mu_max, 0, select(mu * dmu < 0, time, TOO_LATE));
}

// A step's length is the integral of r^2 over its Mino time h. This is that over r^2 in its middle,
// to third order in h. With h alone, uniform gas far from the hole would be 0.5% too thin.
INLINE Real weight(const Geodesic<4>& ray, const Real& h) {
  const Real over_u = h / ray.u(), change = ray.du() * over_u;
  return h *
         fma(change * change, 0.25f, fma(ray.force.at(ray.u()) * over_u, h * (scalar(-1) / 12), 1));
}

// In Mino time: the next step's size, or 0 if it is outside the gas; and the way to its middle.
struct StepPlan {
  Real next, advance;
};

// The step that the gas's structure allows. `size` is the nominal one, in radians.
INLINE Real step_for_gas(const Geodesic<4>& ray, scalar size, const Real& squared_rate) {
  return size / sqrt(squared_rate + 1 / (ray.time_per_radian * ray.time_per_radian));
}

// For a ray in the middle of a step of that Mino time.
INLINE StepPlan plan_in_gas(const Geometry& g, scalar size, const Geodesic<4>& ray,
                            const Mask& lanes, const Real& step, const StepReport& report) {
  const Real& per_radian = ray.time_per_radian;
  const Real for_gas = step_for_gas(ray, size, report.squared_rate);
  const Real for_depth = step * (size * DEPTH_PER_RADIAN) / (report.visible_depth + TINY);
  const Real longest = min(step * MAX_GROWTH, per_radian * g.spacetime.step);
  Real next = min(clamp(for_depth, for_gas * (1 / MAX_DIVISION), for_gas), longest);

  const Mask inward = ray.du() > 0;
  const Real edge = select(inward, g.disk.u_in, g.disk.u_out), ahead = edge - ray.u();
  const Real reach = (step + next) * fma(step + next, abs(ray.force.at(ray.u())), abs(ray.du()));
  if (const Mask near_edge = lanes & (abs(ahead) < reach); any(near_edge)) {
    const Real rest = select(near_edge, fma(step, -0.5f, time_to_u(ray, edge)), TOO_LATE);
    next = select(rest > step * scalar(1e-3), min(next, rest), 0);
  }
  next = select(lanes & (select(inward, ahead, -ahead) >= 0), next, 0);
  if (THICK_DISK) {
    const Real mu = ray.state.q[MU];
    next = select((abs(mu) > g.disk.mu_max) & (mu * ray.state.dq[MU] > 0), 0, next);
  }
  // After its last step the ray goes a little beyond the edge, so that it does not enter again.
  return {next, select(next > 0, (step + next) * 0.5f, step * scalar(0.52))};
}

// The ray takes the geodesic's own steps, until it reaches the gas. Its `first` step there is
// given.
INLINE StepPlan plan_outside(const Geometry& g, const Geodesic<4>& ray, const Real& first) {
  const Spacetime& s = g.spacetime;
  const Mask inward = ray.du() > 0;
  const Mask approaches = (inward & (ray.u() < g.disk.u_in)) | (!inward & (ray.u() > g.disk.u_out));
  const Real edge = select(inward, g.disk.u_out, g.disk.u_in);
  Real to_gas = select(approaches, time_to_u(ray, edge), TOO_LATE);
  if (THICK_DISK) to_gas = max(to_gas, time_to_cones(g.disk, ray));
  // A thick disk's first step is a whole one, so the ray goes up to the gas before it is sized.
  const Mask enters = to_gas <= (THICK_DISK ? first * (scalar(1) / 64) : first);
  const Real free = min(to_gas, ray.step_size(s, s.step * FREE_STEP, false));
  return {select(enters, first, 0), select(enters, fma(first, 0.5f, to_gas), free)};
}

// Calls visit(lanes, mino_time, order) for each step in the gas, and takes a StepReport from it.
// The Ray is a Geodesic<4> with its own first_step(g) in the gas, and its own advance(g, h).
//
// A step's order counts the crossings of the plane before the one that it belongs to. It changes at
// the ray's polar turning points, so that thin gas has the orders of a thin disk.
template <class Ray, class Visit>
INLINE TraceResult for_each_step(const Geometry& g, scalar size, const Photon& p, Ray& ray,
                                 bool want_fate, const Visit& visit) {
  const Spacetime& s = g.spacetime;
  const Disk& disk = g.disk;
  Mask live = p.in_view & ((p.u >= disk.u_out) | can_reach_disk(g, p)), escaped = p.in_view & !live;
  live = live & p.is_from_our_side(g);
  Mask opaque = false, above = p.side(g.camera) * (g.camera.first_order ? -1 : 1) > 0;
  Real step = 0;  // the size of the step in whose middle the ray is; 0 outside the gas
  Real crossings = scalar(g.camera.first_order), passed = 0;

  for (int n = 0; n < 4 * MAX_DIVISION * s.max_steps && any(live); ++n) {
    const Real u = ray.u();
    const Mask in_gas = live & (step > 0);
    const Mask receding = select(above, ray.state.dq[MU], -ray.state.dq[MU]) > 0;
    const Real order = max(crossings - select(receding, 1, 0), 0);
    const Mask counts = order <= disk.max_order;
    StepPlan plan = {0, 0};
    if (any(in_gas)) {
      const Mask lanes = in_gas & counts;
      const StepReport report = visit(lanes, step, order);
      opaque = opaque | (lanes & !report.sees_more);
      plan = plan_in_gas(g, size, ray, in_gas, step, report);
    }
    if (const Mask outside = live & !in_gas; any(outside)) {
      const StepPlan free = plan_outside(g, ray, ray.first_step(g));
      plan = {select(outside, free.next, plan.next), select(outside, free.advance, plan.advance)};
      const Mask inward = ray.du() > 0;
      const Mask leaves = outside & !inward & (u <= disk.u_out) & (u < s.u_outer_orbit);
      const Mask falls = outside & inward & (u >= disk.u_in) & (u > s.u_inner_orbit);
      escaped = escaped | leaves;
      live = live & !leaves & !falls;
    }

    live = live & !opaque & (counts | Mask(want_fate));
    step = plan.next;
    ray.advance(g, select(live, plan.advance, 0));
    const Mask now_above = ray.state.q[MU] > 0;
    const Mask crossed = live & ((above & !now_above) | (now_above & !above));
    crossings = crossings + select(crossed, 1, 0);
    passed = passed + select(crossed & (ray.u() > disk.u_out), PASSED, 0);
    above = now_above;
  }
  // The surface of opaque gas hides the rings behind it, so it has one id.
  const Real path_id = select(escaped, max(passed, PASSED), CAPTURED + 2 * PASSED);
  return {escaped, select(p.in_view, select(opaque, PASSED, path_id), -1)};
}

}  // namespace gpurt
