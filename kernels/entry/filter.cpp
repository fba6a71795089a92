// Entry points for operations on planes of light, of which blurs and bloom are made.
// `Compositor`, in gpurt/backends/compositor.py, says what each does.
#include "camera/camera.h"

#define FOR_EACH_PLANE ROLLED for (int plane = 0; plane < pass.planes; ++plane)

namespace gpurt {

// The row of these lanes, counted from the pass's first, and the column of the first lane.
struct Place {
  int row, column;
  INLINE Place(const FilterPass& pass, int i) : row(i / pass.pitch), column(i % pass.pitch) {}

  INLINE float* in(const PlaneView& view, int plane) const {
    return view.values + plane * view.plane + row * view.pitch + column;
  }
  // Lanes beyond the width repeat the last column.
  INLINE Real columns(int width) const { return min(to_real(lane_numbers() + column), width - 1); }
  INLINE Point centre(const Grid& grid, const FilterPass& pass) const {
    return pixel_centre(grid, pass.top + row, columns(grid.width));
  }
};

// The sum of weights[k * weight_stride] * values[k * stride].
INLINE Real weighted_sum(const float* weights, int weight_stride, const float* values, int stride,
                         int count) {
  Real sum = 0;
  for (int k = 0; k < count; ++k)
    sum = fma(weights[k * weight_stride], load(values + k * stride), sum);
  return sum;
}

// Its lanes run over one plane after another, so that the rows that they read stay in the cache.
KERNEL(filter_down, Taps, taps, FilterPass, pass) {
  const int plane = i / (pass.rows * pass.pitch);
  const Place at(pass, i - plane * pass.rows * pass.pitch);
  if (at.column >= pass.target.width) return;
  const int output = pass.top + at.row;
  Place from = at;
  from.row = (taps.first ? taps.first[output] : taps.start + output) - pass.source_top;
  const float* const weights = taps.weights + (taps.first ? output : 0);
  store(at.in(pass.target, plane), weighted_sum(weights, taps.stride, from.in(pass.source, plane),
                                                pass.source.pitch, taps.tap_count));
}

KERNEL(filter_across, Taps, taps, FilterPass, pass) {
  const Place at(pass, i);
  if (at.column >= pass.target.width) return;
  if (!taps.first) {
    FOR_EACH_PLANE {
      const float* const from = at.in(pass.source, plane) + taps.start;
      store(at.in(pass.target, plane), weighted_sum(taps.weights, 1, from, 1, taps.tap_count));
    }
    return;
  }
  const Int first = to_int(load(taps.first + at.column));
  // Where a picture is enlarged, neighbouring lanes read nearly the same columns.
  const bool is_narrow = fit_windows(first, pass.source.width - taps.tap_count);
  FOR_EACH_PLANE {
    const float* const row = at.in(pass.source, plane) - at.column;
    Real sum = 0;
    const auto weight = [&](int k)
                            LAMBDA { return load(taps.weights + k * taps.stride + at.column); };
    int k = 0;
    for (; is_narrow && k < taps.tap_count; ++k)
      sum = fma(weight(k), gather_in_windows(row + k, first), sum);
    for (; k + 1 < taps.tap_count; k += 2) {
      const auto [left, right] = gather_pair(row + k, first);
      sum = fma(weight(k + 1), right, fma(weight(k), left, sum));
    }
    if (k < taps.tap_count) sum = fma(weight(k), gather(row + k, first), sum);
    store(at.in(pass.target, plane), sum);
  }
}

// Writes no pixel beyond the target's width, which other threads may be filling.
KERNEL(paste, View, view, FilterPass, pass) {
  (void)view;
  const Place at(pass, i);
  const int width = pass.target.width;
  if (at.column >= width) return;
  if (!pass.is_turned && at.column + LANES <= width) {
    FOR_EACH_PLANE store(at.in(pass.target, plane), load(at.in(pass.source, plane)));
    return;
  }
  const Int column = to_int(at.columns(width));
  const Int from = pass.is_turned ? (width - 1 - column) * pass.source.pitch + at.row
                                  : column + at.row * pass.source.pitch;
  FOR_EACH_PLANE {
    scatter(at.in(pass.target, plane) - at.column, column,
            gather(pass.source.values + plane * pass.source.plane, from));
  }
}

KERNEL(blend, View, view, FilterPass, pass) {
  const Place at(pass, i);
  if (at.column >= pass.target.width) return;
  Mask changes = true;
  if (pass.only_in_view) {
    const Point p = at.centre(view.grid, pass);
    changes = sight_at(view.camera, p.x, p.y).in_view;
  }
  UNROLL
  for (int plane = 0; plane < SKY + CHANNELS; ++plane) {
    if (plane == pass.planes) break;
    const Real source = load(at.in(pass.source, plane)), other = load(at.in(pass.other, plane));
    const Real sum = fma(other, pass.other_weights[plane], source * pass.source_weights[plane]);
    store(at.in(pass.target, plane), select(changes, sum, source));
  }
}

KERNEL(highlights, View, view, FilterPass, pass) {
  (void)view;
  const Place at(pass, i);
  if (pass.planes > BACKGROUND)
    store(at.in(pass.target, BACKGROUND), load(at.in(pass.source, BACKGROUND)));
  ROLLED for (int first = 0; first < pass.planes; first += SKY) {
    const Vec3 light = load3(at.in(pass.source, first), pass.source.plane);
    const Real fraction = 1 - pass.threshold / max(max_component(light), pass.threshold);
    store3(at.in(pass.target, first), pass.target.plane, light * fraction);
  }
}

KERNEL(times_solid_angle, View, view, FilterPass, pass) {
  const Place at(pass, i);
  const Point p = at.centre(view.grid, pass);
  const Real weight = solid_angle(view.camera, p.x, p.y);
  FOR_EACH_PLANE store(at.in(pass.target, plane), load(at.in(pass.source, plane)) * weight);
}

// The source is a map of longitude and latitude, with a margin of SPHERE_MARGIN texels.
KERNEL(read_sphere, View, view, FilterPass, pass) {
  constexpr int SPHERE_MARGIN = 2;
  const Place at(pass, i);
  const Point p = at.centre(view.grid, pass);
  const Sight sight = sight_at(view.camera, p.x, p.y);
  const Vec3& n = sight.direction;
  const scalar per_radian = (pass.source_rows - 2 * SPHERE_MARGIN) / PI;
  const Real x = fma(atan2(n.x, n.z) + PI, per_radian, SPHERE_MARGIN - 0.5f);
  const Real y = fma(atan2(hypot(n.x, n.z), n.y), per_radian, SPHERE_MARGIN - 0.5f);
  const Int corner = to_int(floor(y)) * pass.source.pitch + to_int(floor(x));
  FOR_EACH_PLANE {
    const float* const upper = pass.source.values + plane * pass.source.plane;
    const float* const lower = upper + pass.source.pitch;
    const Real light =
        lerp(lerp(gather(upper, corner), gather(upper + 1, corner), fract(x)),
             lerp(gather(lower, corner), gather(lower + 1, corner), fract(x)), fract(y));
    store(at.in(pass.target, plane), select(sight.in_view, light, 0));
  }
}

}  // namespace gpurt
