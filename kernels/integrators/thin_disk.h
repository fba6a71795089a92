// Step 3 of the paper, the loop over kappa: the crossings of the disk's plane, one after another.
#pragma once
#include "emission/hit_record.h"
#include "emission/redshift.h"
#include "integrators/trace_result.h"
#include "spacetime/spacetime.h"

namespace gpurt {

constexpr int MAX_CROSSINGS = 40;

// Calls visit(ray, record) at each crossing, from min_order on, at which some lanes hit the disk.
// It returns the lanes that stop there. A ray also stops once nothing that is wanted can change.
template <class Visit>
INLINE TraceResult for_each_hit(const Geometry& g, const Photon& p, const Real& min_order,
                                bool want_fate, const Visit& visit) {
  const Disk& disk = g.disk;
  const Spacetime& s = g.spacetime;
  Mask live = p.in_view & ((p.u >= disk.u_out) | can_reach_disk(g, p));
  Mask escaped = p.in_view & !live, stopped = false;
  if (!any(live)) return {escaped, select(p.in_view, 0, -1)};
  live = live & p.is_from_our_side(g);

  DiskRay ray(g, p, live);
  Real sides = 0, passed = 0;
  const int last = want_fate ? MAX_CROSSINGS : disk.max_order;
  for (int order = g.camera.first_order; order <= last && any(live); ++order) {
    const StepStatus status = ray.advance_to_plane(g, live);
    escaped = escaped | (live & status.escaped);
    live = status.crossed;
    const Real u = ray.u();
    const Mask inward = ray.du() > 0, inside = u > disk.u_in, outside = u < disk.u_out;
    const Mask leaving = live & outside & !inward & (u < s.u_outer_orbit);
    escaped = escaped | leaving;
    live = live & !leaving & !(inside & inward & ray.must_fall(s));
    if (order > disk.max_order) continue;

    const Mask hit = live & !outside & !inside & (min_order <= order);
    if (any(hit)) {
      HitRecord record = {hit, order, radius_at(s, u), redshift(g, p, u, ray.du(), hit)};
      const Mask stops = visit(ray, record);
      stopped = stopped | stops;
      live = live & !stops;
      sides = sides + select(hit, HIT, 0);
      ROLLED for (int k = 0; k < disk.feature_count; ++k) {
        sides = sides + select(hit & (u > disk.feature_u[k]), HIT, 0);
      }
    }
    sides = sides + select(live & outside, PASSED_OUTSIDE, 0);
    passed = passed + select(live, PASSED, 0);
  }
  // How often a captured ray crossed inside the disk does not show in the picture.
  const Real path_id = sides + select(escaped | stopped, passed, CAPTURED + 2 * PASSED);
  return {escaped, select(p.in_view, path_id, -1)};
}

}  // namespace gpurt
