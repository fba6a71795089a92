// Entry points that fill a band with the disk's light, by adaptive supersampling: `sample` the
// pixels' centres, `classify` the pixels, `compact` those that need more rays, and `sample` those.
#include "camera/camera.h"
#include "camera/pixels.h"
#if VOLUME
#include "integrators/hot_gas_radiance.h"
#elif THICK_DISK
#include "integrators/thick_disk_radiance.h"
#else
#include "integrators/radiance.h"
#endif

// Whether `sample` can serve a band that is_mirrored. A GPU has no registers to spare for that.
#if defined(ON_DEVICE) || KERR || GAS_EFFECTS || POLARIZED
#define CAN_MIRROR 0
#else
#define CAN_MIRROR 1
#endif

namespace gpurt {

// Averages the samples at band.offsets over each pixel. A long series of samples may be spread
// over several launches.
//
// Few pixels would leave most of a GPU idle. It is then given a band.ray_stride, and a thread for
// each ray: thread pixel + k * ray_stride takes the launch's sample k. That thread leaves its light
// in the planes of band.ray_light, for sum_samples.
//
// A GPU is short of registers, so it finds the pixel again for each sample, and keeps the sum in
// memory.
//
// In a band that is_mirrored, only the left half is traced, and each ray lights a pixel on either
// side. The result is the same to the bit.
KERNEL(sample, Frame, f, Band, band) {
  constexpr bool ON_GPU = LANES == 1;
  const int ray_stride = ON_GPU ? band.ray_stride : 0;
  const bool is_mirrored = CAN_MIRROR && band.is_mirrored;
  if (is_mirrored && !band.pixel_list && 2 * (i % band.pitch) > band.width + 1) return;
  const PixelCentre centre(f, band, Pixel(band, i));
  PixelSum sum, mirrored_sum;
  if (!ON_GPU && band.first_sample > 0) sum.read(f, band, i);
  const int first = band.first_sample + (ray_stride ? (i - band.first_pixel) / ray_stride : 0);
  for (int n = first; n < band.last_sample; ++n) {
    const int pixel = i - (n - band.first_sample) * ray_stride;
    const float* offset = band.offsets + 2 * n;
    const auto [right, up, flip_x, flip_y] =
        ON_GPU ? PixelCentre(f, band, Pixel(band, pixel)) : centre;
    const Photon p = camera_ray(f, fma(flip_x, offset[0], right), fma(flip_y, offset[1], up));
#if VOLUME || THICK_DISK
    const auto [radiance, result] = trace_and_shade(f, p, 0);
#else
    HitBuffer buffer;
    if (GAS_EFFECTS && !DOUBLE && band.cache) {  // the buffer holds single precision
      const int floats = HEADER_FLOATS + band.cache_slots * RECORD_FLOATS;
      buffer = {band.cache + n * floats * band.cache_stride + pixel, band.cache_stride,
                band.cache_slots, band.cache_is_filled != 0};
    }
    Radiance mirrored;
    const auto [radiance, result] =
        trace_and_shade(f, p, 0, buffer, is_mirrored ? &mirrored : nullptr);
#endif
    const Mask clear = result.path_id < (f.clear_outside ? 0 : -1);  // out of view is -1
    Real planes[BACKGROUND + 1];
    FOR_CHANNELS planes[c] = radiance.light[c];
    planes[BACKGROUND] = select(result.escaped | clear, radiance.transmittance, 0);
#if VOLUME
    if (has_stokes_v(f)) planes[STOKES_V] = radiance.light[STOKES_V];
#endif
#if CAN_MIRROR
    if (is_mirrored) {
      FOR_PLANES {
        const Real& light = c == BACKGROUND ? planes[c] : mirrored.light[c % CHANNELS];
        mirrored_sum.planes[c] = add_weighted(mirrored_sum.planes[c], light, band.weight);
      }
      if (band.path_id) store_mirrored(band.path_id, band, i, result.path_id);
    }
#endif
    if (ray_stride) {
      FOR_PLANES store(band.ray_light + c * band.ray_plane + i, planes[c]);
      return;
    }
    if (ON_GPU) sum = PixelSum();
    if (ON_GPU && n > 0) sum.read(f, band, i);
    FOR_PLANES sum.planes[c] = add_weighted(sum.planes[c], planes[c], band.weight);
    if (ON_GPU) sum.write(f, band, i);
    if (band.path_id) store(band.path_id + i, result.path_id);
#if GAS_EFFECTS
    if (band.path_id && band.steady_light) store(band.steady_light + i, radiance.steady_light);
#endif
  }
  if (is_mirrored) mirrored_sum.write_mirrored(f, band, i);  // first, for the middle column's sake
  if (!ON_GPU) sum.write(f, band, i);
}

// Adds the rays in band.ray_light to their pixels, in the order of the loop in `sample`.
KERNEL(sum_samples, Frame, f, Band, band) {
  PixelSum sum;
  if (band.first_sample > 0) sum.read(f, band, i);
  for (int k = 0; k < band.last_sample - band.first_sample; ++k) {
    const float* const ray = band.ray_light + k * band.ray_stride + i;
    FOR_PLANES {
      sum.planes[c] = add_weighted(sum.planes[c], load(ray + c * band.ray_plane), band.weight);
    }
  }
  sum.write(f, band, i);
}

// Whether the outer edge of the direct image, and nothing else, passes among a pixel and its four
// neighbours. Their rays hit the disk once and leave, pass outside it once, or leave at once.
INLINE Mask is_at_rim(const Band& band, int i) {
  const int pixels[] = {0, -1, 1, -band.pitch, band.pitch};
  Mask some_hit = false, some_missed = false, all_plain = true;
  UNROLL
  for (int k = 0; k < 5; ++k) {
    const Real id = load(band.path_id + i + pixels[k]);
    const Mask hit = !(id != HIT + PASSED), missed = !((id != 0) & (id != PASSED_OUTSIDE + PASSED));
    some_hit = some_hit | hit, some_missed = some_missed | missed;
    all_plain = all_plain & (hit | missed);
  }
  return some_hit & some_missed & all_plain;
}

// Gives each pixel a refinement level: 0 if its centre's ray is enough, 1 where the light is curved
// across it, 2 where an edge passes, and 3 where a ring thinner than a pixel may pass.
KERNEL(classify, Frame, f, Band, band) {
  const int neighbours[] = {-1, 1, -band.pitch, band.pitch};
  // The steady disk decides, if its light is given, so that a film's frames all have the same rays.
  const auto brightness = [&](int at) LAMBDA {
    if (GAS_EFFECTS && band.steady_light) return load(band.steady_light + at);
    Real brightest = 0;
    FOR_CHANNELS brightest = max(load(band.light + c * band.plane + at), brightest);
    return brightest;
  };
  const Real id = load(band.path_id + i), centre = brightness(i);
  const int row = i / band.pitch;
  const Real column = to_real(lane_numbers() + i % band.pitch);

  // The hole itself may be smaller than a pixel.
  Mask ring =
      max(abs(column - 1 - f.grid.hole_column), abs(band.top + row - 1 - f.grid.hole_row)) <= 1;
  Mask edge = ring;
  UNROLL
  for (int k = 0; k < 4; ++k) edge = edge | (load(band.path_id + i + neighbours[k]) != id);
  if (!any(edge | (centre > 0))) return store(band.refinement_level + i, Real(0));

  Real around[4];
  UNROLL
  for (int k = 0; k < 4; ++k) {
    const Real other = load(band.path_id + i + neighbours[k]);
    ring = ring | ((other != id) & (other + id >= 3 * PASSED));
    around[k] = brightness(i + neighbours[k]);
  }
  const auto second_differences = [&](const Real& middle) LAMBDA {
    return abs(around[0] + around[1] - 2 * middle) + abs(around[2] + around[3] - 2 * middle);
  };
  Real curvature = second_differences(centre);
  if (POLARIZED && f.emitter.is_stokes && !band.steady_light) {  // Q and U can vary where I is flat
    for (int c = STOKES_Q; c <= STOKES_U; ++c) {
      const float* const light = band.light + c * band.plane + i;
      UNROLL
      for (int k = 0; k < 4; ++k) around[k] = load(light + neighbours[k]);
      curvature = max(curvature, second_differences(load(light)));
    }
  }
  const Mask curved = curvature > f.max_curvature * (centre + f.dark_level);
  const Real level = select(ring, 3, select(edge, 2, select(curved, 1, 0)));
  Mask wanted = (column >= 1) & (column <= f.grid.width);
  if (GAS_EFFECTS && f.has_soft_rim) wanted = wanted & (ring | !is_at_rim(band, i));
  store(band.refinement_level + i, select(wanted, level, 0));
}

// Stream compaction: lists the pixels of each refinement level, with one lane to a column. With no
// band.pixel_list it only counts them. After a prefix sum of the counts, it is launched again.
// Unlike a list made with atomics, this one keeps neighbours together, so rays stay coherent.
KERNEL(compact, Frame, f, Band, band) {
  (void)f;
  Vec3 next = {0, 0, 0};  // the next free entry, for levels 1, 2 and 3
  int* const counts = band.column_counts + i;
  if (band.pixel_list) {
    const int* const totals = band.column_counts + 3 * band.pitch;  // of the three levels
    next = {load(counts), load(counts + band.pitch) + totals[0],
            load(counts + 2 * band.pitch) + (totals[0] + totals[1])};
  }
  const Mask is_on_right = 2 * to_real(lane_numbers() + i) > band.width + 1;
  for (int row = 1; row <= band.rows; ++row) {
    Real level = load(band.refinement_level + row * band.pitch + i);
    // Edges and rings are symmetric, so those on the right are sampled with their mirror images.
    if (CAN_MIRROR && band.is_mirrored) level = select(is_on_right & (level > 1), 0, level);
    if (!any(level > 0)) continue;
    const Mask first = level > 0, second = level > 1, third = level > 2;
    if (band.pixel_list) {
      const Real entry = select(third, next.z, select(second, next.y, next.x));
      // The lanes with nothing to list write to a spare entry at the end.
      scatter(band.pixel_list, to_int(select(first, entry, band.plane)),
              (lane_numbers() + i) | (row << COLUMN_BITS));
    }
    next = next +
           Vec3{select(first & !second, 1, 0), select(second & !third, 1, 0), select(third, 1, 0)};
  }
  if (band.pixel_list) return;
  store(counts, to_int(next.x));
  store(counts + band.pitch, to_int(next.y));
  store(counts + 2 * band.pitch, to_int(next.z));
}

}  // namespace gpurt
