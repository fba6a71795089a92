// What the two kinds of grid share. gpurt/physics/volume.py describes them.
#pragma once
#include "simd/cells.h"
#include "spacetime/mino.h"

namespace gpurt {

enum CellValue { DENSITY, TEMPERATURE, VELOCITY, FIELD = VELOCITY + 3 };

// A ray's place, and the rates at which it moves in Mino time.
struct RayPoint {
  Real u, du, mu, sin_theta, over_sin, dtheta, l_z;

  INLINE explicit RayPoint(const State<4>& s) : u(s.q[U]), du(s.dq[U]), mu(s.q[MU]) {
    const Real sin2 = fma(s.q[NX], s.q[NX], fma(s.q[NY], s.q[NY], scalar(1e-14)));
    sin_theta = sqrt(sin2);
    over_sin = 1 / sin_theta;
    dtheta = fma(mu, fma(s.q[NX], s.dq[NX], s.q[NY] * s.dq[NY]), -(sin2 * s.dq[MU])) * over_sin;
    // Taken from the state, so that L / sin(theta) stays bounded on the axis despite any error.
    l_z = fma(s.q[NY], s.dq[NX], -(s.q[NX] * s.dq[NY]));
  }

  // In Boyer-Lindquist coordinates, from the grid's first node.
  INLINE static Real azimuth(const Geometry& g, const Medium& m, const Geodesic<4>& ray) {
    const scalar start = g.camera.azimuth * g.camera.rotation_sign - m.first_azimuth;
    return atan2(ray.state.q[NY], ray.state.q[NX]) + ray.dragged_azimuth(g.spacetime) + start;
  }
  // Its rate, which is bounded on the axis, where the azimuth matters little.
  INLINE Real azimuthal_rate(const Geometry& g, const Geodesic<4>& ray) const {
    const Real bounded = min(over_sin, 10);
    return fma(l_z * bounded, -bounded, ray.drag_rate(g.spacetime, u));
  }
};

// A grid's gas at a point. The velocity is in Carter's frame, and the field in the gas's.
struct GridSample {
  Real density, temperature;
  Vec3 velocity, field;
  Real squared_rate;  // of the steps in a unit of Mino time that the gas's structure needs
};

INLINE Vec3 vector_at(const Real* values, int first) {
  return {values[first], values[first + 1], values[first + 2]};
}

// The nodes about fractional indices i and j, and their weights in linear interpolation.
struct Corners {
  Int at;
  int offsets[8];
  Real weights[8];

  INLINE Corners(const Real& i, const Real& j, int i_stride, int j_stride)
      : offsets{0, j_stride, i_stride, i_stride + j_stride} {
    const Real below_i = floor(i), below_j = floor(j), s = i - below_i, t = j - below_j;
    at = to_int(below_i) * i_stride + to_int(below_j) * j_stride;
    weights[0] = (1 - s) * (1 - t);
    weights[1] = (1 - s) * t;
    weights[2] = s * (1 - t);
    weights[3] = s * t;
  }
  INLINE void interpolate(const float* cells, Real* values) const {
    sum_cells<4>(cells, at, offsets, weights, values);
  }
  // With a third index k, along which the cells lie next to each other.
  INLINE void interpolate(const float* cells, const Real& k, Real* values) {
    const Real below_k = floor(k), w = k - below_k;
    UNROLL
    for (int n = 0; n < 4; ++n) {
      offsets[n + 4] = offsets[n] + CELL_FLOATS;
      weights[n + 4] = weights[n] * w;
      weights[n] = weights[n] - weights[n + 4];
    }
    sum_cells<8>(cells, at + to_int(below_k) * CELL_FLOATS, offsets, weights, values);
  }
};

}  // namespace gpurt
