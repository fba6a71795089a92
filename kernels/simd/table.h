// Linear interpolation in the tables that Python makes (gpurt/physics/table.py). The nodes are the
// floats whose last `shift` bits are zero, so their spacing is nearly logarithmic, and finding an
// index costs one shift.
#pragma once
#include "params.h"
#include "simd/math.h"

namespace gpurt {

// The position of x between two nodes. It serves every row of the table.
struct TablePosition {
  Int node;
  Real fraction;

  INLINE TablePosition(const Table& t, const Real& x) {
    const Int bits = float_bits(clamp(x, t.low, t.high)) - float_bits(t.low);
    node = bits >> t.shift;
    fraction = to_real(bits & ((1 << t.shift) - 1)) * (scalar(1) / (1 << t.shift));
  }
  // The value at the node below x, which is enough where it need not be smooth.
  INLINE Real below(const Table& t, int row) const {
    return gather(t.values + row * t.row_stride, node);
  }
  INLINE Real read(const Table& t, int row) const {
    const auto [below, above] = gather_pair(t.values + row * t.row_stride, node);
    return lerp(below, above, fraction);
  }
  // The table has a row for each channel, or one for all.
  INLINE void read_channels(const Table& t, Real* values) const {
    FOR_CHANNELS values[c] = c && !t.row_stride ? values[0] : read(t, c);
  }
};

INLINE Real lookup(const Table& t, const Real& x, int row = 0) {
  return TablePosition(t, x).read(t, row);
}

}  // namespace gpurt
