// Entry point for the light of rays that the caller picks.
#include "camera/camera.h"
#if VOLUME
#include "integrators/volume_radiance.h"
#else
#include "integrators/radiance.h"
#endif

namespace gpurt {

// Writes a row of light for each channel that the emitter names, and then a row of path ids.
KERNEL(shade_points, Frame, f, RayBatch, batch) {
  const Photon p = batch_ray(f.geometry.camera, batch, i);
  const auto [radiance, result] = trace_and_shade(f, p, batch_min_order(batch, i));
  const int channels = batch.result_rows - 1;
  UNROLL
  for (int c = 0; c < CHANNELS + VOLUME; ++c) {
    if (c < channels) store(batch.results + c * batch.stride + i, radiance.light[c]);
  }
  store(batch.results + channels * batch.stride + i, result.path_id);
}

}  // namespace gpurt
