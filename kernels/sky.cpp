// Entry points that add the sky to a band, from the directions at its pixels' corners.
#include "sky/map.h"
#include "sky/stars.h"

namespace gpurt {

enum SkyKind { PICTURE, GRID, STARS };

template <SkyKind KIND>
INLINE void paint(const Sky& sky, const Band& band, int i) {
  float* const pixel = band.light + band.pitch + 1 + i;
  const Real open = load(pixel + OPEN * band.plane);
  Vec3 colour = {0, 0, 0};
  if (band.replays) {
    colour = load3(band.tape + i, band.tape_stride);
  } else if (any(open > 0)) {
    const Footprint f = footprint(sky, band, i);
    if (KIND == STARS) {
      colour = starlight(sky, sky.faint, f, open > 0);
      colour = colour + starlight(sky, sky.bright, f, open > 0);
    } else {
      const Mask wanted = (open > 0) & (f.blurred < 1);
      const Vec3 mean = {sky.mean[0], sky.mean[1], sky.mean[2]};
      colour =
          select(wanted, mix(filter_surface<KIND == GRID>(sky, f, wanted), mean, f.blurred), mean);
    }
  }
  if (band.tape && !band.replays) store3(band.tape + i, band.tape_stride, colour);
  colour = colour * (open * sky.gain);
  store3(pixel + SKY * band.plane, band.plane, colour);
}

KERNEL(paint_picture, Sky, sky, Band, band) { paint<PICTURE>(sky, band, i); }
KERNEL(paint_grid, Sky, sky, Band, band) { paint<GRID>(sky, band, i); }
KERNEL(paint_stars, Sky, sky, Band, band) { paint<STARS>(sky, band, i); }

}  // namespace gpurt
