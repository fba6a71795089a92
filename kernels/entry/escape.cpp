// Entry points for rays that go on to infinity.
#include "camera/camera.h"
#include "integrators/escape.h"
#include "sky/nodes.h"

namespace gpurt {

// Writes the angle that each ray sweeps on its way out, or NaN if it is captured.
KERNEL(escape_angles, Geometry, g, RayBatch, batch) {
  const Photon p = batch_ray(g.camera, batch, i);
  FreeRay ray(g, p);
  const Mask escaped = escape(g, ray) & p.in_view;
  store(batch.results + i, select(escaped, ray.swept(), not_a_number()));
}

// Traces the rays at the top left corners of those pixels. Those lanes write the direction on the
// sky to three planes, and the swept angle to a fourth: -1 if the ray is captured.
INLINE void trace_corners(const Frame& f, int row, const Real& column, const Mask& lanes, float* to,
                          int plane) {
  const Geometry& g = f.geometry;
  const Photon p = camera_ray(f, column - 0.5f * f.grid.width, 0.5f * f.grid.height - row);
  FreeRay ray(g, p);
  const Mask escaped = escape(g, ray);
  const Vec3 n = ray.direction(g, p);
  const Vec3 direction = select(escaped, {n.x, n.y * g.camera.rotation_sign, n.z}, {1, 0, 0});
  store3(to, plane, select(lanes, direction, load3(to, plane)));
  to += SWEPT * plane;
  store(to, select(lanes, select(escaped, ray.swept(), -1), load(to)));
}

// The four corners of a pixel give its footprint on the sky. With no band.corners, this traces the
// nodes of sky/nodes.h. Otherwise it traces the corners that could not be interpolated from those.
KERNEL(sky_corners, Frame, f, Band, band) {
  const int pitch = band.corners ? band.pitch : band.node_pitch, shift = band.node_shift;
  int row = i / pitch;
  Real column = to_real(lane_numbers() + i % pitch);
  Mask lanes = true;
  if (band.corners) {
    row += band.top;
    const float* const is_rough =
        band.sky_nodes + IS_ROUGH * band.node_plane + node_row(band, row) * band.node_pitch + 2;
    lanes = (column <= f.grid.width) & (gather(is_rough, to_int(column) >> shift) > 0);
  } else {
    row = (row + band.node_top - 2) * (1 << shift);
    column = (column - 2) * (1 << shift);
    lanes = column <= f.grid.width + (3 << shift);
  }
  if (!any(lanes)) return;
  trace_corners(f, row, column, lanes, (band.corners ? band.corners : band.sky_nodes) + i,
                band.corners ? band.plane : band.node_plane);
}

KERNEL(find_rough_nodes, Frame, f, Band, band) {
  store(band.sky_nodes + IS_ROUGH * band.node_plane + i, select(is_rough(f.grid, band, i), 1, 0));
}

}  // namespace gpurt
