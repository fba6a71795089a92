// Entry points for rays that go on to infinity.
#include "camera/camera.h"
#include "integrators/escape.h"
#include "sky/nodes.h"

namespace gpurt {

// The unit vector from the hole to an escaped ray, in the scene and not in its mirror image.
INLINE Vec3 final_direction(const Geometry& g, const Photon& p, const FreeRay& ray) {
  const Vec3 n = ray.direction(g, p);
  return {n.x, n.y * g.camera.rotation_sign, n.z};
}

// Writes five rows: the angle that each ray sweeps on its way out, its final direction, and 1 if it
// has passed a throat. They are NaN if it is captured.
KERNEL(escape_rays, Geometry, g, RayBatch, batch) {
  const Photon p = batch_ray(g.camera, batch, i);
  FreeRay ray(g, p);
  const Mask escaped = escape(g, p, ray) & p.in_view;
  const Vec3 n = final_direction(g, p, ray);
  const Real rows[] = {ray.swept(), n.x, n.y, n.z, select(ray.is_beyond_throat, 1, 0)};
  UNROLL
  for (int k = 0; k < 5; ++k)
    store(batch.results + k * batch.stride + i, select(escaped, rows[k], not_a_number()));
}

// Traces the rays at the top left corners of those pixels. Those lanes write the direction on the
// sky to three planes, and the swept angle to a fourth: -1 if the ray is captured, and
// with SECOND_SKY added if it has passed a throat.
INLINE void trace_corners(const Frame& f, int row, const Real& column, const Mask& lanes, float* to,
                          int plane) {
  const Geometry& g = f.geometry;
  const Photon p = camera_ray(f, column - 0.5f * f.grid.width, 0.5f * f.grid.height - row);
  FreeRay ray(g, p);
  const Mask escaped = escape(g, p, ray);
  const Vec3 direction = select(escaped, final_direction(g, p, ray), {1, 0, 0});
  store3(to, plane, select(lanes, direction, load3(to, plane)));
  to += SWEPT * plane;
  const Real swept = select(ray.is_beyond_throat, ray.swept() + SECOND_SKY, ray.swept());
  store(to, select(lanes, select(escaped, swept, -1), load(to)));
}

// The nodes of sky/nodes.h.
KERNEL(sky_nodes, Frame, f, Band, band) {
  const int spacing = 1 << band.node_shift, row = band.node_top + i / band.node_pitch - 2;
  const Real column = (to_real(lane_numbers() + i % band.node_pitch) - 2) * spacing;
  const Mask is_node = column <= f.grid.width + 3 * spacing;
  if (!any(is_node)) return;
  trace_corners(f, row * spacing, column, is_node, band.sky_nodes + i, band.node_plane);
}

KERNEL(find_rough_nodes, Frame, f, Band, band) {
  const Real column = to_real(lane_numbers() + i % band.node_pitch) - 2;
  const Mask is_padding = (column < 0) | (column > (band.width >> band.node_shift));
  store(band.sky_nodes + IS_ROUGH * band.node_plane + i,
        select(is_padding | is_rough(f.grid, band, i), 1, 0));
}

// The four corners of a pixel give its footprint on the sky. This traces those that could not be
// interpolated, unless the sky is hidden in all the pixels round them.
KERNEL(sky_corners, Frame, f, Band, band) {
  const int row = band.top + i / band.pitch;
  const Int column = lane_numbers() + i % band.pitch;
  const float* const squares =
      band.sky_nodes + IS_ROUGH * band.node_plane + node_row(band, row) * band.node_pitch + 2;
  const Mask rough =
      (to_real(column) <= f.grid.width) & (gather(squares, column >> band.node_shift) > 0);
  if (!any(rough)) return;
  // The pixels round a corner lie in this row and the next of a plane, which has a margin.
  Real visible = 0;
  for (int below = row == band.top; below < 1 + (row < band.top + band.rows); ++below) {
    const float* const pixel = band.light + BACKGROUND * band.plane + i + below * band.pitch;
    visible = max(select(to_real(column) > 0, load(pixel), 0), visible);
    visible = max(select(to_real(column) < f.grid.width, load(pixel + 1), 0), visible);
  }
  if (const Mask needed = rough & (visible > 0); any(needed))
    trace_corners(f, row, to_real(column), needed, band.corners + i, band.plane);
}

}  // namespace gpurt
