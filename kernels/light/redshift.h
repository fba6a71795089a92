// Step 4 of the paper: the ratio g of received to emitted frequency, for gas in the disk's plane.
#pragma once
#include "spacetimes/camera.h"

namespace gpurt {

// u and du are the ray's, where it meets the gas.
INLINE Real redshift(const Geometry& g, const Photon& p, const Real& u, const Real& du,
                     const Mask& hit) {
  const Disk& disk = g.disk;
  if (disk.is_static) return root(larger(1 - 2 * u, 0)) / p.energy;

  // On a circular orbit.
  const scalar a = g.spacetime.spin;
  const Real lag = p.momentum(g.camera) - p.energy * a, kepler = u * root(u);
  const Real circular = root(mul_add(kepler, 2 * a, 1 - 3 * u)) / mul_add(lag, -kepler, p.energy);
  const Mask plunging = hit & (u > disk.u_isco);
  if (!any(plunging)) return circular;

  // Falling with the last stable orbit's energy and angular momentum. The sign of du tells
  // whether the photon left outwards, against the flow, or inwards.
  const scalar gas_lag = disk.isco_momentum - a * disk.isco_energy;
  const Real depth = larger(mul_add(u, 1 / disk.u_isco, -1), 0), square = u * u;
  const Real fall = depth * root(depth * (2 * disk.u_isco / 3));
  const Real delta = gpurt::delta(g.spacetime, u);
  const Real radial = (p.energy - lag * square * a) * (disk.isco_energy - square * (a * gas_lag));
  const Real shift = delta / (mul_add(du, fall, radial) - delta * square * lag * gas_lag);
  return select(plunging, larger(shift, 0), circular);
}

}  // namespace gpurt
