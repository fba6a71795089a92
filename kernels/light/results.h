// Writes crossings out for the caller, a row for each quantity, as in gpurt/backends/crossing.py.
#pragma once
#include "light/crossing.h"

namespace gpurt {

enum Quantity { ORDER, RADIUS, AZIMUTH, REDSHIFT, EMISSION_COSINE, QUANTITIES };

struct Results {
  scalar* first;
  int stride;

  // All begin as misses, which have order -1.
  INLINE Results(const Rays& rays, int i) : first(rays.results + i), stride(rays.stride) {
    UNROLL
    for (int k = 0; k < QUANTITIES; ++k)
      store(first + k * stride, k == ORDER ? Real(-1) : not_a_number());
  }

  INLINE void set(Quantity row, const Mask& lanes, const Real& value) const {
    store(first + row * stride, select(lanes, value, load(first + row * stride)));
  }

  template <bool WITH_AZIMUTH>
  INLINE Mask keep(const Mask& lanes, const Crossing<WITH_AZIMUTH>& c) const {
    set(ORDER, lanes, scalar(c.order));
    set(RADIUS, lanes, c.radius());
    if constexpr (WITH_AZIMUTH) set(AZIMUTH, lanes, c.azimuth());
    set(REDSHIFT, lanes, c.redshift);
    set(EMISSION_COSINE, lanes, c.emission_cosine());
    return lanes;
  }
};

}  // namespace gpurt
