// What turbulence, an opacity and a checkerboard do to the gas, whether the disk is flat or thick.
#pragma once
#include "emission/spot.h"
#include "emission/turbulence.h"
#include "simd/stripes.h"

namespace gpurt {

enum RadialRow { ANGULAR_VELOCITY, FACE_ON_DEPTH };  // of GasEffects.radial

// `at` is the hit's position in that table.
INLINE Noise noise_at(const Frame& f, const HitRecord& hit, const TablePosition& at) {
  const GasEffects& gas = f.emitter.gas;
  return turbulence_noise(gas.turbulence, hit, hit.radius * (1 / f.emitter.r_in),
                          at.read(gas.radial, ANGULAR_VELOCITY), f.footprint * f.grid.pixel);
}

// The temperature and the optical depth are lognormal, and normalised so that T^4 and the depth
// keep their means.
struct Modulation {
  Real log_temperature, log_depth;  // of the resolved noise
  Real hotter, denser;  // the factors on the profile and the depth, at +1 sigma of the rest

  INLINE Modulation(const GasEffects& gas, const Noise& n) {
    const Turbulence& t = gas.turbulence;
    const Real unresolved = sqrt(max(1 - n.variance, 0));
    const Real fourth = exp(unresolved * (4 * t.temperature_sigma));
    const Real resolved = fma(n.variance, -2 * t.temperature_sigma, n.value);
    log_temperature = resolved * t.temperature_sigma - log((fourth + 1 / fourth) * 0.5f) * 0.25f;
    log_depth = (n.value - 0.5f * t.depth_sigma) * t.depth_sigma;
    hotter = exp(unresolved * (t.temperature_sigma * gas.profile_exponent));
    denser = exp(unresolved * t.depth_sigma);
  }
};

INLINE bool has_checkerboard(const Emitter& e) { return CHECKERBOARD && e.checkerboard.per_radian; }

// The factor on a hit's light.
INLINE Real checkerboard_factor(const Frame& f, const HitRecord& hit) {
  constexpr scalar DARK = scalar(0.1);
  const auto wave = [&](const Real& place, const Real& width, scalar scale) LAMBDA {
    const Real filter = max(width * (scale * f.footprint * f.grid.pixel), scalar(1e-4));
    return 2 * stripes(place * scale, filter, 0.5f) - 1;
  };
  const Emitter& e = f.emitter;
  const Real ring = wave(log(hit.radius / e.r_in), hit.radial_footprint, e.checkerboard.per_efold);
  const Real sector = wave(hit.azimuth, hit.azimuthal_footprint, e.checkerboard.per_radian);
  return fma(ring * sector, (1 - DARK) / 2, (1 + DARK) / 2);
}

// Whether every hit needs its azimuth and its footprints.
INLINE bool has_pattern(const Emitter& e) {
  return e.gas.turbulence.octave_count || has_checkerboard(e);
}

// 1 - passed, where that is exp(-tau). It would lose the digits of thin gas, which has its series.
INLINE Real absorbed_fraction(const Real& tau, const Real& passed) {
  return select(tau < scalar(0.004), tau * fma(tau, -0.5f, 1), 1 - passed);
}

}  // namespace gpurt
