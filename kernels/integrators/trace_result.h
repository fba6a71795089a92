// What the integrators of the thin disk and of a volume both tell of a ray.
#pragma once
#include "spacetime/photon.h"

namespace gpurt {

// A ray's path id is a sum of these, which tells on which side of the disk it passed at each
// crossing. If two rays have different ids, an edge or an image of the disk lies between them,
// however thin. A ray that is out of view has -1. See PathId in gpurt/backends/params.py.
[[maybe_unused]] constexpr scalar PASSED_OUTSIDE = 1, HIT = 32, CAPTURED = 4096, PASSED = 16384;

struct TraceResult {
  Mask escaped;  // complete only if `want_fate` was set
  Real path_id;
};

INLINE Mask is_captured(const Real& path_id) {
  return (path_id >= 0) & (fract(path_id * (1 / PASSED)) * PASSED >= CAPTURED);
}

// Whether the radial potential allows the photon at the disk's outer edge.
INLINE Mask can_reach_disk(const Geometry& g, const Photon& p) {
  const scalar u = g.disk.u_out;
  const Real l = p.l_minus_ae(g), radial = p.radial_energy(g, u);
  return radial * radial >= fma(l, l, p.carter(g)) * (g.disk.delta_out * u * u);
}

}  // namespace gpurt
