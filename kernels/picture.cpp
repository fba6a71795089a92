// Entry points that fill a band with the disk's light.
#include "light/shading.h"

namespace gpurt {

constexpr int COLUMN_BITS = 17;  // a listed pixel is row << COLUMN_BITS | column

// The pixels that these lanes work on: those in band.list or, with no list, the next in the band.
struct Pixel {
  Int row, column;

  INLINE Pixel(const Band& band, int i)
      : row(i / band.pitch), column(lane_numbers() + i % band.pitch) {
    if (!band.list) return;
    const Int entry =
        gather(band.list, to_int(smaller(to_real(lane_numbers() + i), band.count - 1)));
    row = entry >> COLUMN_BITS;
    column = entry & ((1 << COLUMN_BITS) - 1);
  }
  INLINE Int place(const Band& band) const { return row * band.pitch + column; }
};

// A pixel's middle, in pixels from the picture's. Its pattern of samples is mirrored from one
// quadrant to the next, so a symmetric scene stays symmetric.
struct Middle {
  Real right, up, flip_x, flip_y;

  INLINE Middle(const Frame& f, const Band& band, const Pixel& pixel)
      : right(to_real(pixel.column) - 0.5f * (f.grid.width + 1)),
        up(0.5f * (f.grid.height + 1) - to_real(pixel.row + band.top)),
        flip_x(select(right * f.geometry.camera.sense < 0, -1, 1) * f.geometry.camera.sense),
        flip_y(select(up < 0, -1, 1)) {}
};

// What a pixel's samples have added up to. Its place is found anew, which spares a register.
struct Sums {
  Vec3 light = {0, 0, 0};
  Real open = 0;

