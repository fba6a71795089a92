// A G-buffer. It keeps a ray's hit records, which do not depend on the time, so that later frames
// of the same view are shaded without being traced again.
#pragma once
#include "integrators/thin_disk.h"

namespace gpurt {

// The floats of one ray, `stride` apart: a header, then `slots` records. A ray with more hits than
// slots is traced every time. gpurt/backends/kernel/band.py allocates by these sizes.
[[maybe_unused]] constexpr int HEADER_FLOATS = 3, RECORD_FLOATS = 8 + 2 * POLARIZED;

struct HitBuffer {
  float* start = nullptr;
  int stride = 0, slots = 0;
  bool is_filled = false;

  INLINE int count() const { return min_over_lanes(true, load(start)); }
  INLINE TraceResult result() const { return {load(start + stride) > 0, load(start + 2 * stride)}; }
  INLINE void write_header(int count, const TraceResult& result) const {
    store3(start, stride, {Real(count), select(result.escaped, 1, 0), result.path_id});
  }

  INLINE void write(int slot, HitRecord hit) const {
    Real order = select(hit.hit, hit.order, -1);
    if (slot < slots) visit(slot, order, hit, [](float* p, Real& x) LAMBDA { store(p, x); });
  }
  INLINE HitRecord read(int slot) const {
    Real order;
    HitRecord hit;
    visit(slot, order, hit, [](float* p, Real& x) LAMBDA { x = load(p); });
    hit.hit = order >= 0;
    hit.order = min_over_lanes(hit.hit, order);
    return hit;
  }

 private:
  // Calls transfer(address, field) for each field that is kept.
  template <class Transfer>
  INLINE void visit(int slot, Real& order, HitRecord& hit, const Transfer& transfer) const {
    Real* const fields[] = {
        &order,       &hit.radius, &hit.redshift,         &hit.emission_cosine,
        &hit.azimuth, &hit.delay,  &hit.radial_footprint, &hit.azimuthal_footprint,
        &hit.e_up,    &hit.e_left};
    float* const record = start + (HEADER_FLOATS + slot * RECORD_FLOATS) * stride;
    UNROLL
    for (int k = 0; k < RECORD_FLOATS; ++k) transfer(record + k * stride, *fields[k]);
  }
};

}  // namespace gpurt
