// Turbulence: Gaussian noise of unit variance, which the flow advects and shears.
//
// A pattern that lasted would wind up into rings. So each lives for about an orbit, and two of them
// are cross-faded, with weights whose squares add up to 1. Since an orbit takes longer farther out,
// each zone of radii has its own pair, and neighbouring zones are cross-faded in the same way.
// A pattern is a sum of octaves, of which those finer than the pixel's footprint are faded out.
// gas.py and noise.py in gpurt/compile/ make the tables. A tile's rows run along ln r.
//
// In a thick disk each octave is extruded along a slant of its own. Their sum, in which each warps
// the next, varies in all three dimensions, and costs no more than in two.
#pragma once
#include "emission/hit_record.h"
#include "params.h"
#include "simd/tile.h"

namespace gpurt {

constexpr scalar ZONE_BLEND = 0.25f;

// The columns of the tables `octaves` and `zones`, which gpurt/physics/turbulence.py describes.
enum OctaveColumn {
  ROW_SCALE,
  COLUMN_SCALE,
  FADE,
  AMPLITUDE,
  WARP,
  TILE,
  FIRST_COLUMN,
  RADIAL_SLANT,
  AZIMUTHAL_SLANT,
  UNWINDING,
  AZIMUTHAL_WARP,
  OCTAVE_COLUMNS
};
enum ZoneColumn { LIFETIME, PHASE, CYCLE, CYCLES, ZONE_COLUMNS };

// The part of the noise that the pixel resolves, and the variance of that part.
struct Noise {
  Real value, variance;
};

// Of the octave in that row. radial2 and azimuthal2 are the squares of the footprint, in ln r and
// in turns.
INLINE Real resolved_fraction(const float* o, const Real& radial2, const Real& azimuthal2) {
  const Real texels2 =
      fma(radial2, o[ROW_SCALE] * o[ROW_SCALE], azimuthal2 * (o[COLUMN_SCALE] * o[COLUMN_SCALE]));
  return max(fma(texels2, -o[FADE], 1), 0);
}

// One of a zone's two patterns, at a hit.
struct NoisePattern {
  Real log_r, turns;  // the position in the tiles
  Real azimuthal2;    // the square of the footprint in turns, which shear widens
  Noise sum = {0, 0};

