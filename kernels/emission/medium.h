// The gas at a point of a ray: interpolated in its grid, and related to the photon there.
//
// Vectors have the components r, theta and phi in Carter's orthonormal frame, in which a photon's
// momentum has the simplest form. gpurt/physics/volume.py describes the grid.
#pragma once
#include "simd/cells.h"
#include "simd/table.h"
#include "spacetime/mino.h"

namespace gpurt {

enum CellValue { DENSITY, TEMPERATURE, VELOCITY, FIELD = VELOCITY + 3 };
enum AxisRow { INDEX, STEPS_PER_UNIT, SOUTH };  // the polar axis has both rows again for the south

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
};

// The grid's values at a point, by linear interpolation along each axis.
struct GridSample {
  Real values[CELL_FLOATS];
  Real squared_rate;  // of the steps in a unit of Mino time that the gas's structure needs

  INLINE GridSample(const Geometry& g, const Medium& m, const Geodesic<4>& ray, const RayPoint& p) {
    const Real gap_over_r = fma(p.u, -g.spacetime.r_plus, 1);
    const Real inverse = 1 / (p.u * gap_over_r);
    const TablePosition in_r(m.radial, gap_over_r * gap_over_r * inverse);
    TablePosition in_theta(m.polar, abs(p.mu) * p.over_sin);
    in_theta.node = in_theta.node + to_int(select(p.mu < 0, SOUTH * m.polar.row_stride, 0));

    const Real radial = p.du * inverse * in_r.below(m.radial, STEPS_PER_UNIT);
    const Real polar = p.dtheta * in_theta.below(m.polar, STEPS_PER_UNIT);
    squared_rate = fma(radial, radial, polar * polar);

    const Real i = in_r.read(m.radial, INDEX), j = in_theta.read(m.polar, INDEX);
    const Real below_i = floor(i), below_j = floor(j), s = i - below_i, t = j - below_j;
    const Int at = to_int(below_i) * m.radial_stride + to_int(below_j) * m.polar_stride;
    Real weights[8] = {(1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t};
    int offsets[8] = {0, m.polar_stride, m.radial_stride, m.radial_stride + m.polar_stride};
    if (!m.azimuthal.values) {
      sum_cells<4>(m.cells, at, offsets, weights, values);
      return;
    }

    const Real phi = atan2(ray.state.q[NY], ray.state.q[NX]) + ray.dragged;
    const scalar start = g.camera.azimuth * g.camera.rotation_sign - m.first_azimuth;
    const Real turns = (phi + start) * (1 / (2 * PI));
    const TablePosition in_phi(m.azimuthal, 1 + fract(turns));
    const Real over_sin = min(p.over_sin, 10);  // the azimuth matters little on the axis
    const Real dphi = fma(p.l_z * over_sin, -over_sin, ray.drag_rate(g.spacetime, p.u));
    const Real azimuthal = dphi * in_phi.below(m.azimuthal, STEPS_PER_UNIT);
    squared_rate = fma(azimuthal, azimuthal, squared_rate);

    const Real k = in_phi.read(m.azimuthal, INDEX), below_k = floor(k), w = k - below_k;
    UNROLL
    for (int n = 0; n < 4; ++n) {
      offsets[n + 4] = offsets[n] + CELL_FLOATS;
      weights[n + 4] = weights[n] * w;
      weights[n] = weights[n] - weights[n + 4];
    }
    sum_cells<8>(m.cells, at + to_int(below_k) * CELL_FLOATS, offsets, weights, values);
  }
  INLINE Vec3 vector(int first) const {
    return {values[first], values[first + 1], values[first + 2]};
  }
};

// One step's gas, as the photon meets it.
struct GasSample {
  Real density, temperature;       // of plain gas, the emissivity and the absorptivity
  Real frequency;                  // in the gas's frame, over that at the camera: 1/g
  Real length;                     // of the step in the gas's frame, in M
  Real field_along, field_across;  // the magnetic field's parts along the photon and across it
  Real cos_2chi, sin_2chi;  // chi is the EVPA, at the camera, of light polarised across the field

  INLINE GasSample(const Geometry& g, const Photon& photon, const RayPoint& at,
                   const GridSample& grid, const Real& mino_time)
      : density(grid.values[DENSITY]), temperature(grid.values[TEMPERATURE]) {
    const scalar a = g.spacetime.spin;
    const Real u = at.u, ae = photon.energy * a, tilt = a * u * at.mu;
    // The momentum is p_t and p, times r / sqrt(Sigma).
    const Real over_sqrt_delta = 1 / sqrt(max(delta(g.spacetime, u), scalar(1e-12)));
    const Real p_t = fma(photon.l_minus_ae(g) * u, u * -a, photon.energy) * over_sqrt_delta;
    const Vec3 p = {at.du * over_sqrt_delta, -(at.dtheta * u),
                    fma(at.l_z, at.over_sin, -(ae * at.sin_theta)) * u};
    const Real sqrt_sigma = sqrt(fma(tilt, tilt, 1));  // over r

    const Vec3 v = grid.vector(VELOCITY), field = grid.vector(FIELD);
    const Real over_gamma = sqrt(max(1 - dot(v, v), scalar(1e-7))), v_dot_p = dot(v, p);
    const Real doppler = max(p_t - v_dot_p, p_t * scalar(1e-7));
    const Real inverse = 1 / (over_gamma * sqrt_sigma * u * u);
    frequency = doppler * inverse * u * u;
    length = mino_time * doppler * inverse * (sqrt_sigma * sqrt_sigma);

    // The Lorentz boost of the field from the gas's frame: b^t, and b = field + v * b^t * boost.
    const Real boost = 1 / (1 + over_gamma), v_dot_field = dot(v, field),
               over_doppler = 1 / doppler;
    field_along =
        fma(dot(field, p), over_gamma, v_dot_field * fma(boost, v_dot_p, -p_t)) * over_doppler;
    const Real squared = dot(field, field);
    field_across = sqrt(max(fma(field_along, -field_along, squared), squared * scalar(1e-8)));
    if (!POLARIZED) return;

    // f is the field's part across the photon, up to a multiple of p and a factor of gamma.
    const Real f_t = v_dot_field + field_along;
    const Vec3 f = field * over_gamma + v * fma(v_dot_field, boost, field_along);
    // The Walker-Penrose constant, up to a real factor, and the EVPA that it gives far away.
    const Real radial = p_t * f.x - p.x * f_t, angular = p.y * f.z - p.z * f.y;
    const Real real = fma(angular, tilt, radial), imaginary = fma(radial, -tilt, angular);
    const PicturePolarization seen(g, photon, real, imaginary);
    // The scale keeps the squares from underflowing.
    const Real scale = 1 / (abs(seen.up) + abs(seen.left) + TINY);
    const Real up = fma(seen.up, scale, scalar(1e-8)), left = seen.left * scale;
    const Real over_norm = 1 / fma(up, up, left * left);
    cos_2chi = fma(up, up, -(left * left)) * over_norm;
    sin_2chi = 2 * up * left * over_norm;
  }
};

}  // namespace gpurt
