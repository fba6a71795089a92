// Turbulence: Gaussian noise of unit variance, which the flow advects and shears.
//
// A pattern that lasted would wind up into rings. So each lives for about an orbit, and two of them
// are cross-faded, with weights whose squares add up to 1. Since an orbit takes longer farther out,
// each zone of radii has its own pair, and neighbouring zones are cross-faded in the same way.
// A pattern is a sum of octaves, of which those finer than the pixel's footprint are faded out.
// gas.py and noise.py in gpurt/compile/ make the tables.
#pragma once
#include "emission/hit_record.h"
#include "params.h"

namespace gpurt {

constexpr int TILE_COLUMNS = 128, TILE_ROWS = 512;  // texels, along the azimuth and along ln r
constexpr scalar ZONE_BLEND = 0.25f;

// The columns of the tables `octaves` and `zones`, which gpurt/physics/turbulence.py describes.
enum OctaveColumn { ROW_SCALE, COLUMN_SCALE, FADE, AMPLITUDE, WARP, TILE, OCTAVE_COLUMNS };
enum ZoneColumn { LIFETIME, PHASE, CYCLE, CYCLES, ZONE_COLUMNS };

// The part of the noise that the pixel resolves, and the variance of that part.
struct Noise {
  Real value, variance;
};

// Bilinear filtering. A texel's word holds its four corners as bytes, so one gather is enough.
INLINE Real sample_tile(const int* tile, const Real& row, const Real& column) {
  const Real top = floor(row), left = floor(column), t = column - left;
  const Int y = to_int(top) & (TILE_ROWS - 1), x = to_int(left) & (TILE_COLUMNS - 1);
  const Int word = gather(tile, y * TILE_COLUMNS + x);
  const Real above = lerp(to_real(word & 255), to_real((word >> 8) & 255), t);
  const Real below = lerp(to_real((word >> 16) & 255), to_real((word >> 24) & 255), t);
  return lerp(above, below, row - top) - 127.5f;
}

// Of the octave in that row. radial2 and azimuthal2 are the squares of the footprint, in ln r and
// in turns.
INLINE Real resolved_fraction(const float* o, const Real& radial2, const Real& azimuthal2) {
  const Real texels2 =
      fma(radial2, o[ROW_SCALE] * o[ROW_SCALE], azimuthal2 * (o[COLUMN_SCALE] * o[COLUMN_SCALE]));
  return max(fma(texels2, -o[FADE], 1), 0);
}

// One pattern.
INLINE Noise sum_octaves(const Turbulence& t, const Mask& lanes, Real log_r, const Real& turns,
                         const Real& radial2, const Real& azimuthal2) {
  Noise sum = {0, 0};
  ROLLED for (int j = 0; j < t.octave_count; ++j) {
    const float* const o = t.octaves + j * OCTAVE_COLUMNS;
    const Real resolved = select(lanes, resolved_fraction(o, radial2, azimuthal2), 0);
    if (!any(resolved > 0)) break;
    const Real amplitude = resolved * resolved * o[AMPLITUDE];
    const int* const tile = t.noise + int(o[TILE]) * (TILE_ROWS * TILE_COLUMNS);
    const Real level = sample_tile(tile, log_r * o[ROW_SCALE], fma(turns, o[COLUMN_SCALE], 37 * j));
    const Real value = level * (amplitude * (scalar(1) / 32));
    sum = {sum.value + value, fma(amplitude, amplitude, sum.variance)};
    log_r = fma(value, o[WARP], log_r);  // domain warping: each octave displaces the finer ones
  }
  return sum;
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
    ROLLED for (int second = 0; second < 2; ++second) {
      const Real own_phase = phase + 0.5f * second, cycle = floor(own_phase);
      const Real age = own_phase - cycle - 0.5f, count = cycle + zone[CYCLE];
      const Real wrapped = count - floor((count + 0.5f) * (1 / zone[CYCLES])) * zone[CYCLES];
      // A hash of the pattern's number picks its offset in the tiles.
      const Int seed = (to_int(wrapped) * 2 + (second + 2731 * z)) & 0x3fff;
      const Real turns = (fma(log_r, t.winding, azimuth) - swept * age) * (1 / (2 * PI));
      const Real shear = fma(swept, fma(age, 1.5f, t.age_gradient), t.winding) * (1 / (2 * PI));
      const Noise pattern =
          sum_octaves(t, lanes, fma(to_real((seed * 49471) & 0xffff), scalar(1) / 0x4000, log_r),
                      fract(fma(to_real((seed * 37345) & 0xffff), scalar(1) / 0x10000, turns)),
                      radial2, fma(shear * shear, radial2, azimuthal * azimuthal));
      const Real weight = zone_weight * (second ? abs(fade.cos) : fade.sin);
      sum = {fma(weight, pattern.value, sum.value),
             fma(weight * weight, pattern.variance, sum.variance)};
    }
  }
  return sum;
}

}  // namespace gpurt
