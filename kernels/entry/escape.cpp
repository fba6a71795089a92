// Entry points for rays that go on to infinity.
#include "camera/camera.h"
#include "integrators/escape.h"

namespace gpurt {

// Writes the angle that each ray sweeps on its way out, or NaN if it is captured.
KERNEL(escape_angles, Geometry, g, RayBatch, batch) {
  const Photon p = batch_ray(g.camera, batch, i);
  FreeRay ray(g, p);
  const Mask escaped = escape(g, ray) & p.in_view;
  store(batch.results + i, select(escaped, ray.swept(), not_a_number()));
}

// Writes, for the top left corner of each pixel, the direction on the sky and the swept angle
// (-1 if the ray is captured). The four corners of a pixel give its footprint on the sky.
KERNEL(sky_corners, Frame, f, Band, band) {
  const Geometry& g = f.geometry;
  const Real right = to_real(lane_numbers() + i % band.pitch) - 0.5f * f.grid.width;
  const Photon p = camera_ray(f, right, 0.5f * f.grid.height - (band.top + i / band.pitch));
  FreeRay ray(g, p);
  const Mask escaped = escape(g, ray);
  const Vec3 n = ray.direction(g, p);
  store3(band.corners + i, band.plane,
         select(escaped, {n.x, n.y * g.camera.rotation_sign, n.z}, {1, 0, 0}));
  store(band.corners + 3 * band.plane + i, select(escaped, ray.swept(), -1));
}

}  // namespace gpurt
