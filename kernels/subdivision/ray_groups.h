// Subdivision traces its rays in groups of GROUP_RAYS, all in one square of the picture. A group is
// either some of the probes of a cell, or a run of the points of its lattice.
#pragma once
#include "camera/camera.h"

namespace gpurt {

[[maybe_unused]] constexpr int GROUP_RAYS = 8;

// The rows of a batch of groups. The square has that centre and width, in R_S.
enum GroupRow { GROUP_X, GROUP_Y, GROUP_WIDTH, PATTERN, FIRST_RIGHT, FIRST_UP, GROUP_ROWS };

// A positive PATTERN is the spacing 1/n of a lattice of n points. The group's first point is at
// (FIRST_RIGHT, FIRST_UP) in the unit square. Each next is 1/n to the right, and the golden ratio
// up, modulo 1. The other two patterns are probes, in the order of their rows from the bottom up:
enum Pattern {
  BORDER = 0,          // the corners, and the middles of the sides
  SIDE_QUARTERS = -1,  // the points halfway between those
};
constexpr scalar GOLDEN_RATIO = scalar(0.61803398874989485);

// Probe k of a pattern, in quarters of the square's width. Each is a hexadecimal digit, less 2.
INLINE int probe_right(Pattern pattern, int k) {
  return ((pattern == BORDER ? 0x42040420 : 0x31404031) >> 4 * k & 15) - 2;
}
INLINE int probe_up(Pattern pattern, int k) {
  return ((pattern == BORDER ? 0x44422000 : 0x44331100) >> 4 * k & 15) - 2;
}

// Ray k of the groups from that index on. A clockwise disk gets the mirror image of the lattices.
INLINE Point ray_of_group(const Frame& f, const RayBatch& batch, int group, int k) {
  const auto row = [&](GroupRow name)
                       LAMBDA { return load(batch.start + name * batch.group_stride + group); };
  const Real pattern = row(PATTERN), width = row(GROUP_WIDTH);
  const auto offset = [&](const Real& on_lattice, int on_border, int on_sides) LAMBDA {
    const Real probe = select(pattern < 0, 0.25f * on_sides, 0.25f * on_border);
    return select(pattern > 0, on_lattice, probe) * width;
  };
  const Real right = (fma(pattern, k, row(FIRST_RIGHT)) - 0.5f) * f.geometry.camera.rotation_sign;
  const Real up = fract(row(FIRST_UP) + k * GOLDEN_RATIO) - 0.5f;
  const Point step =
      rolled(f.grid, offset(right, probe_right(BORDER, k), probe_right(SIDE_QUARTERS, k)),
             offset(up, probe_up(BORDER, k), probe_up(SIDE_QUARTERS, k)));
  return {row(GROUP_X) + step.x, row(GROUP_Y) + step.y};
}

}  // namespace gpurt
