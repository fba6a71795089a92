// The light that one ray brings to the camera from hot gas. It stands in for radiance.h.
#pragma once
#include "integrators/hot_gas.h"

namespace gpurt {

struct Radiance {
  Real light[CHANNELS + 1] = {0, 0, 0, 0};
  Real transmittance = 1;
};

struct Sample {
  Radiance radiance;
  TraceResult result;
};

// Each channel has the light of every order, times the emitter's order_weights. That light is the
// intensity, unless the channels are the Stokes parameters. V has the weights of U.
INLINE Sample trace_and_shade(const Frame& f, const Photon& p, const Real&) {
  const Emitter& e = f.emitter;
  const FrequencyTerms terms = frequency_terms(e.volume, 0);
  Transfer transfer;
  Radiance radiance;
  Real current_order = 0;
  const bool is_stokes = POLARIZED && e.is_stokes;
  // Gives the light that has been gathered in these lanes to the channels.
  const auto distribute = [&](const Mask& lanes) LAMBDA {
    const Int row = to_int(current_order) * CHANNELS;
    UNROLL
    for (int c = 0; c < CHANNELS + POLARIZED; ++c) {
      const Real gathered =
          is_stokes ? transfer.state[c % Transfer::STOKES] : transfer.state[STOKES_I];
      const Real weight = gather(e.order_weights + (c < CHANNELS ? c : STOKES_U), row);
      radiance.light[c] = fma(select(lanes, gathered, 0), weight, radiance.light[c]);
    }
    UNROLL
    for (int c = 0; c < Transfer::STOKES; ++c)
      transfer.state[c] = select(lanes, 0, transfer.state[c]);
  };
  const auto shade = [&](const Mask& lanes, const GasSample& gas, const Real& order) LAMBDA {
    if (const Mask turned = lanes & (order != current_order); any(turned)) {
      distribute(turned);
      current_order = select(turned, order, current_order);
    }
    Coefficients coefficients;
    with_model(e.volume, gas, [&](const auto& model) LAMBDA { coefficients = model.at(terms); });
    StepReport report;
    add_step(transfer, report, lanes, gas, coefficients);
    return report;
  };
  const TraceResult result = for_each_sample(f.geometry, e.volume, p, f.has_background, shade);
  distribute(true);
  radiance.transmittance = transfer.transmittance();
  return {radiance, result};
}

}  // namespace gpurt
