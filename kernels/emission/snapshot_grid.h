// Interpolation in a GRMHD snapshot's own grid, as ipole does it. The velocity and the field are
// interpolated as the file has them, and the metric is that of the point, not of its cell.
// gpurt/physics/grmhd.py has the same formulas.
#pragma once
#include "emission/grid_sample.h"

namespace gpurt {

enum SnapshotValue { FIELD_STRENGTH = TEMPERATURE };
enum MapValue { POLAR_INDEX, THETA_BY_X1, THETA_BY_X2, MAP_STEPS };

constexpr scalar SIN_POLAR_CUT = scalar(0.0173991);

INLINE Real index_on(const EvenAxis& axis, const Real& x) {
  return clamp((x - axis.start) * axis.density, 0, axis.last);
}

struct FourVector {
  Real time;
  Vec3 space;
};

// The metric at a point, in ingoing Kerr-Schild coordinates. A Vec3 has contravariant components
// along r, theta and phi, the last two times r.
struct KerrSchild {
  Real u, r, sin, au, sigma, delta_;  // Sigma and Delta are over r^2

  INLINE KerrSchild(const Spacetime& s, const RayPoint& p)
      : u(p.u), r(1 / p.u), sin(p.sin_theta), au(p.u * s.spin) {
    sigma = fma(au * p.mu, au * p.mu, 1);
    delta_ = max(delta(s, u), scalar(1e-12));
  }
  INLINE Vec3 from_grid(const Vec3& v, const Real* map) const {
    return Vec3{v.x, fma(map[THETA_BY_X1], v.x, map[THETA_BY_X2] * v.y), v.z} * r;
  }
  // Up to a factor that all vectors share. `advanced` is the sum of the t and r components.
  INLINE FourVector in_carter_frame(const Vec3& v, const Real& advanced) const {
    const Real radial = sigma * v.x, root = sqrt(delta_);
    return {fma(delta_, fma(au * sin * sin, -v.z, advanced), -radial),
            {radial, sigma * root * v.y, sin * root * fma(fma(au, au, 1), v.z, -(au * advanced))}};
  }
  // The 3-velocity in Carter's frame, of gas with that primitive velocity.
  INLINE Vec3 velocity(const Vec3& v) const {
    const Real z = 2 * u / sigma, radial = fma(au * sin * sin, -v.z, v.x), along = sin * v.z;
    const Real angular = sigma * fma(v.y, v.y, along * along);
    const Real lapse_gamma = sqrt(fma(radial, radial, (1 + angular) / (1 + z)));
    const FourVector four =
        in_carter_frame({fma(lapse_gamma, -z, v.x), v.y, v.z}, lapse_gamma + v.x);
    return four.space * (1 / four.time);
  }
  // The field in the frame of gas with the velocity v: the primitive one, boosted and rescaled.
  INLINE Vec3 field(const Vec3& primitive, const Vec3& v, const Real& strength) const {
    const FourVector b = in_carter_frame(primitive, primitive.x);
    const Real over_gamma = sqrt(max(1 - dot(v, v), scalar(1e-7)));
    const Vec3 boosted =
        b.space * over_gamma + v * fma(dot(v, b.space), 1 / (1 + over_gamma), -b.time);
    return boosted * (strength / sqrt(dot(boosted, boosted) + scalar(1e-37)));
  }
};

INLINE GridSample sample_grid(const Geometry& g, const Medium& m, const Geodesic<4>& ray,
                              const RayPoint& p) {
  const Spacetime& s = g.spacetime;
  const SnapshotGrid& grid = m.snapshot;
  const Real x1 = -log(p.u), theta = atan2(p.sin_theta, p.mu);
  Real map[CELL_FLOATS], values[CELL_FLOATS], electrons[4];
  Corners(index_on(grid.map_x1, x1), index_on(grid.map_theta, theta), grid.map_stride, CELL_FLOATS)
      .interpolate(grid.map, map);

  const KerrSchild metric(s, p);
  const Real outer = max(fma(p.u, -s.r_plus, 1), scalar(1e-7)), over_delta = 1 / metric.delta_;
  const Real shift = log(outer * outer * over_delta) * (s.spin / (s.r_plus - s.r_minus));
  const Real periods = (RayPoint::azimuth(g, m, ray) + shift) * grid.over_period;
  const Real k = index_on(grid.phi, fract(periods)), below_k = floor(k);

  // Theta and sigma of two neighbours in phi lie side by side, so one load takes all four.
  Corners corners(index_on(grid.x1, x1), map[POLAR_INDEX], m.radial_stride, m.polar_stride);
  const int offsets[] = {0, m.polar_stride / 4, m.radial_stride / 4, corners.offsets[3] / 4};
  const Int at = (corners.at >> 2) + to_int(below_k) * 2;
  sum_cells<4, 4>(grid.electrons, at, offsets, corners.weights, electrons);
  corners.interpolate(m.cells, k, values);

  const Real sigma = lerp(electrons[1], electrons[3], k - below_k);
  const Mask counts = (sigma <= grid.sigma_cut) & (p.sin_theta > SIN_POLAR_CUT);
  const Vec3 velocity = metric.velocity(metric.from_grid(vector_at(values, VELOCITY), map));
  const Vec3 field = metric.from_grid(vector_at(values, FIELD), map);
  const Vec3 rates = {
      p.du * metric.r / outer * map[MAP_STEPS], p.dtheta * map[MAP_STEPS + 1],
      fma(p.du * over_delta, -s.spin, p.azimuthal_rate(g, ray)) * map[MAP_STEPS + 2]};
  return {select(counts, values[DENSITY], 0), lerp(electrons[0], electrons[2], k - below_k),
          velocity, metric.field(field, velocity, values[FIELD_STRENGTH]), dot(rates, rates)};
}

}  // namespace gpurt
