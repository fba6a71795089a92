// Finds the stars of a catalog that lie near some directions.
#pragma once
#include "sky/footprint.h"

namespace gpurt {

constexpr int BLOCK = 8;  // cells a side. The catalog is sorted by block, and then by cell.

// Calls visit(k) for each k from first to end that passes the test. A CPU would often mispredict
// that branch, so it first gathers the answers as bits.
template <class Test, class Visit>
INLINE void for_each_where(int first, int end, const Test& test, const Visit& visit) {
#ifdef ON_DEVICE
  ROLLED for (int k = first; k < end; ++k) {
    if (test(k)) visit(k);
  }
#else
  for (; first < end; first += 32) {
    unsigned passed = 0;
    for (int k = end - first < 32 ? end : first + 32; k-- > first;) passed = 2 * passed + test(k);
    for (; passed; passed &= passed - 1) visit(first + __builtin_ctz(passed));
  }
#endif
}

// A rectangle of the catalog's cells, or of its blocks. The ends are excluded.
struct CellRange {
  int south, north, west, east;

  INLINE int area() const { return (north - south) * (east - west); }
  INLINE CellRange blocks() const {
    return {south / BLOCK, (north + BLOCK - 1) / BLOCK, west / BLOCK, (east + BLOCK - 1) / BLOCK};
  }
  INLINE CellRange within_block(int row, int column) const {
    const auto held = [](int cell, int block) LAMBDA {
      return cell<block * BLOCK ? block * BLOCK : cell>(block + 1) * BLOCK ? (block + 1) * BLOCK
                                                                           : cell;
    };
    return {held(south, row), held(north, row), held(west, column), held(east, column)};
  }
};

// The cells of latitude and longitude that lie within an angle of any wanted lane's direction.
// `sine` is that angle's.
INLINE CellRange cells_in_reach(const StarCatalog& catalog, const SkyCoordinates& at,
                                const Real& sine, const Mask& wanted) {
  const int rows = catalog.cell_rows, columns = 2 * rows;
  const scalar per_radian = rows / PI;
  const Real reach = sine * fma(sine, sine, 1);  // which bounds the angle
  const Real y = (at.latitude + PI / 2) * per_radian, x = (at.longitude + PI) * per_radian;
  const Real half_height = reach * per_radian;
  const Real half_width = half_height / max(at.cos_latitude - reach, TINY);
  const Mask wraps = (x - half_width < 0) | (x + half_width >= columns);
  return {min_over_lanes(wanted, max(y - half_height, 0)),
          rows - min_over_lanes(wanted, max(rows - y - half_height, 0)),
          min_over_lanes(wanted, select(wraps, 0, x - half_width)),
          columns - min_over_lanes(wanted, select(wraps, 0, columns - x - half_width))};
}

// Calls visit(star, lanes) for each star in those cells that some lanes want. meets(centre, radius)
// gives the lanes that may want a star in that ball.
//
// This is packet traversal: the lanes search together, so a star is read once for all of them. They
// pass over each block and cell that none wants. Each meets its stars in the catalog's order.
template <class Meets, class Visit>
INLINE void for_stars_in(const StarCatalog& catalog, const CellRange& all, const Meets& meets,
                         const Visit& visit) {
  const int rows = catalog.cell_rows, count = catalog.star_count;
  // For a square of so many cells a side. Its row and column are counted in such squares.
  const auto meets_square = [&](int row, int column, int side) LAMBDA {
    const float* const cosines = catalog.cell_angles;
    const float* const sines = cosines + 4 * rows;
    const int latitude = (2 * row + 1) * side + rows, longitude = (2 * column + 1) * side;
    const scalar level = cosines[latitude];
    const Vec3 middle = {-level * cosines[longitude], level * sines[longitude], sines[latitude]};
    return any(meets(middle, scalar(0.71) * PI / rows * side));
  };
  const auto lanes_of = [&](int index) LAMBDA {
    const float* const star = catalog.stars + index;
    return meets(Vec3{star[0], star[count], star[2 * count]}, scalar(1e-6));
  };

  const CellRange blocks = all.blocks();
  const bool is_wide = all.area() > 4;
  ROLLED for (int block_row = blocks.south; block_row < blocks.north; ++block_row) {
    const auto meets_block = [&](int block) LAMBDA {
      return !is_wide || meets_square(block_row, block, BLOCK);
    };
    for_each_where(blocks.west, blocks.east, meets_block, [&](int block) LAMBDA {
      const CellRange some = all.within_block(block_row, block);
      ROLLED for (int row = some.south; row < some.north; ++row) {
        int west = some.west, east = some.east;
        if (is_wide) {
          west = some.east, east = some.west;
          ROLLED for (int column = some.west; column < some.east; ++column) {
            const bool met = meets_square(row, column, 1);
            west = met && column < west ? column : west;
            east = met ? column + 1 : east;
          }
        }
        const int* const cells =
            catalog.cells + ((block_row * 2 * rows + block * BLOCK + row % BLOCK) - block) * BLOCK;
        for_each_where(
            cells[west], cells[east], [&](int index) LAMBDA { return any(lanes_of(index)); },
            [&](int index) LAMBDA { visit(index, lanes_of(index)); });
      }
    });
  }
}

}  // namespace gpurt
