// Look-up in the tables that Python makes. Their nodes are the floats whose last `shift` bits are
// zero, so the spacing is nearly logarithmic and an index costs one shift.
#pragma once
#include "lanes/functions.h"
#include "params.h"

namespace gpurt {

struct Place {
  Int node;
  Real share;

  INLINE Place(const Table& t, const Real& x) {
    const Int bits = float_bits(clamp(x, t.low, t.high)) - float_bits(t.low);
    node = bits >> t.shift;
    share = to_real(bits & ((1 << t.shift) - 1)) * (scalar(1) / (1 << t.shift));
  }
  INLINE Real read(const Table& t, int channel) const {
    const float* values = t.values + channel * t.size;
    return mix(gather(values, node), gather(values + 1, node), share);
  }
};

INLINE Real look_up(const Table& t, const Real& x, int channel = 0) {
  return Place(t, x).read(t, channel);
}

}  // namespace gpurt
