// Anisotropic filtering of a textured sky, which is a mipmapped picture or the procedural grid.
#pragma once
#include "simd/stripes.h"
#include "sky/footprint.h"

namespace gpurt {

constexpr int MAX_TAPS = 8, MAX_INSTANTS = 32;

// A texel holds the square roots of red, green and blue in 11, 11 and 10 bits. An HDR texel is two
// words, with the top 21 bits of a float for each channel: red and half of blue, then green and the
// other half.
INLINE Vec3 texel(const Sky& sky, const Int& at) {
  if (sky.is_hdr) {
    const Int first = gather(sky.texels, at + at), second = gather(sky.texels + 1, at + at);
    return {from_bits(first >> 1 & 0x7ffffc00), from_bits(second >> 1 & 0x7ffffc00),
            from_bits((first & 2047) << 20 | (second & 1023) << 10)};
  }
  const Int word = gather(sky.texels, at);
  const Real r = to_real(word & 2047), g = to_real(word >> 11 & 2047),
             b = to_real(word >> 22 & 1023);
  return {r * r * (1.0f / (2047 * 2047)), g * g * (1.0f / (2047 * 2047)),
          b * b * (1.0f / (1023 * 1023))};
}

// Bilinear filtering in one mip level. `levels` holds each level's start, width and height.
INLINE Vec3 read_level(const Sky& sky, const SkyCoordinates& at, const Real& level) {
  const Int entry = to_int(level) * 3;
  const Int start = gather(sky.levels, entry), stride = gather(sky.levels + 1, entry);
  const Real width = to_real(stride), height = to_real(gather(sky.levels + 2, entry));
  const Real x = clamp(fma(at.longitude, 0.5f / PI, 0.5f), 0, 1) * width - 0.5f;
  const Real y = clamp(fma(at.latitude, -1 / PI, 0.5f) * height - 0.5f, 0, height - 1);
  const Real x0 = floor(x), y0 = floor(y);
  const Int left = to_int(select(x0 < 0, width - 1, x0));
  const Int right = to_int(select(x0 + 1 >= width, 0, x0 + 1));
  const Int upper = start + to_int(y0) * stride;
  const Int lower = start + to_int(min(y0 + 1, height - 1)) * stride;
  return lerp(lerp(texel(sky, upper + left), texel(sky, upper + right), x - x0),
              lerp(texel(sky, lower + left), texel(sky, lower + right), x - x0), y - y0);
}

// Trilinear filtering, for a round footprint of that width.
INLINE Vec3 read_picture(const Sky& sky, const SkyCoordinates& at, const Real& width) {
  // A float's bits are its logarithm, near enough for blending two levels.
  const Real octaves =
      fma(to_real(float_bits(width * (1 / sky.texel_angle))), 1.0f / (1 << 23), -127);
  const Real level = clamp(octaves, 0, sky.level_count - 1), fine = floor(level);
  const Vec3 sharp = read_level(sky, at, fine);
  if (!any(level > fine)) return sharp;
  return lerp(sharp, read_level(sky, at, min(fine + 1, sky.level_count - 1)), level - fine);
}

// Four coloured quadrants, ruled every 10 degrees. `colours` holds them, then the lines' colour.
INLINE Vec3 read_grid(const Sky& sky, const SkyCoordinates& at, const Real& width) {
  constexpr scalar LINES = 36, DUTY = 0.05f;
  const Real x = at.longitude * (0.5f / PI), y = at.latitude * (0.5f / PI);
  const Real dy = max(width, scalar(1e-5)) * (0.5f / PI), dx = dy / at.cos_latitude;
  Vec3 colour[5];
  UNROLL
  for (int k = 0; k < 5; ++k)
    colour[k] = {sky.colours[3 * k], sky.colours[3 * k + 1], sky.colours[3 * k + 2]};
  const Real east = stripes(x, dx, 0.5f);
  const Vec3 ground = lerp(lerp(colour[0], colour[1], east), lerp(colour[2], colour[3], east),
                           stripes(y, dy, 0.5f));
  const Real clear = (1 - stripes(x * LINES + DUTY / 2, dx * LINES, DUTY)) *
                     (1 - stripes(y * LINES + DUTY / 2, dy * LINES, DUTY));
  return lerp(colour[4], ground, clear);
}

// Averages round taps that are spaced along the footprint's major axis, and along any motion. Each
// is read(direction, width).
template <class Read>
INLINE Vec3 filter_surface(const Sky& sky, const Footprint& f, const Mask& wanted, int max_taps,
                           const Read& read) {
  const Real taps = clamp(ceil(f.major / max(f.minor, sky.texel_angle) - 0.25f), 1, max_taps);
  const Real spacing = f.major / taps;
  Real width = max(f.minor, spacing), instants = 1;
  if (STREAKS) {
    const Real length = sqrt(dot(f.motion, f.motion));
    instants = clamp(ceil(length / max(width, sky.texel_angle) - 0.25f), 1, MAX_INSTANTS);
    width = max(width, length / instants);
  }
  Vec3 sum = {0, 0, 0};
  ROLLED for (int k = 0; STREAKS ? any(wanted & (instants > k)) : k < 1; ++k) {
    const Vec3 centre = STREAKS ? f.centre + f.motion * ((k + 0.5f) / instants - 0.5f) : f.centre;
    const Real taps_now = STREAKS ? select(instants > k, taps, 0) : taps;
    ROLLED for (int n = 0; any(wanted & (taps_now > n)); ++n) {
      const Vec3 colour = read(centre + f.major_axis * ((n + 0.5f - taps * 0.5f) * spacing), width);
      sum = select(taps_now > n, sum + colour, sum);
    }
  }
  return sum * (1 / (taps * instants));
}

}  // namespace gpurt
