// Entry points that turn a band's linear light into the pixels of a picture.
#include "light/table.h"

namespace gpurt {

// Writes RGBA: at 8 bits one word a pixel, at 16 bits two planes of words (RG, then BA).
KERNEL(develop, Display, d, Band, band) {
  const float* const from = band.light + band.pitch + 1 + i;
  const Vec3 light = load3(from, band.plane);
  const scalar white = (1 << d.depth) - 1;
  Int red = 0, green = 0, blue = 0, opacity = int(white);
  const float* const tone = d.tone.values;
  const bool dark_is_black = tone[0] + tone[d.tone.size] + tone[2 * d.tone.size] == 0;

  if (d.sky || d.alpha || !dark_is_black || any(largest(light) > 0)) {
    Vec3 shown = {look_up(d.tone, light.x, 0), look_up(d.tone, light.y, 1),
                  look_up(d.tone, light.z, 2)};
    // The sky is a finished picture already, so it joins after the tone curve.
    if (d.sky) shown = shown + load3(from + SKY * band.plane, band.plane);
    Vec3 codes = {look_up(d.encoding, shown.x), look_up(d.encoding, shown.y),
                  look_up(d.encoding, shown.z)};
    if (d.alpha) {
      // Viewers blend the codes, not the light, so this is what gives the picture over black.
      const Real covered = larger(1 - load(from + OPEN * band.plane), largest(codes));
      opacity = to_int(mul_add(clamp(covered, 0, 1), white, 0.5f));
      codes = codes * (white / larger(to_real(opacity), 1));
    }
    red = to_int(mul_add(smaller(codes.x, 1), white, 0.5f));
    green = to_int(mul_add(smaller(codes.y, 1), white, 0.5f));
    blue = to_int(mul_add(smaller(codes.z, 1), white, 0.5f));
  }
  if (d.depth == 8) {
    store(band.words + i, red | green << 8 | blue << 16 | opacity << 24);
  } else {
    store(band.words + i, red | green << 16);
    store(band.words + band.count + i, blue | opacity << 16);
  }
}

// Drops the alpha bytes of 8-bit pixels. Each lane makes one whole word, so stores are coalesced.
KERNEL(drop_alpha, Display, d, Band, band) {
  (void)d;
  const int whole = unsigned(i) / 3;  // groups of four pixels in three words
  const Int word = lane_numbers() + (i - 3 * whole);
  const Int groups = (word * 171) >> 9;  // word / 3, for the small numbers here
  const Int first = word + groups + whole * 4, used = (word - groups * 3) * 8;
  const Int low = gather(band.words, first) & 0xffffff, high = gather(band.words + 1, first);
  store(band.bytes + i, low >> used | high << (24 - used));
}

}  // namespace gpurt
