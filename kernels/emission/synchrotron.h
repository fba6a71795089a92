// The coefficients of transfer, times the length of a step. gpurt/physics/synchrotron.py has the
// same fits in cgs, and their sources. Here the constants are gathered in FrequencyTerms, and light
// is in the emitter's unit, so that nothing leaves the range of single precision.
#pragma once
#include "emission/medium.h"
#include "simd/table.h"

namespace gpurt {

// A row of Volume.frequency_terms: see FrequencyTerms in gpurt/physics/volume.py.
struct FrequencyTerms {
  float over_cyclotron, log_emission, absorption, planck, rotation, conversion;
};

enum BesselRow { MINUS_LOG_K2, K0_OVER_K2, K1_OVER_K2_PLUS_6_THETA };
enum FaradayRow { ROTATION_FIT, CONVERSION_FIT };

INLINE const FrequencyTerms& frequency_terms(const Volume& v, int index) {
  return reinterpret_cast<const FrequencyTerms*>(v.frequency_terms)[index];
}

struct Coefficients {
  Real emission;  // the intensity that the step would add at the camera, if nothing absorbed
  Real depth;
  // For polarised light. By Kirchhoff's law, emission and absorption have the same fractions.
  Real linear = 0, circular = 0;
  Real conversion = 0, rotation = 0;  // Faraday depths, in radians on the Poincare sphere
};

// exp, but with a true 0 below its range.
INLINE Real exp_or_zero(const Real& x) { return select(x > -40, exp(x), 0); }

// Emissivity and absorptivity that are power laws of the frequency.
struct PlainGas {
  Real log_emission, emission, depth;

  INLINE PlainGas(const Medium& m, const GasSample& gas) {
    const Real log_frequency = log(gas.frequency);
    log_emission = log_frequency * -(3 + m.emission_index);
    emission = gas.density * gas.length;
    depth = gas.temperature * gas.length * exp(log_frequency * -m.absorption_index);
  }
  INLINE Coefficients at(const FrequencyTerms& terms) const {
    return {emission * exp(log_emission + terms.log_emission), depth * terms.absorption};
  }
};

// Thermal synchrotron light. The members are what all frequencies share.
struct Plasma {
  TablePosition in_theta;
  Real over_critical;  // nu / (nu_B Theta^2 sin(pitch)), without FrequencyTerms.over_cyclotron
  Real column, planck, over_theta, over_frequency;

  INLINE Plasma(const Volume& v, const GasSample& gas)
      : in_theta(v.bessel, gas.temperature),
        over_theta(1 / gas.temperature),
        over_frequency(1 / gas.frequency) {
    planck = gas.frequency * over_theta;
    over_critical = planck * over_theta / max(gas.field_across, scalar(1e-18));
    column = gas.density * gas.length * (over_frequency * over_frequency);
  }
  INLINE Real harmonic(const FrequencyTerms& terms) const {
    return clamp(over_critical * terms.over_cyclotron, scalar(1e-12), scalar(1e15));
  }
  // Kirchhoff's law, with Planck's function to second order in x = h nu / k T.
  INLINE Real depth_of(const Real& emission, const FrequencyTerms& terms) const {
    const Real x = min(planck * terms.planck, 1);
    return emission * terms.absorption * planck * fma(x, fma(x, scalar(1) / 6, 0.5f), 1);
  }

  // Shcherbakov (2008), without the factors that depend on the frequency.
  INLINE Real rotation(const Volume& v, const GasSample& gas) const {
    return column * gas.field_along * in_theta.read(v.bessel, K0_OVER_K2);
  }
};

// Leung, Gammie and Noble (2011).
struct UnpolarizedPlasma : Plasma {
  Real minus_log_k2;

  INLINE UnpolarizedPlasma(const Volume& v, const GasSample& gas)
      : Plasma(v, gas), minus_log_k2(in_theta.read(v.bessel, MINUS_LOG_K2)) {}
  INLINE Coefficients at(const FrequencyTerms& terms) const {
    const Real y = harmonic(terms) * 4.5f, w = inverse_cbrt(y), shape = fma(w, 1.8877486f, 1);
    const Real exponent = fma(y * w, -w, minus_log_k2 + terms.log_emission);
    const Real emission = column * shape * shape * exp_or_zero(exponent);
    return {emission, depth_of(emission, terms)};
  }
};

// Dexter (2016).
struct PolarizedPlasma : Plasma {
  const Table& faraday;
  Real circular, rotates, converts;

  INLINE PolarizedPlasma(const Volume& v, const GasSample& gas)
      : Plasma(v, gas), faraday(v.faraday), rotates(rotation(v, gas)) {
    circular = gas.field_along * over_theta * scalar(4 / (3 * 2.5651)) / (gas.field_across + TINY);
    converts = column * over_frequency * gas.field_across * gas.field_across *
               in_theta.read(v.bessel, K1_OVER_K2_PLUS_6_THETA);
  }
  INLINE Coefficients at(const FrequencyTerms& terms) const {
    const Real z = harmonic(terms), x = z * (scalar(2) / 3), w = inverse_cbrt(x);
    const Real i = fma(w, fma(w, 0.9977f, 1.92f), 1), q = fma(w, fma(w, 0.499873f, 0.93193f), 1);
    const Real v =
        circular * w * fma(w, fma(w, 1.81384f, 3.42319f), fma(sqrt(w), 0.0292545f, 2.03773f));
    const Real exponent = fma(x * w, w * -1.8899f, terms.log_emission);
    const Real emission = column * over_theta * over_theta * i * exp_or_zero(exponent);
    const Real bounded = clamp(v, scalar(-1e15), scalar(1e15));
    const Real scale = 1 / max(i, hypot(q, bounded) * scalar(1 / 0.99));
    const TablePosition in_z(faraday, z);
    return {emission,
            depth_of(emission, terms),
            q * scale,
            bounded * scale,
            converts * terms.conversion * in_z.read(faraday, CONVERSION_FIT),
            rotates * terms.rotation * in_z.read(faraday, ROTATION_FIT)};
  }
};

// Calls use(model) with the model of this gas, whose at(terms) gives the Coefficients.
template <class Use>
INLINE void with_model(const Volume& v, const GasSample& gas, const Use& use) {
#if POLARIZED
  use(PolarizedPlasma(v, gas));
#elif SNAPSHOT
  use(UnpolarizedPlasma(v, gas));
#else
  v.medium.is_plasma ? use(UnpolarizedPlasma(v, gas)) : use(PlainGas(v.medium, gas));
#endif
}

}  // namespace gpurt