  // Adds the octave in row j of the table, of which that fraction is resolved.
  INLINE void add_octave(const Turbulence& t, int j, const Real& resolved, const Real& height) {
    const float* const o = t.octaves + j * OCTAVE_COLUMNS;
    const Real amplitude = resolved * resolved * o[AMPLITUDE];
    const int* const tile = t.noise + int(o[TILE]) * TILE_WORDS;
    Real row = log_r * o[ROW_SCALE], column = fma(turns, o[COLUMN_SCALE], o[FIRST_COLUMN]);
    if (THICK_DISK) {
      row = fma(height, o[RADIAL_SLANT], row);
      column = fma(height, o[AZIMUTHAL_SLANT], fma(log_r, o[UNWINDING], column));
    }
    const Real value = sample_tile(tile, row, column) * (amplitude * (scalar(1) / 32));
    sum = {sum.value + value, fma(amplitude, amplitude, sum.variance)};
    log_r = fma(value, o[WARP], log_r);  // domain warping: each octave displaces the finer ones
    if (THICK_DISK) turns = fma(value, o[AZIMUTHAL_WARP], turns);
  }
};

// Each octave waits for the last one's texel. So a CPU overlaps the two patterns, where a GPU has
// other threads to run, and no registers to spare.
constexpr int PATTERNS_AT_ONCE = LANES > 1 && THICK_DISK ? 2 : 1;
#define FOR_PATTERNS \
  UNROLL             \
  for (int n = 0; n < PATTERNS_AT_ONCE; ++n)

INLINE void sum_octaves(const Turbulence& t, const Mask& lanes, const Real& height,
                        const Real& radial2, NoisePattern* patterns) {
  Real resolved[PATTERNS_AT_ONCE];
  FOR_PATTERNS resolved[n] = 1;
  ROLLED for (int j = 0; j < t.octave_count; ++j) {
    const float* const o = t.octaves + j * OCTAVE_COLUMNS;
    FOR_PATTERNS {
      const Real own = select(lanes, resolved_fraction(o, radial2, patterns[n].azimuthal2), 0);
      resolved[n] = THICK_DISK ? min(own, resolved[n]) : own;  // its table mixes two shapes of eddy
    }
    if (!any(resolved[0] + resolved[PATTERNS_AT_ONCE - 1] > 0)) break;
    FOR_PATTERNS patterns[n].add_octave(t, j, resolved[n], height);
  }
}

// `omega` is the gas's angular velocity, and `width` that of the ray's footprint in the picture.
INLINE Noise turbulence_noise(const Turbulence& t, const HitRecord& hit, const Real& r_over_r_in,
                              const Real& omega, scalar width) {
  const Real radial = hit.radial_footprint * width, radial2 = radial * radial;
  const Real azimuthal = hit.azimuthal_footprint * (width / (2 * PI));
  // Shear only widens a footprint, so a lane that resolves no octave now never will.
  const Mask valid = hit.hit & (abs(hit.delay + hit.azimuth) < 1e12f) &
                     (resolved_fraction(t.octaves, radial2, azimuthal * azimuthal) > 0);
  if (!any(valid)) return {0, 0};
  const Real log_r = select(valid, log(r_over_r_in), 0), position = log_r * t.zones_per_efold;
  const Real delay = select(valid, hit.delay, 0);
  const Real azimuth = select(valid, hit.azimuth * t.rotation_sign, 0);
  Noise sum = {0, 0};
  ROLLED for (int z = min_over_lanes(valid, max(position - ZONE_BLEND, 0)); z < t.zone_count; ++z) {
    if (!any(valid & (position >= z))) break;
    const Real rise = z ? (position - z) * (1 / ZONE_BLEND) : Real(1);
    const Real inside = clamp(min(rise, (z + 1 + ZONE_BLEND - position) * (1 / ZONE_BLEND)), 0, 1);
    const Mask lanes = valid & (inside > 0);
    const Real zone_weight = sincos(inside * (PI / 2)).sin;
    const float* const zone = t.zones + z * ZONE_COLUMNS;
    const Real phase = zone[PHASE] - fma(delay, 1 / zone[LIFETIME], log_r * t.age_gradient);
    const SinCos fade = sincos(fract(phase) * PI);
    const Real swept = select(lanes, omega * zone[LIFETIME], 0);  // by the gas in one lifetime
    const auto pattern = [&](int second) LAMBDA {
      const Real own_phase = phase + 0.5f * second, cycle = floor(own_phase);
      const Real age = own_phase - cycle - 0.5f, count = cycle + zone[CYCLE];
      const Real wrapped = count - floor((count + 0.5f) * (1 / zone[CYCLES])) * zone[CYCLES];
      // A hash of the pattern's number picks its offset in the tiles.
      const Int seed = (to_int(wrapped) * 2 + (second + 2731 * z)) & 0x3fff;
      const Real turns = (fma(log_r, t.winding, azimuth) - swept * age) * (1 / (2 * PI));
      const Real shear = fma(swept, fma(age, 1.5f, t.age_gradient), t.winding) * (1 / (2 * PI));
      return NoisePattern{fma(to_real((seed * 49471) & 0xffff), scalar(1) / 0x4000, log_r),
                          fract(fma(to_real((seed * 37345) & 0xffff), scalar(1) / 0x10000, turns)),
                          fma(shear * shear, radial2, azimuthal * azimuthal)};
    };
    ROLLED for (int first = 0; first < 2; first += PATTERNS_AT_ONCE) {
      NoisePattern patterns[PATTERNS_AT_ONCE];
      FOR_PATTERNS patterns[n] = pattern(first + n);
      sum_octaves(t, lanes, hit.height, radial2, patterns);
      FOR_PATTERNS {
        const Real weight = zone_weight * (first + n ? abs(fade.cos) : fade.sin);
        sum = {fma(weight, patterns[n].sum.value, sum.value),
               fma(weight * weight, patterns[n].sum.variance, sum.variance)};
      }
    }
  }
  return sum;
}

}  // namespace gpurt