  INLINE void add(const Vec3& ray_light, const Real& ray_open, float weight) {
    light = {add_weighted(light.x, ray_light.x, weight), add_weighted(light.y, ray_light.y, weight),
             add_weighted(light.z, ray_light.z, weight)};
    open = add_weighted(open, ray_open, weight);
  }
  INLINE void read(const Frame& f, const Band& band, int i) {
    const Int at = Pixel(band, i).place(band);
    light = gather3(band.light, band.plane, at);
    if (f.backdrop) open = gather(band.light + OPEN * band.plane, at);
  }
  INLINE void write(const Frame& f, const Band& band, int i) const {
    if (band.list) {
      const Int at = Pixel(band, i).place(band);
      const Real planes[] = {light.x, light.y, light.z, open};
      UNROLL
      for (int k = 0; k < 4; ++k) {
        if (k < OPEN || f.backdrop) scatter(band.light + k * band.plane, at, planes[k]);
      }
    } else {
      store3(band.light + i, band.plane, light);
      if (f.backdrop) store(band.light + OPEN * band.plane + i, open);
    }
  }
};

// Averages the samples at band.offsets over each pixel. A long series of samples may be spread
// over several launches.
//
// Few pixels would leave most of a GPU idle. It is then given a band.ray_stride, and a thread for
// each ray: thread pixel + k * ray_stride takes the launch's sample k. That thread leaves its light
// in the planes of band.ray_light, for sum_samples.
//
// A GPU is short of registers, so it finds the pixel again for each sample, and keeps the sums in
// memory.
KERNEL(sample, Frame, f, Band, band) {
  constexpr bool IN_MEMORY = LANES == 1;
  const int ray_stride = LANES == 1 ? band.ray_stride : 0;
  const Middle kept(f, band, Pixel(band, i));
  Sums sums;
  if (!IN_MEMORY && band.first_sample > 0) sums.read(f, band, i);
  const int first = band.first_sample + (ray_stride ? (i - band.first_pixel) / ray_stride : 0);
  for (int n = first; n < band.last_sample; ++n) {
    const int pixel = i - (n - band.first_sample) * ray_stride;
    const float* offset = band.offsets + 2 * n;
    const auto [right, up, flip_x, flip_y] = LANES > 1 ? kept : Middle(f, band, Pixel(band, pixel));
    const Photon p =
        photon_at(f, mul_add(flip_x, offset[0], right), mul_add(flip_y, offset[1], up));
    Tape tape;
    if (TIMED && !DOUBLE && band.tape) {  // it holds single precision
      const int length = TAPE_HEADER + band.tape_slots * TAPE_SLOT;
      tape = {band.tape + n * length * band.tape_stride + pixel, band.tape_stride, band.tape_slots,
              band.replays != 0};
    }
    const auto [exposure, journey] = shade(f, p, tape);
    const Mask clear = journey.signature < (f.clear_outside ? 0 : -1);  // out of view is -1
    const Real open = select(journey.escaped | clear, exposure.through, 0);
    if (ray_stride) {
      store3(band.ray_light + i, band.ray_plane, exposure.light);
      return store(band.ray_light + OPEN * band.ray_plane + i, open);
    }
    if (IN_MEMORY) sums = Sums();
    if (IN_MEMORY && n > 0) sums.read(f, band, i);
    sums.add(exposure.light, open, band.weight);
    if (IN_MEMORY) sums.write(f, band, i);
    if (band.signature) store(band.signature + i, journey.signature);
    if (TIMED && band.signature && band.steady) store(band.steady + i, exposure.steady);
  }
  if (!IN_MEMORY) sums.write(f, band, i);
}

// Adds the rays in band.ray_light to their pixels, in the order of the loop in `sample`.
KERNEL(sum_samples, Frame, f, Band, band) {
  Sums sums;
  if (band.first_sample > 0) sums.read(f, band, i);
  for (int k = 0; k < band.last_sample - band.first_sample; ++k) {
    const float* const ray = band.ray_light + k * band.ray_stride + i;
    sums.add(load3(ray, band.ray_plane), load(ray + OPEN * band.ray_plane), band.weight);
  }
  sums.write(f, band, i);
}

// Gives a tier to each pixel whose centre does not stand for it: 1 where the light curves, 2 where
// an edge passes, and 3 where a ring thinner than a pixel may pass.
KERNEL(classify, Frame, f, Band, band) {
  const int neighbours[] = {-1, 1, -band.pitch, band.pitch};
  // The steady disk decides, if it is given, so that a film's frames all have the same rays.
  const auto brightness = [&](int at) LAMBDA {
    return TIMED && band.steady ? load(band.steady + at)
                                : largest(load3(band.light + at, band.plane));
  };
  const Real own = load(band.signature + i), centre = brightness(i);
  const int row = i / band.pitch;
  const Real column = to_real(lane_numbers() + i % band.pitch);

  // The hole itself may be smaller than a pixel.
  Mask ring = larger(magnitude(column - 1 - f.grid.hole_column),
                     magnitude(band.top + row - 1 - f.grid.hole_row)) <= 1;
  Mask edge = ring;
  UNROLL
  for (int k = 0; k < 4; ++k) edge = edge | (load(band.signature + i + neighbours[k]) != own);
  if (!any(edge | (centre > 0))) return store(band.tiers + i, Real(0));

  Real around[4];
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const Real other = load(band.signature + i + neighbours[k]);
    ring = ring | ((other != own) & (other + own >= 3 * PASSED));
    around[k] = brightness(i + neighbours[k]);
  }
  const auto bend = [](const Real* sides, const Real& middle) LAMBDA {
    return magnitude(sides[0] + sides[1] - 2 * middle) +
           magnitude(sides[2] + sides[3] - 2 * middle);
  };
  Real curvature = bend(around, centre);
  if (POLARIZED && f.palette.polarizer.stokes && !band.steady) {  // Q and U turn where I is even
    for (int plane = 1; plane < 3; ++plane) {
      const float* const light = band.light + plane * band.plane + i;
      UNROLL
      for (int k = 0; k < 4; ++k) around[k] = load(light + neighbours[k]);
      curvature = larger(curvature, bend(around, load(light)));
    }
  }
  const Mask curved = curvature > f.palette.curvature * (centre + f.palette.floor);

  const Mask within = (column >= 1) & (column <= f.grid.width);
  store(band.tiers + i, select(within, select(ring, 3, select(edge, 2, select(curved, 1, 0))), 0));
}

// Lists the pixels that have a tier, with one lane to a column. With no band.list it only counts
// them, by tier and column. Then the counts are summed up, and it runs again from those starts.
// Unlike a list made with atomics, this one keeps neighbours together, so their rays run alike.
KERNEL(enlist, Frame, f, Band, band) {
  (void)f;
  Vec3 next = {0, 0, 0};
  if (band.list) next = load3(band.counts + i, band.pitch);
  for (int row = 1; row <= band.rows; ++row) {
    const Real tier = load(band.tiers + row * band.pitch + i);
    if (!any(tier > 0)) continue;
    const Mask first = tier > 0, second = tier > 1, third = tier > 2;
    if (band.list) {
      const Real place = select(third, next.z, select(second, next.y, next.x));
      // The lanes with nothing to list write to a spare place.
      scatter(band.list, to_int(select(first, place, band.plane)),
              (lane_numbers() + i) | (row << COLUMN_BITS));
    }
    next = next +
           Vec3{select(first & !second, 1, 0), select(second & !third, 1, 0), select(third, 1, 0)};
  }
  if (!band.list) store3(band.counts + i, band.pitch, next);
}

}  // namespace gpurt
