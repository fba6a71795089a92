// A sky that is a surface, filtered by each pixel's footprint: a picture, or the grid.
#pragma once
#include "sky/footprint.h"

namespace gpurt {

constexpr int MAX_TAPS = 8;

// A texel holds the square roots of red, green and blue in 11, 11 and 10 bits. A deep one is two
// words, with 21 bits of a float for each: red's, then green's, and half of blue's after either.
INLINE Vec3 texel(const Sky& sky, const Int& at) {
  if (sky.deep) {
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

// Bilinear, in one level of the pyramid. `levels` holds each one's start, width and height.
INLINE Vec3 read_level(const Sky& sky, const Bearing& at, const Real& level) {
  const Int entry = to_int(level) * 3;
  const Int start = gather(sky.levels, entry), stride = gather(sky.levels + 1, entry);
  const Real width = to_real(stride), height = to_real(gather(sky.levels + 2, entry));
  const Real x = clamp(mul_add(at.longitude, 0.5f / PI, 0.5f), 0, 1) * width - 0.5f;
  const Real y = clamp(mul_add(at.latitude, -1 / PI, 0.5f) * height - 0.5f, 0, height - 1);
  const Real x0 = round_down(x), y0 = round_down(y);
  const Int left = to_int(select(x0 < 0, width - 1, x0));
  const Int right = to_int(select(x0 + 1 >= width, 0, x0 + 1));
  const Int upper = start + to_int(y0) * stride;
  const Int lower = start + to_int(smaller(y0 + 1, height - 1)) * stride;
  return mix(mix(texel(sky, upper + left), texel(sky, upper + right), x - x0),
             mix(texel(sky, lower + left), texel(sky, lower + right), x - x0), y - y0);
}

INLINE Vec3 read_picture(const Sky& sky, const Bearing& at, const Real& width) {
  // A float's bits are its logarithm, near enough for blending two levels.
  const Real octaves =
      mul_add(to_real(float_bits(width * (1 / sky.texel))), 1.0f / (1 << 23), -127);
  const Real level = clamp(octaves, 0, sky.level_count - 1), fine = round_down(level);
  const Vec3 sharp = read_level(sky, at, fine);
  if (!any(level > fine)) return sharp;
  return mix(sharp, read_level(sky, at, smaller(fine + 1, sky.level_count - 1)), level - fine);
}

// The share of x +- width / 2 that lies in stripes from each whole number to `duty` above it.
INLINE Real stripes(const Real& x, const Real& width, scalar duty) {
  const Real low = x - round_down(x) - width * 0.5f, high = low + width;
  const Real below = round_down(low), above = round_down(high);
  return clamp(
      ((above - below) * duty + smaller(high - above, duty) - smaller(low - below, duty)) / width,
      0, 1);
}

// Four coloured quadrants, ruled every 10 degrees. `colours` holds them, then the lines' colour.
INLINE Vec3 read_grid(const Sky& sky, const Bearing& at, const Real& width) {
  constexpr scalar LINES = 36, DUTY = 0.05f;
  const Real x = at.longitude * (0.5f / PI), y = at.latitude * (0.5f / PI);
  const Real dy = larger(width, scalar(1e-5)) * (0.5f / PI), dx = dy / at.cos_latitude;
  Vec3 colour[5];
  UNROLL
  for (int k = 0; k < 5; ++k)
    colour[k] = {sky.colours[3 * k], sky.colours[3 * k + 1], sky.colours[3 * k + 2]};
  const Real east = stripes(x, dx, 0.5f);
  const Vec3 ground =
      mix(mix(colour[0], colour[1], east), mix(colour[2], colour[3], east), stripes(y, dy, 0.5f));
  const Real clear = (1 - stripes(x * LINES + DUTY / 2, dx * LINES, DUTY)) *
                     (1 - stripes(y * LINES + DUTY / 2, dy * LINES, DUTY));
  return mix(colour[4], ground, clear);
}

// Averages round taps laid along the footprint's long axis.
template <bool GRID>
INLINE Vec3 filter_surface(const Sky& sky, const Footprint& f, const Mask& wanted) {
  const Real taps = clamp(round_up(f.major / larger(f.minor, sky.texel) - 0.25f), 1, MAX_TAPS);
  const Real spacing = f.major / taps, width = larger(f.minor, spacing);
  Vec3 sum = {0, 0, 0};
  ROLLED for (int n = 0; any(wanted & (taps > n)); ++n) {
    const Bearing at(f.centre + f.along * ((n + 0.5f - taps * 0.5f) * spacing));
    const Vec3 colour = GRID ? read_grid(sky, at, width) : read_picture(sky, at, width);
    sum = select(taps > n, sum + colour, sum);
  }
  return sum * (1 / taps);
}

}  // namespace gpurt
