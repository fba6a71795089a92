// The light that one ray brings to the camera from a thick disk. It stands in for radiance.h.
#pragma once
#include "emission/shader.h"
#include "emission/thick_gas.h"
#include "integrators/thick_disk.h"
#include "integrators/thin_disk.h"

namespace gpurt {

struct Sample {
  Radiance radiance;
  TraceResult result;
};

// The flat disk gives the ray's fate, its path id and its steady light. So the pixels that get more
// rays do not change with the turbulence, and a disk that is thinner than a pixel is still found.
INLINE Sample trace_flat_disk(const Frame& f, const Photon& p) {
  const Emitter& e = f.emitter;
  Radiance radiance;
  const auto shade = [&](const DiskRay&, const HitRecord& hit) LAMBDA {
    const Real argument = hit.redshift * lookup(e.profile, hit.radius - e.r_in);
    const Real light = select(hit.hit, lookup(e.response, argument), 0);
    radiance.steady_light =
        fma(light, e.order_weights[CHANNELS * hit.order], radiance.steady_light);
    return Mask(false);
  };
  const TraceResult result = for_each_hit(f.geometry, p, 0, f.has_background, shade);
  return {radiance, result};
}

INLINE Sample trace_and_shade(const Frame& f, const Photon& p, const Real&) {
  const Geometry& g = f.geometry;
  const Emitter& e = f.emitter;
  Sample sample = trace_flat_disk(f, p);
  ThickDiskRay ray(g, e.gas.thick, p);
  TwoPhaseTransfer transfer;
  Real current_order = -1, weights[CHANNELS] = {0, 0, 0};
  const auto read_weights = [&]() LAMBDA {
    const Int row = to_int(max(current_order, 0)) * CHANNELS;
    FOR_CHANNELS weights[c] = gather(e.order_weights + c, row);
  };
  const auto shade = [&](const Mask& lanes, const Real& step, const Real& order) LAMBDA {
    if (const Mask turned = lanes & (order != current_order); any(turned)) {
      current_order = select(turned, order, current_order);
      read_weights();
      transfer.mix(select(turned, 1, 0));
    }
    const ThickDiskRay::Motion motion = ray.motion();
    const HitRecord hit = ray.record(f, p, lanes, motion, step);
    Real factor = e.limb.values ? lookup(e.limb, 1 + hit.emission_cosine) : Real(1);
    if (has_checkerboard(e)) factor = factor * checkerboard_factor(f, hit);
    Layer layer(f, hit, weight(ray, step) / (ray.u() * hit.redshift + TINY));
    const Real squared_rate = ray.after_step(lanes, motion, layer.depth);
    if (e.gas.turbulence.octave_count) layer.add_turbulence(f, hit);
    Real emitted[CHANNELS];
    transfer.add(e, layer, emitted);
    if (LANES == 1) read_weights();  // a GPU has no registers to keep them in
    Real* const light = sample.radiance.light;
    FOR_CHANNELS light[c] = fma(emitted[c], weights[c] * factor, light[c]);
    transfer.mix(select(lanes, e.gas.thick.billowing, 0));
    return StepReport{0, transfer.transmittance() > 0, squared_rate};
  };
  for_each_step(g, g.spacetime.step, p, ray, false, shade);
  // As on a flat disk, it never reaches 0.
  sample.radiance.transmittance = max(transfer.transmittance(), scalar(1e-9));
  return sample;
}

}  // namespace gpurt
