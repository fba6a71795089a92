// Interpolation in a grid over r, theta and phi, each of whose axes is a table.
#pragma once
#include "emission/grid_sample.h"
#include "simd/table.h"

namespace gpurt {

enum AxisRow { INDEX, STEPS_PER_UNIT, SOUTH };  // the polar axis has both rows again for the south

INLINE GridSample sample_grid(const Geometry& g, const Medium& m, const Geodesic<4>& ray,
                              const RayPoint& p) {
  const Axes& axes = m.axes;
  const Real gap_over_r = fma(p.u, -g.spacetime.r_plus, 1);
  const Real inverse = 1 / (p.u * gap_over_r);
  const TablePosition in_r(axes.radial, gap_over_r * gap_over_r * inverse);
  TablePosition in_theta(axes.polar, abs(p.mu) * p.over_sin);
  in_theta.node = in_theta.node + to_int(select(p.mu < 0, SOUTH * axes.polar.row_stride, 0));

  const Real radial = p.du * inverse * in_r.below(axes.radial, STEPS_PER_UNIT);
  const Real polar = p.dtheta * in_theta.below(axes.polar, STEPS_PER_UNIT);
  Real squared_rate = fma(radial, radial, polar * polar), values[CELL_FLOATS];

  Corners corners(in_r.read(axes.radial, INDEX), in_theta.read(axes.polar, INDEX), m.radial_stride,
                  m.polar_stride);
  if (m.has_azimuth) {
    const Real turns = RayPoint::azimuth(g, m, ray) * (1 / (2 * PI));
    const TablePosition in_phi(axes.azimuthal, 1 + fract(turns));
    const Real azimuthal = p.azimuthal_rate(g, ray) * in_phi.below(axes.azimuthal, STEPS_PER_UNIT);
    squared_rate = fma(azimuthal, azimuthal, squared_rate);
    corners.interpolate(m.cells, in_phi.read(axes.azimuthal, INDEX), values);
  } else {
    corners.interpolate(m.cells, values);
  }
  return {values[DENSITY], values[TEMPERATURE], vector_at(values, VELOCITY),
          vector_at(values, FIELD), squared_rate};
}

}  // namespace gpurt
