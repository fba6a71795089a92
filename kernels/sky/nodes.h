// Away from the shadow, the direction in which a ray escapes is smooth across the picture. So only
// the nodes of a coarse grid are traced, and the pixels' corners are interpolated between them,
// through 6 x 6 nodes. A square of nodes in which that is not accurate has its corners traced.
//
// Nodes lie 1 << band.node_shift pixels apart, from the picture's top left corner, so nothing
// depends on the band. Node (2, 2) of a picture is that corner, and band.node_top is the band's
// first row of nodes.
#pragma once
#include "params.h"
#include "simd/math.h"

namespace gpurt {

// After the three planes of the direction.
enum NodePlane { SWEPT = 3, IS_ROUGH };

// Whole turns that mark the swept angle of a ray to the sky beyond a throat. A pixel whose corners
// lie on both skies then counts as one that sees too much sky to resolve.
[[maybe_unused]] constexpr scalar SECOND_SKY = 80 * PI;

// The row of band.sky_nodes at or above a row of the picture's corners.
INLINE int node_row(const Band& band, int row) {
  return (row >> band.node_shift) + 2 - band.node_top;
}

// Whether interpolation may err by 1/300 of a pixel in the squares that have node i at their top
// left. Fourth differences over 43 give the error of a cubic, and a quintic's is several times
// less.
INLINE Mask is_rough(const Grid& grid, const Band& band, int i) {
  constexpr scalar TOLERANCE = scalar(0.5), ROUNDING = scalar(2e-5);
  const int pitch = band.node_pitch, spacing = 1 << band.node_shift;
  const auto node = [&](int at) LAMBDA { return load3(band.sky_nodes + at, band.node_plane); };
  Real least = load(band.sky_nodes + SWEPT * band.node_plane + i), most = least, error2 = 0;
  ROLLED for (int k = 0; k < 36; ++k) {
    const Real swept =
        load(band.sky_nodes + SWEPT * band.node_plane + i + (k / 6 - 2) * pitch + k % 6 - 2);
    least = min(least, swept), most = max(most, swept);
  }
  ROLLED for (int k = 0; k < 8; ++k) {
    const int at = i + (k & 1) + (k >> 1 & 1) * pitch, step = k < 4 ? 1 : pitch;
    const Vec3 fourth = node(at - 2 * step) + node(at + 2 * step) -
                        (node(at - step) + node(at + step)) * 4 + node(at) * 6;
    error2 = max(error2, dot(fourth, fourth));
  }
  const Vec3 across = node(i + 1) - node(i), down = node(i + pitch) - node(i);
  const Real pixel = sqrt(min(dot(across, across), dot(down, down))) * (scalar(1) / spacing);
  const Real allowed = max(pixel * TOLERANCE, ROUNDING);

  // The hole itself may be smaller than a square.
  const Real column = (to_real(lane_numbers() + i % pitch) - 1.5f) * spacing;
  const scalar row = (band.node_top + i / pitch - 1.5f) * spacing;
  const Mask near_hole =
      max(abs(column - grid.hole_column), abs(Real(row - grid.hole_row))) < 4 * spacing;
  const Mask has_edge = ((least < 0) & (most >= 0)) | ((least < SECOND_SKY) & (most >= SECOND_SKY));
  return near_hole | has_edge | !(error2 <= allowed * allowed);
}

}  // namespace gpurt
