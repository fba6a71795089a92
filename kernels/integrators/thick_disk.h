// A ray for the volume integrator, in a thick disk. Each of its steps is a thin layer of gas, which
// has the record of a hit. docs/development.md gives the reasons for the steps and the footprints.
#pragma once
#include "emission/gas_effects.h"
#include "emission/redshift.h"
#include "integrators/volume.h"
#include "spacetime/ray_differentials.h"

namespace gpurt {

constexpr scalar NEAREST = scalar(0.03);  // in radians: gas nearer than this gets equal steps
// Noise is filtered over at least the first part of a step, and more of it high above the plane.
// Filtered over the second, it is resolved by the steps.
constexpr scalar LEAST_FILTER = scalar(0.16), FULL_FILTER = scalar(0.6);

struct ThickDiskRay : Geodesic<4> {
  // The height z / R; and the rates of that, of ln r and of the azimuth, in Mino time.
  struct Motion {
    Real height, vertical, radial, azimuthal;
  };

  const ThickDisk& disk;
  TravelTime time;
  RayDifferential differential;
  Real elapsed = 0;
  Real steady_depth = 0;  // the optical depth so far, of the same gas without its turbulence
  Real stagger = 0.5f;    // from 0 to 1: the golden-ratio sequence, which each entry starts again
  Mask is_in_gas = false;

  INLINE ThickDiskRay(const Geometry& g, const ThickDisk& disk, const Photon& p)
      : Geodesic(g, p), disk(disk), time(g, p), differential(g, p) {}

  INLINE void advance(const Geometry& g, const Real& h) {
    const Spacetime& s = g.spacetime;
    const Real start = u();
    Geodesic::advance(s, h, [&](const SimpsonNode& node) LAMBDA {
      const Real rate = time.rate(s, node.u, node.du, node.mu);
      time.regular_time = fma(node.weight, rate, time.regular_time);
    });
    time.note_turning_point(u(), du());
    differential.advance(h, force.derivative((start + u()) * 0.5f));
    elapsed = elapsed + h;
    stagger = select(is_in_gas, stagger, 0.5f), is_in_gas = false;
  }

  INLINE Motion motion() const {
    const Real mu = state.q[MU], over_sin2 = 1 / max(fma(mu, -mu, 1), scalar(1e-4));
    const Real over_sin = sqrt(over_sin2);
    return {mu * over_sin, state.dq[MU] * over_sin * over_sin2, du() / u(), l_z * over_sin};
  }

  INLINE Real first_step(const Geometry& g) const {
    return step_for_gas(*this, g.spacetime.step, squared_rate(motion(), 1));
  }

  // Notes a step through gas of that steady depth, and gives the StepReport's rate for the next.
  INLINE Real after_step(const Mask& lanes, const Motion& m, const Real& depth) {
    steady_depth = steady_depth + select(lanes, depth, 0);
    stagger = fract(stagger + GOLDEN_RATIO), is_in_gas = lanes;
    return squared_rate(m, stagger + 0.5f);
  }

  // Of a step of that Mino time.
  INLINE HitRecord record(const Frame& f, const Photon& p, const Mask& lanes, const Motion& m,
                          const Real& step) const {
    const Geometry& g = f.geometry;
    const Emitter& e = f.emitter;
    const Real mu = state.q[MU];
    HitRecord hit = {lanes, 0, 0.5f / u(), redshift_at_height(g, p, u(), du(), mu, lanes)};
    if (e.doppler_removed)
      hit.redshift = with_less_doppler(g, p, u(), hit.redshift, e.doppler_removed);
    hit.height = m.height;
    hit.emission_cosine = min(hit.redshift * u() * abs(m.vertical) * fma(mu, -mu, 1), 1);
    if (!has_pattern(e) && !e.spot.cutoff) return hit;

    const Real azimuth = atan2(state.q[NY], state.q[NX]) + dragged_azimuth(g.spacetime);
    hit.azimuth = fma(azimuth, g.camera.rotation_sign, g.camera.azimuth);
    hit.delay = time.delay(g.spacetime, u());
    const scalar footprint = f.footprint * f.grid.pixel;
    // The beam's width, as a change of the height. Then two Mino times: in which it passes through
    // gas that is thinner than itself, and by which the next pixel's ray enters the gas sooner or
    // later.
    const Real width =
        2 * abs(differential.deviation) * p.pixel_scale * footprint * fma(m.height, m.height, 1);
    const Real horizontal = abs(m.radial) + abs(m.azimuthal) + TINY;
    const Real slowest = horizontal * (disk.thickness * scalar(0.05));
    const Real passing =
        width * width / fma(abs(m.vertical), hypot(width, disk.thickness), slowest);
    const Real offset = width / hypot(m.vertical, horizontal * scalar(0.1));
    const Real least = fma(m.height * m.height, 0.1f / (disk.thickness * disk.thickness), 1);
    const Real along =
        max(min(max(offset, step * least * LEAST_FILTER), step * FULL_FILTER), passing);
    const Real meridional = along * hypot(m.radial, m.vertical * disk.billowing);
    hit.radial_footprint = hypot(width, meridional) * (1 / footprint);
    hit.azimuthal_footprint = hypot(width, along * m.azimuthal) * (1 / footprint);
    return hit;
  }

 private:
  // Steps resolve the scale height, the larger eddies, and the gas near the camera. They lengthen
  // high above the plane, behind dense gas, and by that factor.
  INLINE Real squared_rate(const Motion& m, const Real& factor) const {
    const Real z = m.height * (1 / disk.thickness), hidden = steady_depth / (steady_depth + 4);
    const Real longer = fma(z * z, scalar(0.05), fma(hidden, 1.5f, 1)) * factor;
    const Real vertical = m.vertical * disk.vertical_steps, radial = m.radial * disk.radial_steps;
    const Real azimuthal = m.azimuthal * disk.azimuthal_steps;
    const Real near = 1 / fma(time_per_radian, NEAREST, elapsed);
    const Real sum = fma(vertical, vertical, fma(radial, radial, azimuthal * azimuthal));
    return fma(near, near, sum) / (longer * longer);
  }
};

}  // namespace gpurt
