// How many rays a cell needs, from its 3 x 3 probes and the pilot's bounds. `Subdivision`, in
// gpurt/backends/subdivision.py, describes the method.
//
// This is built with one lane, so it is ordinary C++.
#pragma once
#include "integrators/trace_result.h"
#include "subdivision/bounds.h"

namespace gpurt {

constexpr int PROBES = 9, MIDDLE_PROBE = 4;
constexpr scalar WITHOUT_END = 1e30f;  // the rays of a cell that only splitting can mend

// A cell's probes: a row for each channel, and then one of path ids.
struct Probes {
  float* values;
  int channels;

  INLINE float* row(int c) const { return values + c * PROBES; }
  INLINE float* path_ids() const { return row(channels); }
  INLINE scalar brightness(int probe) const {
    float brightest = values[probe];
    ROLLED for (int c = 1; c < channels; ++c) {
      if (row(c)[probe] > brightest) brightest = row(c)[probe];
    }
    return brightest;
  }
};

// The means of 3 x 3 values by Simpson's rule and by the trapezoidal rule.
struct Means {
  scalar simpson, trapezoid;

  template <class Value>
  INLINE explicit Means(const Value& at) {
    const scalar corners = (at(0) + at(2)) + (at(6) + at(8));
    const scalar sides = (at(1) + at(7)) + (at(3) + at(5));
    simpson = (corners + 4 * sides + 16 * at(MIDDLE_PROBE)) * (scalar(1) / 36);
    trapezoid = (corners + 2 * sides + 4 * at(MIDDLE_PROBE)) * (scalar(1) / 16);
  }
};

INLINE Means means_of(const float* row) {
  return Means([&](int probe) LAMBDA { return scalar(row[probe]); });
}

// The typical error of one ray across an edge, over the edge's height. With n it is n^(-3/4) that.
constexpr scalar LATTICE_ERROR = scalar(0.36);

// The rays for a step of that amplitude. Along an edge, errors add up in quadrature.
INLINE scalar rays_for_edge(const Subdivision& s, scalar amplitude, scalar length_in_cells,
                            scalar size) {
  const scalar allowed = s.tolerance / sqrt(max(length_in_cells / 4, 1));
  const scalar ratio = clamp(amplitude * LATTICE_ERROR * size * size / allowed, 1, 1e6f);
  const scalar two_thirds_power = ratio * inverse_cbrt(ratio);
  return max(two_thirds_power * two_thirds_power, s.min_rays * size);
}

// Whether a feature that is smaller than a cell could hold light that matters.
INLINE bool matters(const Subdivision& s, scalar max_radiance, scalar size) {
  return max_radiance * size * size > scalar(0.01) * s.tolerance;
}

// Whether a near camera's solid angle changes too much across that width.
INLINE bool is_wide(const Subdivision& s, const Camera& c, scalar width) {
  return s.is_weighted && width * c.radians_per_rs > scalar(0.05);
}

// The last order that may show in a cell: one that a probe got beyond, or any at all if the
// shadow's edge lies among them.
INLINE int last_order_in(const Subdivision& s, const Camera& c, const float* path_ids, int count) {
  int farthest = 0;
  bool has_captured = false;
  ROLLED for (int probe = 0; probe < count; ++probe) {
    const int id = int(path_ids[probe]), sides = id & (int(PASSED) - 1);
    const int passed = id / int(PASSED) + c.first_order + (!s.is_transparent && sides >= int(HIT));
    const bool is_free = sides < int(CAPTURED);
    has_captured |= !is_free && id >= 0;
    farthest = is_free && passed > farthest ? passed : farthest;
  }
  if (farthest == 0) return 0;
  return has_captured || farthest - 1 > s.last_ring ? s.last_ring : farthest - 1;
}

// What is known of the rays just outside a cell.
enum Surroundings { UNKNOWN, ALIKE, DIFFERENT };

struct Assessment {
  scalar rays;              // 0 if Simpson's rule is good enough
  scalar amplitude;         // by which the light may vary
  bool needs_surroundings;  // before it can be trusted
};

// A `suspect` cell is rough, since a ring may graze it.
INLINE Assessment assess(const Subdivision& s, const View& view, const TreeCell& cell,
                         const Probes& probes, bool suspect, Surroundings surroundings) {
  const scalar size = cell.size, area = size * size, width = size * view.grid.pixel;
  const SquareBounds bounds(s.bounds, view.camera, {cell.x, cell.y}, width);
  const scalar max_radiance = bounds.max_radiance();
  scalar brightness[PROBES], seen = 0;
  bool has_edge = false;
  UNROLL
  for (int probe = 0; probe < PROBES; ++probe) {
    seen = max(brightness[probe] = probes.brightness(probe), seen);
    has_edge |= probe && probes.path_ids()[probe] != probes.path_ids()[0];
  }
  const int ring = bounds.impact < s.rings_within
                       ? last_order_in(s, view.camera, probes.path_ids(), has_edge ? PROBES : 1)
                       : 0;
  scalar ring_width = 0, ring_rays = 0;
  UNROLL
  for (int k = 0; k < 6; ++k) {  // a GPU would copy an argument that it had to index
    if (k == ring) ring_width = s.ring_widths[k], ring_rays = s.ring_rays[k];
  }
  const bool hides = bounds.feature_size < width && matters(s, max_radiance, size);
  // Probes that all fall on one ring may yet miss its bright part.
  const bool rough =
      suspect || has_edge || hides || (2.5f * ring_width < width && matters(s, max_radiance, size));

  const scalar fraction = hides ? 0.5f : 0.25f, length = max(bounds.impact, 0) + 3;
  const scalar amplitude = max(seen, fraction * max_radiance), eddies = s.gas_rays * seen * area;
  if (is_wide(s, view.camera, width) && (rough || seen > 0)) return {WITHOUT_END, amplitude, false};
  if (rough) {
    scalar rays = max(eddies, ring_rays * area), steady = amplitude;
    if (s.spot_width) {
      // A spot lights only a short piece of an edge, and small cells resolve its first image.
      const scalar across = 2 * width * length / s.spot_width;
      const scalar unresolved = ring ? 1 : across / max(bounds.feature_size, across);
      const scalar own = max(seen, fraction * max_radiance * unresolved);
      rays = max(rays, rays_for_edge(s, own, min(length, 8 * s.spot_width) / width, size));
      steady = clamp(seen, fraction * bounds.max_steady_radiance(), bounds.max_steady_radiance());
    }
    return {max(rays, rays_for_edge(s, steady, length / width, size)), amplitude, false};
  }

  const Means of_brightness([&](int probe) LAMBDA { return brightness[probe]; });
  scalar error = abs(of_brightness.simpson - of_brightness.trapezoid);
  ROLLED for (int c = 1; s.watches_channels && c < probes.channels; ++c) {
    const Means means = means_of(probes.row(c));
    error = max(error, abs(means.simpson - means.trapezoid));
  }
  // Along a steep flank, Simpson's rule errs the same way in every cell.
  const scalar slight = s.tolerance * min(3 * width / length, scalar(0.1));
  // Eddies would pass that test more often where they are dim, so they get a lattice instead.
  const bool is_smooth =
      error <= max(s.smooth * brightness[MIDDLE_PROBE], slight / area) || eddies > 0;
  if (!is_smooth || surroundings == DIFFERENT) return {WITHOUT_END, amplitude, false};

  // A curved edge can bulge into the cell between two probes, by about this fraction of it.
  const scalar bulge = width / max(bounds.feature_size, width) / 48;
  if (surroundings == ALIKE || bulge * max_radiance * area <= s.tolerance)
    return {eddies, amplitude, false};
  // A faint picture would be split without end, so a small cell probes round itself instead. This
  // is the bulge of an edge whose radius of curvature is some five cells.
  return {WITHOUT_END, amplitude, bulge < scalar(4e-3)};
}

}  // namespace gpurt
