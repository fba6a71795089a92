// The pattern of the gas: a Gaussian field of unit variance, which the flow carries and shears.
//
// A pattern that lasted would wind up into rings. So each lives for about an orbit, and two of them
// are cross-faded, with weights whose squares add up to 1. Since an orbit takes longer farther out,
// each zone of radii has its own pair, and neighbouring zones are cross-faded in the same way.
// A pattern is a sum of octaves, of which those finer than the ray's footprint are left out.
// gpurt/pipeline/gas.py makes the tables.
#pragma once
#include "light/glimpse.h"

namespace gpurt {

constexpr int TILE_TURN = 128, TILE_RADII = 512;  // texels
constexpr scalar ZONE_BLEND = 0.25f;

enum OctaveColumn { ACROSS, ALONG, FINENESS, AMPLITUDE, WARP, TILE, OCTAVE_COLUMNS };
enum ZoneColumn { LIFE, PHASE, CYCLE, CYCLES, ZONE_COLUMNS };

struct Swirl {
  Real value, variance;  // of the part that is resolved
};

// A texel's word holds its four corners as bytes, so one gather is enough.
INLINE Real texture(const int* tile, const Real& row, const Real& column) {
  const Real top = round_down(row), left = round_down(column), share = column - left;
  const Int word =
      gather(tile, (to_int(top) & (TILE_RADII - 1)) * TILE_TURN + (to_int(left) & (TILE_TURN - 1)));
  const Real above = mix(to_real(word & 255), to_real((word >> 8) & 255), share);
  const Real below = mix(to_real((word >> 16) & 255), to_real((word >> 24) & 255), share);
  return mix(above, below, row - top) - 127.5f;
}

// `across` and `along` are the squares of the footprint, in ln r and in turns.
INLINE Swirl octaves(const Gas& gas, const Mask& lanes, Real height, const Real& turns,
                     const Real& across, const Real& along) {
  Swirl sum = {0, 0};
  ROLLED for (int j = 0; j < gas.octave_count; ++j) {
    const float* const o = gas.octaves + j * OCTAVE_COLUMNS;
    const Real blur = mul_add(across, o[ACROSS] * o[ACROSS], along * (o[ALONG] * o[ALONG]));
    const Real sharp = select(lanes, larger(mul_add(blur, -o[FINENESS], 1), 0), 0);
    if (!any(sharp > 0)) break;
    const Real amplitude = sharp * sharp * o[AMPLITUDE];
    const Real value = texture(gas.noise + int(o[TILE]) * (TILE_RADII * TILE_TURN),
                               height * o[ACROSS], mul_add(turns, o[ALONG], 37 * j)) *
                       (amplitude * (scalar(1) / 32));
    sum = {sum.value + value, mul_add(amplitude, amplitude, sum.variance)};
    height = mul_add(value, o[WARP], height);  // each octave makes the finer ones meander
  }
  return sum;
}

// `rate` is the gas's angular velocity, and `size` the ray's share of the picture, in R_S.
INLINE Swirl swirl(const Gas& gas, const Glimpse& seen, const Real& over_edge, const Real& rate,
                   scalar size) {
  const Mask sound = seen.hit & (magnitude(seen.from.delay + seen.from.azimuth) < 1e12f);
  const Real height = select(sound, logarithm(over_edge), 0), place = height * gas.zone_scale;
  const Real delay = select(sound, seen.from.delay, 0),
             azimuth = select(sound, seen.from.azimuth, 0);
  const Real across = seen.from.across * size, along = seen.from.along * (size / (2 * PI));
  Swirl sum = {0, 0};
  if (!any(sound)) return sum;
  ROLLED for (int z = fewest(sound, larger(place - ZONE_BLEND, 0)); z < gas.zone_count; ++z) {
    if (!any(sound & (place >= z))) break;
    const Real rise = z ? (place - z) * (1 / ZONE_BLEND) : Real(1);
    const Real inside = clamp(smaller(rise, (z + 1 + ZONE_BLEND - place) * (1 / ZONE_BLEND)), 0, 1);
    const Mask lanes = sound & (inside > 0);
    const Real zone_weight = turn_by(inside * (PI / 2)).sin;
    const float* const zone = gas.zones + z * ZONE_COLUMNS;
    const Real clock = zone[PHASE] - mul_add(delay, 1 / zone[LIFE], height * gas.stagger);
    const Turn fade = turn_by(fraction(clock) * PI);
    const Real swept = select(lanes, rate * zone[LIFE], 0);  // in a life
    ROLLED for (int half = 0; half < 2; ++half) {
      const Real own = clock + 0.5f * half, cycle = round_down(own), age = own - cycle - 0.5f;
      const Real count = cycle + zone[CYCLE];
      const Real number = count - round_down((count + 0.5f) * (1 / zone[CYCLES])) * zone[CYCLES];
      const Int name = (to_int(number) * 2 + (half + 2731 * z)) & 0x3fff;
      const Real turns = (mul_add(height, gas.spiral, azimuth) - swept * age) * (1 / (2 * PI));
      const Real shear =
          mul_add(swept, mul_add(age, 1.5f, gas.stagger), gas.spiral) * (1 / (2 * PI));
      const Swirl one =
          octaves(gas, lanes, mul_add(to_real((name * 49471) & 0xffff), scalar(1) / 0x4000, height),
                  fraction(mul_add(to_real((name * 37345) & 0xffff), scalar(1) / 0x10000, turns)),
                  across * across, mul_add(shear * shear, across * across, along * along));
      const Real weight = zone_weight * (half ? magnitude(fade.cos) : fade.sin);
      sum = {mul_add(weight, one.value, sum.value),
             mul_add(weight * weight, one.variance, sum.variance)};
    }
  }
  return sum;
}

}  // namespace gpurt
