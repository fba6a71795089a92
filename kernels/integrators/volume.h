// Steps a ray through gas that fills a volume, from the camera on.
//
// The ray's way through the gas is cut into steps, and the gas is sampled in the middle of each:
// the midpoint rule. RK4 takes the ray from one middle to the next. Steps end at the gas's inner
// and outer radius, and nothing is sampled beyond those. docs/hot-gas.md says what sets their size.
#pragma once
#include "emission/transfer.h"
#include "integrators/trace_result.h"

namespace gpurt {

constexpr scalar NEVER = scalar(1e20);
constexpr scalar FIRST_STEP = scalar(1) / 64;  // over the geodesic's, as the gas may be opaque
constexpr scalar MAX_GROWTH = 3;               // from one step to the next
constexpr scalar DEPTH_PER_RADIAN = 2;         // the visible depth of a step, over Volume.step
constexpr scalar MAX_DIVISION = 16;            // of a step, for the sake of its depth

// The Mino time until u reaches `target`, from the first three terms of its Taylor series.
INLINE Real time_to(const Geodesic<4>& ray, const Real& target) {
  const Real sign = select(ray.du() > 0, 1, -1), distance = max((target - ray.u()) * sign, 0);
  const Real squared = fma(2 * distance * sign, ray.force.at(ray.u()), ray.du() * ray.du());
  return select(squared > 0, 2 * distance / (abs(ray.du()) + sqrt(max(squared, 0))), NEVER);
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

// For a ray in the middle of a step of that size. `squared_rate` is the grid's.
INLINE StepPlan plan_in_gas(const Geometry& g, const Volume& v, const Geodesic<4>& ray,
                            const Mask& lanes, const Real& step, const Real& squared_rate,
                            const Real& visible_depth) {
  const Real& per_radian = ray.time_per_radian;
  const Real for_gas = v.step / sqrt(squared_rate + 1 / (per_radian * per_radian));
  const Real for_depth = step * (v.step * DEPTH_PER_RADIAN) / (visible_depth + TINY);
  const Real longest = min(step * MAX_GROWTH, per_radian * g.spacetime.step);
  Real next = min(clamp(for_depth, for_gas * (1 / MAX_DIVISION), for_gas), longest);

  const Mask inward = ray.du() > 0;
  const Real edge = select(inward, g.disk.u_in, g.disk.u_out), ahead = edge - ray.u();
  const Real reach = (step + next) * fma(step + next, abs(ray.force.at(ray.u())), abs(ray.du()));
  if (const Mask near_edge = lanes & (abs(ahead) < reach); any(near_edge)) {
    const Real rest = select(near_edge, fma(step, -0.5f, time_to(ray, edge)), NEVER);
    next = select(rest > step * scalar(1e-3), min(next, rest), 0);
  }
  next = select(lanes & (select(inward, ahead, -ahead) >= 0), next, 0);
  // After its last step the ray goes a little beyond the edge, so that it does not enter again.
  return {next, select(next > 0, (step + next) * 0.5f, step * scalar(0.52))};
}

// The ray takes the geodesic's own steps, until it reaches the gas.
INLINE StepPlan plan_outside(const Geometry& g, const Volume& v, const Geodesic<4>& ray) {
  const Spacetime& s = g.spacetime;
  const Mask inward = ray.du() > 0;
  const Mask approaches = (inward & (ray.u() < g.disk.u_in)) | (!inward & (ray.u() > g.disk.u_out));
  const Real edge = select(inward, g.disk.u_out, g.disk.u_in);
  const Real to_gas = select(approaches, time_to(ray, edge), NEVER);
  const Real radial = ray.u() / (abs(ray.du()) + TINY) * v.step;
  const Real first = min(ray.time_per_radian * s.step, radial) * FIRST_STEP;
  const Mask enters = to_gas <= first;
  const Real free = min(to_gas, ray.step_size(s, s.step, false));
  return {select(enters, first, 0), select(enters, fma(first, 0.5f, to_gas), free)};
}

// Calls visit(lanes, gas, order) for each step in the gas, and takes a StepReport from it.
//
// A step's order counts the crossings of the plane before the one that it belongs to. It changes at
// the ray's polar turning points, so that thin gas has the orders of a thin disk.
template <class Visit>
INLINE TraceResult for_each_step(const Geometry& g, const Volume& v, const Photon& p,
                                 bool want_fate, const Visit& visit) {
  const Spacetime& s = g.spacetime;
  const Disk& disk = g.disk;
  Mask live = p.in_view & ((p.u >= disk.u_out) | can_reach_disk(g, p)), escaped = p.in_view & !live;
  live = live & p.is_from_our_side(g);
  Mask opaque = false, above = p.side(g.camera) * (g.camera.first_order ? -1 : 1) > 0;
  Geodesic<4> ray(g, p);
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
      const RayPoint point(ray.state);
      const GridSample grid = sample_grid(g, v.medium, ray, point);
      const Mask lanes = in_gas & counts;
      const GasSample gas(g, p, point, grid, weight(ray, step), v.doppler_removed);
      const StepReport report = visit(lanes, gas, order);
      opaque = opaque | (lanes & !report.sees_more);

      plan = plan_in_gas(g, v, ray, in_gas, step, grid.squared_rate, report.visible_depth);
    }
    if (const Mask outside = live & !in_gas; any(outside)) {
      const StepPlan free = plan_outside(g, v, ray);
      plan = {select(outside, free.next, plan.next), select(outside, free.advance, plan.advance)};
      const Mask inward = ray.du() > 0;
      const Mask leaves = outside & !inward & (u <= disk.u_out) & (u < s.u_outer_orbit);
      const Mask falls = outside & inward & (u >= disk.u_in) & (u > s.u_inner_orbit);
      escaped = escaped | leaves;
      live = live & !leaves & !falls;
    }

    live = live & !opaque & (counts | Mask(want_fate));
    step = plan.next;
    const Real advance = select(live, plan.advance, 0);
    if (SNAPSHOT || v.medium.has_azimuth) {
      ray.advance(s, advance, [](const Real&, const Real&, const Real&) {});
    } else {
      ray.state = rk4(ray.state, Step(advance), ray.force);
      ray.keep_null(s);
    }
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
