// Entry points that fill a band with the disk's light.
#include "shading.h"

namespace gpurt {

constexpr int COLUMN_BITS = 17;  // a listed pixel is row << COLUMN_BITS | column

// Averages the samples at band.offsets over each pixel: those in band.list or, with no list, all.
// A long series of samples may be spread over several launches.
KERNEL(sample, Frame, f, Band, band) {
  Int row = i / band.pitch, column = lane_numbers() + i % band.pitch;
  if (band.list) {
    const Int entry =
        gather(band.list, to_int(smaller(to_real(lane_numbers() + i), band.count - 1)));
    row = entry >> COLUMN_BITS;
    column = entry & ((1 << COLUMN_BITS) - 1);
  }
  const Int at = row * band.pitch + column;
  const Real right = to_real(column) - 0.5f * (f.grid.width + 1);
  const Real up = 0.5f * (f.grid.height + 1) - to_real(row + band.top);
  // The pattern is mirrored from one quadrant to the next, so a symmetric scene stays symmetric.
  const scalar sense = f.geometry.camera.sense;
  const Real flip_x = select(right * sense < 0, -sense, sense), flip_y = select(up < 0, -1, 1);

  Vec3 light = {0, 0, 0};
  Real open = 0;
  if (band.first_sample > 0) {
    light = gather3(band.light, band.plane, at);
    if (f.backdrop) open = gather(band.light + 3 * band.plane, at);
  }
  for (int n = band.first_sample; n < band.last_sample; ++n) {
    const float* offset = band.offsets + 2 * n;
    const Sample s =
        shade(f, photon_at(f, mul_add(flip_x, offset[0], right), mul_add(flip_y, offset[1], up)));
    light = light + s.light * band.weight;
    open = open + select(s.journey.escaped, band.weight, 0);
    if (band.signature) store(band.signature + i, s.journey.signature);
  }

  if (band.list) {
    const Real planes[] = {light.x, light.y, light.z, open};
    UNROLL
    for (int k = 0; k < 4; ++k) {
      if (k < 3 || f.backdrop) scatter(band.light + k * band.plane, at, planes[k]);
    }
  } else {
    store3(band.light + i, band.plane, light);
    if (f.backdrop) store(band.light + 3 * band.plane + i, open);
  }
}

// Sorts the pixels whose centre does not stand for them into three lists, band.plane apart: where
// the light curves, where an edge passes, and where a ring thinner than a pixel may pass.
KERNEL(classify, Frame, f, Band, band) {
  const int neighbours[] = {-1, 1, -band.pitch, band.pitch};
  const Real own = load(band.signature + i), centre = largest(load3(band.light + i, band.plane));
  const int row = i / band.pitch;
  const Int columns = lane_numbers() + i % band.pitch;
  const Real column = to_real(columns);

  // The hole itself may be smaller than a pixel.
  Mask ring = larger(magnitude(column - 1 - f.grid.hole_column),
                     magnitude(band.top + row - 1 - f.grid.hole_row)) <= 1;
  Mask edge = ring;
  UNROLL
  for (int k = 0; k < 4; ++k) edge = edge | (load(band.signature + i + neighbours[k]) != own);
  if (!any(edge | (centre > 0))) return;

  Real around[4];
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const Real other = load(band.signature + i + neighbours[k]);
    ring = ring | ((other != own) & (other + own >= 3 * PASSED));
    around[k] = largest(load3(band.light + i + neighbours[k], band.plane));
  }
  const Real curvature =
      magnitude(around[0] + around[1] - 2 * centre) + magnitude(around[2] + around[3] - 2 * centre);
  const Mask curved = curvature > f.palette.curvature * (centre + f.palette.floor);

  const Mask within = (column >= 1) & (column <= f.grid.width);
  const Mask tiers[] = {Mask(curved & !edge), Mask(edge & !ring), ring};
  UNROLL
  for (int k = 0; k < 3; ++k) {
    append(band.list + k * band.plane, band.counts + k, tiers[k] & within,
           columns | (row << COLUMN_BITS));
  }
}

}  // namespace gpurt
