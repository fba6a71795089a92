// Entry points that turn a band's linear light into the pixels of a picture.
#include "simd/table.h"

namespace gpurt {

// What is added to a level before it is rounded down. The dither is the R2 sequence (Roberts 2018).
INLINE Real rounding(const Display& d, const PixelPass& pass, int i) {
  if (!d.dither) return 0.5f;
  const int first = unsigned(i % pass.pitch) * 49471 + unsigned(pass.top + i / pass.pitch) * 37345;
  const Int steps = (lane_numbers() * 49471 + (first & 0xffff)) & 0xffff;
  return (to_real(steps >> 10) + 0.5f) * (1.0f / 64);
}

// Writes RGBA: at 8 bits one word a pixel, at 16 bits two planes of words (RG, then BA).
KERNEL(tonemap, Display, d, PixelPass, pass) {
  const float* const from = pass.light.values + i / pass.pitch * pass.light.pitch + i % pass.pitch;
  const Vec3 light = load3(from, pass.light.plane);
  const scalar white = (1 << d.depth) - 1;
  Int red = 0, green = 0, blue = 0, opacity = int(white);
  const float* const tone = d.tone.values;
  const bool dark_is_black = tone[0] + tone[d.tone.row_stride] + tone[2 * d.tone.row_stride] == 0;

  if (d.sky || d.alpha || !dark_is_black || any(max_component(light) > 0)) {
    Vec3 shown = {lookup(d.tone, light.x, RED), lookup(d.tone, light.y, GREEN),
                  lookup(d.tone, light.z, BLUE)};
    // The sky is display-referred already, so it is added after the tone curve.
    if (d.sky) shown = shown + load3(from + SKY * pass.light.plane, pass.light.plane);
    Vec3 codes = {lookup(d.encoding, shown.x), lookup(d.encoding, shown.y),
                  lookup(d.encoding, shown.z)};
    if (d.alpha) {
      // Viewers blend encoded values, not linear light. This alpha gives the picture over black.
      const Real covered =
          max(1 - load(from + BACKGROUND * pass.light.plane), max_component(codes));
      opacity = to_int(fma(clamp(covered, 0, 1), white, 0.5f));
      codes = codes * (white / max(to_real(opacity), 1));
    }
    const Real added = rounding(d, pass, i);
    red = to_int(fma(min(codes.x, 1), white, added));
    green = to_int(fma(min(codes.y, 1), white, added));
    blue = to_int(fma(min(codes.z, 1), white, added));
  }
  if (d.depth == 8) {
    store(pass.rgba + i, red | green << 8 | blue << 16 | opacity << 24);
  } else {
    store(pass.rgba + i, red | green << 16);
    store(pass.rgba + pass.count + i, blue | opacity << 16);
  }
}

// Drops the alpha bytes of 8-bit pixels. Each lane makes one whole word, so stores are coalesced.
KERNEL(drop_alpha, Display, d, PixelPass, pass) {
  (void)d;
  const int first_group = unsigned(i) / 3;  // a group is four pixels in three words
  if (LANES > 1) {  // a CPU's gathers are slow, and most of a usual picture is black
    const int* const pixels = pass.rgba + first_group * 4;
    const scalar black = int(0xff000000);
    if (!any((load(pixels) != black) | (load(pixels + LANES) != black)))
      return store(pass.rgb + i, Int(0));
  }
  const Int word = lane_numbers() + (i - 3 * first_group);
  const Int groups = (word * 171) >> 9;  // word / 3, for the small numbers here
  const Int first = word + groups + first_group * 4, used = (word - groups * 3) * 8;
  const Int low = gather(pass.rgba, first) & 0xffffff, high = gather(pass.rgba + 1, first);
  store(pass.rgb + i, low >> used | high << (24 - used));
}

}  // namespace gpurt
