// Entry points for rays through a volume that the caller picks.
#include "camera/camera.h"
#include "integrators/hot_gas.h"

namespace gpurt {

// Traces each ray once, for all the volume's frequencies. Each frequency has Transfer::STATE rows
// of the results, which begin with its Stokes parameters. A last row counts the ray's samples.
KERNEL(spectra, Frame, f, RayBatch, batch) {
  const Volume& v = f.emitter.volume;
  const auto row = [&](int frequency, int k) LAMBDA {
    return batch.results + (frequency * Transfer::STATE + k) * batch.stride + i;
  };
  const auto write = [&](int frequency, const Transfer& transfer) LAMBDA {
    UNROLL
    for (int k = 0; k < Transfer::STATE; ++k) store(row(frequency, k), transfer.state[k]);
  };
  ROLLED for (int n = 0; n < v.frequency_count; ++n) write(n, Transfer());

  Real samples = 0;
  const auto shade = [&](const Mask& lanes, const GasSample& gas, const Real&) LAMBDA {
    samples = samples + select(lanes, 1, 0);
    StepReport report;
    with_model(v, gas, [&](const auto& model) LAMBDA {
      ROLLED for (int n = 0; n < v.frequency_count; ++n) {
        Transfer transfer;
        UNROLL
        for (int k = 0; k < Transfer::STATE; ++k) transfer.state[k] = load(row(n, k));
        const Mask clear = lanes & (transfer.transmittance() > OPAQUE);
        if (!any(clear)) continue;
        add_step(transfer, report, clear, gas, model.at(frequency_terms(v, n)));
        write(n, transfer);
      }
    });
    return report;
  };
  for_each_sample(f.geometry, v, batch_ray(f.geometry.camera, batch, i), false, shade);
  store(row(v.frequency_count, 0), samples);
}

// Writes two rows: the optical depth of each whole ray for unpolarised light, and its Faraday
// depth.
KERNEL(depths, Frame, f, RayBatch, batch) {
  const Volume& v = f.emitter.volume;
  const FrequencyTerms terms = frequency_terms(v, 0);
  Real optical = 0, faraday = 0;
  const auto add = [&](const Mask& lanes, const GasSample& gas, const Real&) LAMBDA {
    if (v.medium.is_plasma) {
      const UnpolarizedPlasma plasma(v, gas);
      const Real fit = lookup(v.faraday, plasma.harmonic(terms), ROTATION_FIT);
      optical = optical + select(lanes, plasma.at(terms).depth, 0);
      faraday = faraday + select(lanes, abs(plasma.rotation(v, gas) * terms.rotation * fit), 0);
    } else {
      optical = optical + select(lanes, PlainGas(v.medium, gas).at(terms).depth, 0);
    }
    return StepReport{0, true};
  };
  for_each_sample(f.geometry, v, batch_ray(f.geometry.camera, batch, i), false, add);
  store(batch.results + i, optical);
  store(batch.results + batch.stride + i, faraday);
}

}  // namespace gpurt
