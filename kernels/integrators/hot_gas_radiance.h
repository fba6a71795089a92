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

// Unless the channels are the Stokes parameters, each has the intensity of every order times the
// emitter's order_weights.
INLINE Sample trace_and_shade(const Frame& f, const Photon& p, const Real&) {
  const Emitter& e = f.emitter;
  const FrequencyTerms terms = frequency_terms(e.volume, 0);
  Transfer transfer;
  Radiance radiance;
  Real current_order = 0;
  // Gives the intensity that has been gathered in these lanes to the channels.
  const auto distribute = [&](const Mask& lanes) LAMBDA {
    const Real gathered = select(lanes, transfer.state[STOKES_I], 0);
    const Int row = to_int(current_order) * CHANNELS;
    FOR_CHANNELS {
      radiance.light[c] = fma(gathered, gather(e.order_weights + c, row), radiance.light[c]);
    }
    transfer.state[STOKES_I] = select(lanes, 0, transfer.state[STOKES_I]);
  };
  const bool is_stokes = POLARIZED && e.is_stokes;
  const auto shade = [&](const Mask& lanes, const GasSample& gas, const Real& order) LAMBDA {
    if (const Mask turned = lanes & (order != current_order); !is_stokes && any(turned)) {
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
  if (is_stokes) {
    UNROLL
    for (int c = 0; c < Transfer::STOKES; ++c) radiance.light[c] = transfer.state[c];
  } else {
    distribute(true);
  }
  radiance.transmittance = transfer.transmittance();
  return {radiance, result};
}

}  // namespace gpurt
