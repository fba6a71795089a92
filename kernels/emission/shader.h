// The one shader: from a ray's hit records to its light, composited front to back. In channel c,
// a hit emits
//
//   response_c(g * profile(r - r_in)) * order_weights[order][c] * limb(1 + emission cosine)
//
// A spot and turbulence multiply the profile, and a flare adds its own light.
// gpurt/physics/shader.py is the same in NumPy.
#pragma once
#include "emission/hit_record.h"
#include "simd/table.h"
#if GAS_EFFECTS
#include "emission/gas_effects.h"
#endif

namespace gpurt {

struct Radiance {
  Real light[CHANNELS] = {0, 0, 0};
  Real transmittance = 1;  // of the gas in front of the next hit
  Real steady_light = 0;   // channel 0 of the same disk without its GAS_EFFECTS

  INLINE void add(const Frame& f, const HitRecord& hit) {
    const Emitter& e = f.emitter;
    const Real argument = hit.redshift * lookup(e.profile, hit.radius - e.r_in);
    Real weight = select(hit.hit, 1, 0), weights[CHANNELS], emitted[CHANNELS] = {0, 0, 0};
    if (e.limb.values) weight = weight * lookup(e.limb, 1 + hit.emission_cosine);
    FOR_CHANNELS weights[c] = weight;
    if (POLARIZED) apply_polarization(e, hit, weights);
    const float* const order_weights = e.order_weights + CHANNELS * hit.order;
#if FLARE
    add_flare(e.spot, hit, order_weights, weights);
    // Rays meet the plane beyond the disk's edges too, wherever the flare's orbit is.
    const Mask on_disk = hit.hit & (hit.radius >= e.r_in) & (hit.radius <= e.disk.r_out);
    FOR_CHANNELS weights[c] = select(on_disk, weights[c] * e.disk.gain, 0);
#endif
#if GAS_EFFECTS
    steady_light = fma(lookup(e.response, argument), weights[0] * order_weights[0], steady_light);
    if (has_checkerboard(e)) {
      const Real factor = checkerboard_factor(f, hit);
      FOR_CHANNELS weights[c] = weights[c] * factor;
    }
    emit_from_gas(f, hit, argument, emitted);
#else
    TablePosition(e.response, argument).read_channels(e.response, emitted);
#endif
    FOR_CHANNELS light[c] = light[c] + emitted[c] * order_weights[c] * weights[c];
#if FLARE
    if (e.disk.is_opaque) transmittance = select(on_disk, LEAST_TRANSMITTANCE, transmittance);
#endif
  }

 private:
  // The pitch angle dims every channel. Stokes Q and U are that light times the degree of
  // polarisation, and times the cosine and the sine of twice the EVPA.
  static INLINE void apply_polarization(const Emitter& e, const HitRecord& hit, Real* weights) {
    const PolarizedEmission& model = e.polarization;
    const Real up2 = hit.e_up * hit.e_up, left2 = hit.e_left * hit.e_left, sin2_pitch = up2 + left2;
    if (model.pitch_factor.values) {
      const Real factor = lookup(model.pitch_factor, sin2_pitch);
      FOR_CHANNELS weights[c] = weights[c] * factor;
    }
    if (!e.is_stokes) return;
    const Real degree = lookup(model.degree, 1 + hit.emission_cosine);
    const Real polarized = weights[STOKES_I] * degree / (sin2_pitch + TINY);
    const Mask valid = hit.hit & (sin2_pitch < 2);  // rounding spoils it at the horizon
    weights[STOKES_Q] = select(valid, polarized * (up2 - left2), 0);
    weights[STOKES_U] = select(valid, 2 * polarized * hit.e_up * hit.e_left, 0);
  }

#if FLARE
  INLINE void add_flare(const Spot& spot, const HitRecord& hit, const float* order_weights,
                        const Real* weights) {
    if (!spot.flare.response.values) return;
    const Real strength = flare_strength(spot, hit) * transmittance;
    if (!any(strength > 0)) return;
    Real emitted[CHANNELS];
    TablePosition(spot.flare.response, hit.redshift).read_channels(spot.flare.response, emitted);
    FOR_CHANNELS light[c] = fma(emitted[c] * order_weights[c], weights[c] * strength, light[c]);
  }
#endif

#if GAS_EFFECTS
  // The transmittance never reaches 0, so which pixels see the sky does not change with time.
  static constexpr scalar LEAST_TRANSMITTANCE = scalar(1e-9);

  // Noise that the pixel does not resolve counts as the mean of two samples at +-1 sigma. So the
  // gas is as bright and as clear at any size of picture.
  INLINE void emit_from_gas(const Frame& f, const HitRecord& hit, Real argument, Real* emitted) {
    const Emitter& e = f.emitter;
    const GasEffects& gas = e.gas;
    const Turbulence& t = gas.turbulence;
    if (e.spot.cutoff) argument = argument * spot_boost(e.spot, hit);
    Real depth = 0, hotter = 1, denser = 1;
    if (gas.radial.values) {
      const TablePosition at(gas.radial, hit.radius - e.r_in);
      if (gas.has_opacity)
        depth = at.read(gas.radial, FACE_ON_DEPTH) / max(hit.emission_cosine, scalar(1e-6));
      if (t.octave_count) {
        const Modulation m(gas, noise_at(f, hit, at));
        argument = argument * exp(m.log_temperature * gas.profile_exponent);
        hotter = m.hotter;
        if (gas.has_opacity) denser = m.denser, depth = depth * exp(m.log_depth);
      }
    }
    const int samples = t.octave_count ? 2 : 1;
    const Real weight = transmittance * (scalar(1) / samples);
    Real passed_sum = 0;
    ROLLED for (int n = 0; n < samples; ++n) {
      const Real tau = min(depth * denser, 14), passed = gas.has_opacity ? exp(-tau) : 0;
      const Real emissivity = gas.has_opacity ? absorbed_fraction(tau, passed) : Real(1);
      Real black_body[CHANNELS];
      TablePosition(e.response, argument * hotter).read_channels(e.response, black_body);
      FOR_CHANNELS emitted[c] = fma(black_body[c], weight * emissivity, emitted[c]);
      passed_sum = passed_sum + passed;
      hotter = 1 / hotter;
      denser = 1 / denser;
    }
    if (gas.absorbs)
      transmittance = select(hit.hit, max(weight * passed_sum, LEAST_TRANSMITTANCE), transmittance);
  }
#endif
};

}  // namespace gpurt
