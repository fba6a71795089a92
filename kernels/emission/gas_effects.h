// What turbulence and an opacity do to the gas, whether the disk is flat or thick.
#pragma once
#include "emission/spot.h"
#include "emission/turbulence.h"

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

// 1 - passed, where that is exp(-tau). It would lose the digits of thin gas, which has its series.
INLINE Real absorbed_fraction(const Real& tau, const Real& passed) {
  return select(tau < scalar(0.004), tau * fma(tau, -0.5f, 1), 1 - passed);
}

}  // namespace gpurt
