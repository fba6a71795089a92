// Subdivision traces its rays in groups of GROUP_RAYS, all in one square of the picture. A group is
// either some of the probes of a cell, or a run of the points of its lattice. A group's rays take
// neighbouring lanes, since their paths are alike and a pack or a warp waits for its longest.
#pragma once
#include "camera/camera.h"

namespace gpurt {

constexpr int GROUP_RAYS = 8;

// The rows of a batch of groups. The square has that centre and width, in R_S.
enum GroupRow { GROUP_X, GROUP_Y, GROUP_WIDTH, PATTERN, FIRST_RIGHT, FIRST_UP, GROUP_ROWS };

// A positive PATTERN is the spacing 1/n of a lattice of n points. The group's first point is at
// (FIRST_RIGHT, FIRST_UP) in the unit square. Each next is 1/n to the right, and the golden ratio
// up, modulo 1. The other two patterns are probes, in the order of their rows from the bottom up:
enum Pattern {
  BORDER = 0,          // the corners, and the middles of the sides
  SIDE_QUARTERS = -1,  // the points halfway between those
};

// Probe k of a pattern, in quarters of the square's width. Each is a hexadecimal digit, less 2.
INLINE Real probe_right(Pattern pattern, const Int& k) {
  return to_real(Int(pattern == BORDER ? 0x42040420 : 0x31404031) >> 4 * k & 15) - 2;
}
INLINE Real probe_up(Pattern pattern, const Int& k) {
  return to_real(Int(pattern == BORDER ? 0x44422000 : 0x44331100) >> 4 * k & 15) - 2;
}

// The batch's rays from i on. A clockwise disk gets the mirror image of the lattices.
INLINE Point ray_of_group(const Frame& f, const RayBatch& batch, int i) {
  const auto row = [&](GroupRow name) LAMBDA {
    return load_repeated<GROUP_RAYS>(batch.start + name * batch.group_stride, i);
  };
  // Each ray's place in its group, which is a constant if a pack holds whole groups.
  const Int k = (lane_numbers() + (LANES < GROUP_RAYS ? i : 0)) & (GROUP_RAYS - 1);
  const Real pattern = row(PATTERN), width = row(GROUP_WIDTH);
  const auto offset = [&](const Real& lattice, const Real& border, const Real& sides) LAMBDA {
    return select(pattern > 0, lattice, 0.25f * select(pattern < 0, sides, border)) * width;
  };
  const Real right =
      (fma(pattern, to_real(k), row(FIRST_RIGHT)) - 0.5f) * f.geometry.camera.rotation_sign;
  const Real up = fract(row(FIRST_UP) + to_real(k) * GOLDEN_RATIO) - 0.5f;
  const Point step =
      rolled(f.grid, offset(right, probe_right(BORDER, k), probe_right(SIDE_QUARTERS, k)),
             offset(up, probe_up(BORDER, k), probe_up(SIDE_QUARTERS, k)));
  return {row(GROUP_X) + step.x, row(GROUP_Y) + step.y};
}

}  // namespace gpurt
