// The gas of a thick disk, and the transfer of light through it. gpurt/physics/thick_disk.py has
// the same in NumPy, and describes the model.
#pragma once
#include "emission/gas_effects.h"

namespace gpurt {

constexpr scalar MAX_HEIGHT = 4.5f;      // of the gas, in scale heights
constexpr scalar HIDDEN = scalar(1e-3);  // the transmittance at which a ray ends

// One step's gas.
struct Layer {
  Real argument;  // of the emitter's response
  Real depth;     // optical
  Real hotter = 1, denser = 1;

  // Of the steady gas. `length` is the step's, in the gas's frame and over r.
  INLINE Layer(const Frame& f, const HitRecord& hit, const Real& length)
      : at(f.emitter.gas.radial, hit.radius - f.emitter.r_in) {
    const Emitter& e = f.emitter;
    const GasEffects& gas = e.gas;
    const ThickDisk& disk = gas.thick;
    const Real z = hit.height * (1 / disk.thickness);
    z2 = z * z;
    const Real fraction2 = z2 * (1 / (MAX_HEIGHT * MAX_HEIGHT));
    const Real window = max(fma(fraction2, -fraction2, 1), 0);
    const Real column = at.read(gas.radial, FACE_ON_DEPTH) * disk.peak_density * length;
    windowed = select(hit.hit, max(column * window * window, 0), 0);
    depth = windowed * exp(z2 * -0.5f);
    argument = hit.redshift * lookup(e.profile, hit.radius - e.r_in);
    if (e.spot.cutoff) argument = argument * spot_boost(e.spot, hit);
  }

  INLINE void add_turbulence(const Frame& f, const HitRecord& hit) {
    const GasEffects& gas = f.emitter.gas;
    const ThickDisk& disk = gas.thick;
    const Noise noise = noise_at(f, hit, at);
    const Modulation m(gas, noise);
    const Real lift = (noise.value - 0.5f) * disk.height_sigma;  // ln of the scale height's factor
    depth = windowed * exp(fma(z2 * -0.5f, exp(-2 * lift), m.log_depth - lift));
    const Real log_temperature = fma(z2, -disk.cooling, m.log_temperature + disk.heating);
    argument = argument * exp(log_temperature * gas.profile_exponent);
    hotter = m.hotter, denser = m.denser;
  }

 private:
  TablePosition at;
  Real z2, windowed;  // the squared height, in scale heights; and the depth without its Gaussian
};

// Noise that is not resolved counts as two kinds of gas, at +-1 sigma, as on a flat disk. Each has
// its own transmittance. In a disk that is thinner than an eddy, a ray stays in one kind for a
// whole crossing. In a thicker one, the two mix at each step.
struct TwoPhaseTransfer {
  Real passed[2] = {1, 1};

  INLINE Real transmittance() const { return (passed[0] + passed[1]) * 0.5f; }

  INLINE void mix(const Real& fraction) {
    const Real change = (transmittance() - passed[0]) * fraction;
    passed[0] = passed[0] + change, passed[1] = passed[1] - change;
  }

  // Writes the light that the layer sends to the camera. HIDDEN is taken off the transmittance from
  // the start, so a ray's light does not jump where it ends a step sooner.
  INLINE void add(const Emitter& e, Layer layer, Real* emitted) {
    FOR_CHANNELS emitted[c] = 0;
    UNROLL
    for (int n = 0; n < 2; ++n) {
      const Real tau = min(layer.depth * layer.denser, 14);
      const Real absorbed =
          min(absorbed_fraction(tau, exp(-tau)) * (passed[n] + HIDDEN), passed[n]);
      Real black_body[CHANNELS];
      TablePosition(e.response, layer.argument * layer.hotter)
          .read_channels(e.response, black_body);
      FOR_CHANNELS emitted[c] = fma(black_body[c], absorbed * 0.5f, emitted[c]);
      passed[n] = passed[n] - absorbed;
      layer.hotter = 1 / layer.hotter, layer.denser = 1 / layer.denser;
    }
  }
};

}  // namespace gpurt
