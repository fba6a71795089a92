// Step 3 of the paper, the loop over kappa: the crossings of the disk's plane, one after another.
#pragma once
#include "light/crossing.h"

namespace gpurt {

constexpr int MAX_CROSSINGS = 40;

// A ray's signature tells on which side of the disk it passed at each crossing. If two rays have
// different signatures, an edge or an image of the disk lies between them, however thin.
constexpr scalar PASSED_OUTSIDE = 1, HIT = 32, CAPTURED = 4096, PASSED = 16384;

struct Journey {
  Mask escaped;  // complete only where the fate was asked for
  Real signature;
};

// Whether the radial potential lets the photon be at the disk's outer edge at all.
INLINE Mask can_reach(const Geometry& g, const Photon& p) {
  const scalar a = g.spacetime.spin, u = g.disk.u_out;
  const Real lag = p.momentum(g.camera) - p.energy * a, radial = mul_add(lag, -a * u * u, p.energy);
  return radial * radial >= mul_add(lag, lag, p.carter(g)) * (g.disk.delta_out * u * u);
}

// Calls visit(crossing) at each crossing where some lanes meet the disk, and it returns those that
// end there. A ray also stops as soon as nothing that was asked for can change.
template <bool WITH_AZIMUTH, class Visit>
INLINE Journey follow(const Geometry& g, const Photon& p, int min_order, bool want_fate,
                      const Visit& visit) {
  const Disk& disk = g.disk;
  const Spacetime& s = g.spacetime;
  Mask live = p.in_view & ((p.u >= disk.u_out) | can_reach(g, p));
  Mask escaped = p.in_view & !live, stopped = false;
  if (!any(live)) return {escaped, select(p.in_view, 0, -1)};

  DiskRay<WITH_AZIMUTH> ray(g, p, live);
  Real marks = 0, passed = 0;
  // A camera in the disk's plane is itself crossing 0.
  const int first = g.camera.cos_i == 0, last = want_fate ? MAX_CROSSINGS : disk.max_order;
  for (int order = first; order <= last && any(live); ++order) {
    const Progress progress = ray.cross(g, live);
    escaped = escaped | (live & progress.escaped);
    live = progress.crossed;
    const Real u = ray.u();
    const Mask inward = ray.du() > 0, inside = u > disk.u_in, outside = u < disk.u_out;
    const Mask leaving = live & outside & !inward & (u < s.u_outer_orbit);
    escaped = escaped | leaving;
    live = live & !leaving & !(inside & inward & ray.bound_to_fall(s));
    if (order < min_order || order > disk.max_order) continue;

    const Mask hit = live & !outside & !inside;
    if (any(hit)) {
      const Mask ends = visit(Crossing<WITH_AZIMUTH>(g, p, ray, order, hit));
      stopped = stopped | ends;
      live = live & !ends;
      marks = marks + select(hit, HIT, 0);
      ROLLED for (int k = 0; k < disk.mark_count; ++k) {
        marks = marks + select(hit & (u > disk.marks[k]), HIT, 0);
      }
    }
    marks = marks + select(live & outside, PASSED_OUTSIDE, 0);
    passed = passed + select(live, PASSED, 0);
  }
  // How often a captured ray crossed inside the disk does not show in the picture.
  const Real signature = marks + select(escaped | stopped, passed, CAPTURED + 2 * PASSED);
  return {escaped, select(p.in_view, signature, -1)};
}

}  // namespace gpurt
