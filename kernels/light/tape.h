// Keeps what a ray saw, so that it can be shaded for another time without being traced again.
#pragma once
#include "light/follow.h"
#include "light/glimpse.h"

namespace gpurt {

// A row of floats, `stride` apart: the header, then so many slots with a glimpse in each. A ray
// that saw more than fits is traced every time. gpurt/backends/reels.py allocates by these sizes.
[[maybe_unused]] constexpr int TAPE_HEADER = 3, TAPE_SLOT = 8 + 3 * POLARIZED;

struct Tape {
  float* first = nullptr;
  int stride = 0, slots = 0;
  bool replays = false;

  INLINE int count() const { return fewest(true, load(first)); }
  INLINE Journey journey() const { return {load(first + stride) > 0, load(first + 2 * stride)}; }
  INLINE void close(int count, const Journey& journey) const {
    store3(first, stride, {Real(count), select(journey.escaped, 1, 0), journey.signature});
  }

#if TIMED
  INLINE void write(int slot, const Glimpse& seen) const {
    if (slot >= slots) return;
    float* const at = first + (TAPE_HEADER + slot * TAPE_SLOT) * stride;
    store(at, select(seen.hit, seen.order, -1));
    store(at + stride, seen.radius);
    store3(at + 2 * stride, stride, {seen.redshift, seen.emission_cosine, seen.from.azimuth});
    store3(at + 5 * stride, stride, {seen.from.delay, seen.from.across, seen.from.along});
#if POLARIZED
    store3(at + 8 * stride, stride, seen.shares);
#endif
  }
  INLINE Glimpse read(int slot) const {
    const float* const at = first + (TAPE_HEADER + slot * TAPE_SLOT) * stride;
    const Real order = load(at);
    const Vec3 a = load3(at + 2 * stride, stride), b = load3(at + 5 * stride, stride);
    Glimpse seen = {order >= 0, fewest(order >= 0, order), load(at + stride), a.x, a.y};
    seen.from = {a.z, b.x, b.y, b.z};
#if POLARIZED
    seen.shares = load3(at + 8 * stride, stride);
#endif
    return seen;
  }
#endif
};

}  // namespace gpurt
