// The volume integrator's steps through hot gas, whose values lie on a grid.
#pragma once
#include "emission/transfer.h"
#include "integrators/volume.h"

namespace gpurt {

constexpr scalar FIRST_STEP = scalar(1) / 64;  // over the geodesic's, as the gas may be opaque
constexpr scalar OPAQUE = scalar(1e-6);        // the transmittance at which a ray ends

struct HotGasRay : Geodesic<4> {
  const Volume& volume;

  INLINE HotGasRay(const Geometry& g, const Volume& v, const Photon& p)
      : Geodesic(g, p), volume(v) {}

  INLINE Real first_step(const Geometry& g) const {
    const Real radial = u() / (abs(du()) + TINY) * volume.step;
    return min(time_per_radian * g.spacetime.step, radial) * FIRST_STEP;
  }
  // Gas that is the same at every azimuth needs no frame dragging.
  INLINE void advance(const Geometry& g, const Real& h) {
    if (SNAPSHOT || volume.medium.has_azimuth) {
      Geodesic::advance(g.spacetime, h, [](const SimpsonNode&) {});
    } else {
      state = rk4(state, Step(h), force);
      keep_null(g.spacetime);
    }
  }
};

// Adds a step to the light of one frequency, and to its report. Other lanes stay as they are, to
// the bit.
INLINE void add_step(Transfer& transfer, StepReport& report, const Mask& lanes,
                     const GasSample& gas, const Coefficients& c) {
  Transfer next = transfer;
  const Real depth = next.add(gas, c), passed = next.transmittance();
  UNROLL
  for (int k = 0; k < Transfer::STATE; ++k)
    transfer.state[k] = select(lanes, next.state[k], transfer.state[k]);
  const Mask is_clear = lanes & (passed > OPAQUE);
  report.visible_depth = max(select(is_clear, depth * sqrt(passed), 0), report.visible_depth);
  report.sees_more = report.sees_more | is_clear;
}

// Calls visit(lanes, gas, order) for each step in the gas, and takes a StepReport from it.
template <class Visit>
INLINE TraceResult for_each_sample(const Geometry& g, const Volume& v, const Photon& p,
                                   bool want_fate, const Visit& visit) {
  HotGasRay ray(g, v, p);
  const auto sample = [&](const Mask& lanes, const Real& step, const Real& order) LAMBDA {
    const RayPoint point(ray.state);
    const GridSample grid = sample_grid(g, v.medium, ray, point);
    const GasSample gas(g, p, point, grid, weight(ray, step), v.doppler_removed);
    StepReport report = visit(lanes, gas, order);
    report.squared_rate = grid.squared_rate;
    return report;
  };
  return for_each_step(g, v.step, p, ray, want_fate, sample);
}

}  // namespace gpurt
