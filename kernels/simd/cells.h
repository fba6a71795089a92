// Weighted sums over the cells of a grid. A cell is CELL_FLOATS floats in a row, so that each lane
// reads it with one or two wide loads, where a gather for each value would take eight.
#pragma once
#include "simd/lanes.h"

namespace gpurt {

constexpr int CELL_FLOATS = 8;

#if defined(ON_DEVICE) || SCALAR

// Sets `values` to the sum over n of weights[n] times the cell that begins at at + offsets[n].
// Cells of fewer FLOATS need only begin at an even index.
template <int N, int FLOATS = CELL_FLOATS>
INLINE void sum_cells(const float* cells, const Int& at, const int* offsets, const Real* weights,
                      Real* values) {
  struct alignas(2 * FLOATS) Cell {
    float value[FLOATS];
  };
  UNROLL
  for (int n = 0; n < N; ++n) {
    const Cell cell = *reinterpret_cast<const Cell*>(cells + at + offsets[n]);
    UNROLL
    for (int c = 0; c < FLOATS; ++c)
      values[c] = fma(weights[n], Real(cell.value[c]), n ? values[c] : 0);
  }
}

#else

typedef float Cell __attribute__((vector_size(CELL_FLOATS * sizeof(float))));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int CellPicks __attribute__((vector_size(sizeof(Cell))));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, CellPicks{__VA_ARGS__})
#endif

// Transposes an 8 x 8 matrix in three rounds of shuffles.
INLINE void transpose(Cell* rows) {
  Cell pairs[8], quads[8];
  UNROLL
  for (int k = 0; k < 8; k += 2) {
    pairs[k] = SHUFFLE(rows[k], rows[k + 1], 0, 8, 1, 9, 4, 12, 5, 13);
    pairs[k + 1] = SHUFFLE(rows[k], rows[k + 1], 2, 10, 3, 11, 6, 14, 7, 15);
  }
  UNROLL
  for (int n = 0; n < 4; ++n) {
    const int k = n / 2 * 4 + n % 2;
    quads[2 * n] = SHUFFLE(pairs[k], pairs[k + 2], 0, 1, 8, 9, 4, 5, 12, 13);
    quads[2 * n + 1] = SHUFFLE(pairs[k], pairs[k + 2], 2, 3, 10, 11, 6, 7, 14, 15);
  }
  UNROLL
  for (int k = 0; k < 4; ++k) {
    rows[k] = SHUFFLE(quads[k], quads[k + 4], 0, 1, 2, 3, 8, 9, 10, 11);
    rows[k + 4] = SHUFFLE(quads[k], quads[k + 4], 4, 5, 6, 7, 12, 13, 14, 15);
  }
}

// The same on a CPU, which always reads CELL_FLOATS. The lanes are taken eight at a time.
template <int N, int FLOATS = CELL_FLOATS>
INLINE void sum_cells(const float* cells, const Int& at, const int* offsets, const Real* weights,
                      Real* values) {
  constexpr int PADDED = (LANES + 7) / 8 * 8;
  int places[LANES];
  float lane_weights[N][LANES], sums[FLOATS][PADDED];
  store(places, at);
  UNROLL
  for (int n = 0; n < N; ++n) store(lane_weights[n], weights[n]);
  // Otherwise the compiler takes each weight out of its vector by shuffles, and loads are cheaper.
  asm("" : "+m"(places), "+m"(lane_weights));
  for (int first = 0; first < LANES; first += 8) {
    Cell rows[8];
    UNROLL
    for (int k = 0; k < 8; ++k) {
      const int lane = (first + k) % LANES;
      UNROLL
      for (int n = 0; n < N; ++n) {
        Cell cell;
        __builtin_memcpy(&cell, cells + offsets[n] + places[lane], sizeof cell);
        rows[k] = n ? rows[k] + cell * lane_weights[n][lane] : cell * lane_weights[n][lane];
      }
    }
    transpose(rows);
    UNROLL
    for (int c = 0; c < FLOATS; ++c) __builtin_memcpy(sums[c] + first, rows + c, sizeof(Cell));
  }
  UNROLL
  for (int c = 0; c < FLOATS; ++c) values[c] = load(sums[c]);
}

#endif

}  // namespace gpurt
