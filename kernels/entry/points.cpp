// Entry point for the light of rays that the caller picks.
#include "camera/camera.h"
#include "subdivision/ray_groups.h"
#if VOLUME
#include "integrators/hot_gas_radiance.h"
#elif THICK_DISK
#include "integrators/thick_disk_radiance.h"
#else
#include "integrators/radiance.h"
#endif

namespace gpurt {

// Writes a row of light for each channel that the emitter names, and then a row of path ids.
KERNEL(shade_points, Frame, f, RayBatch, batch) {
  Point at;
  if (batch.group_stride) {
    if (i / GROUP_RAYS >= *batch.group_count) return;
    at = ray_of_group(f, batch, i);
  } else {
    at = {load(batch.start + i), load(batch.start + batch.stride + i)};
  }
  const Photon p = camera_ray(f.geometry.camera, at.x, at.y);
#if GAS_EFFECTS && !THICK_DISK
  HitBuffer buffer;
  if (batch.cache)
    buffer = {batch.cache + i, batch.stride, batch.cache_slots, batch.cache_is_filled != 0};
  const auto [radiance, result] = trace_and_shade(f, p, batch_min_order(batch, i), buffer);
#else
  const auto [radiance, result] = trace_and_shade(f, p, batch_min_order(batch, i));
#endif
  const int channels = batch.result_rows - 1;
  UNROLL
  for (int c = 0; c < CHANNELS + VOLUME; ++c) {
    if (c < channels) store(batch.results + c * batch.stride + i, radiance.light[c]);
  }
  store(batch.results + channels * batch.stride + i, result.path_id);
}

}  // namespace gpurt
