// Step 4 of the paper: the ratio g of received to emitted frequency, for gas in the disk's plane.
#pragma once
#include "spacetimes/camera.h"

namespace gpurt {

// Gas on a circular orbit. Without spin, these are its angular velocity and 1 / u^t.
struct Circle {
  Real kepler, norm;
#if FORMULA
  INLINE Circle(const Spacetime& s, const Real& u) {
    const Formula& m = s.formula;
    const Real w = u * m.photon_sphere, pull = whole(m.pull, w);
    kepler = u * root(larger(pull - whole(m.depth, w), 0));
    norm = root(1 - pull);
  }
#else
  INLINE Circle(const Spacetime& s, const Real& u)
      : kepler(u * root(u)), norm(root(mul_add(kepler, 2 * s.spin, 1 - 3 * u))) {}
#endif
};

// How fast r shrinks in the gas's own time. It falls with the last stable orbit's energy and
// angular momentum.
INLINE Real fall(const Geometry& g, const Real& u) {
#if FORMULA
  const Formula& m = g.spacetime.formula;
  const Real s = variable(m.fall, u * m.photon_sphere), depth = larger(s - m.last_orbit, 0);
  return depth * root(larger(depth * sum(m.fall, s), 0));
#else
  const Real depth = larger(mul_add(u, 1 / g.disk.u_isco, -1), 0);
  return depth * root(depth * (2 * g.disk.u_isco / 3));
#endif
}

// u and du are the ray's, where it meets the gas.
INLINE Real redshift(const Geometry& g, const Photon& p, const Real& u, const Real& du,
                     const Mask& hit) {
  const Disk& disk = g.disk;
  if (disk.is_static) return root(larger(delta(g.spacetime, u), 0)) / p.energy;

  const scalar a = g.spacetime.spin;
  const Real lag = p.momentum(g.camera) - p.energy * a;
  const Circle circle(g.spacetime, u);
  const Real circular = circle.norm / mul_add(lag, -circle.kepler, p.energy);
  const Mask plunging = hit & (u > disk.u_isco);
  if (!any(plunging)) return circular;

  // The sign of du tells whether the photon left outwards, against the flow, or inwards.
  const scalar gas_lag = disk.isco_momentum - a * disk.isco_energy;
  const Real square = u * u;
  const Real delta = gpurt::delta(g.spacetime, u);
  const Real radial = (p.energy - lag * square * a) * (disk.isco_energy - square * (a * gas_lag));
  const Real shift = delta / (mul_add(du, fall(g, u), radial) - delta * square * lag * gas_lag);
  return select(plunging, larger(shift, 0), circular);
}

}  // namespace gpurt
