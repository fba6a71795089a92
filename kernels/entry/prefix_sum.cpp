// Entry points for the exclusive prefix sums of some rows of integers, in place. A row's total goes
// after its last value, and into `totals`.
//
// They use neither shared memory nor atomics: each thread scans one chunk of a row, then one thread
// scans each row's chunk sums, and then those are added to their chunks. A CPU takes a whole row as
// one chunk, and needs only the first kernel.
//
// This file is built with one lane, so it is ordinary C++.
#include "params.h"

namespace gpurt {

// Returns the total.
INLINE int scan(int* values, int count) {
  int sum = 0;
  for (int k = 0; k < count; ++k) {
    const int value = values[k];
    values[k] = sum;
    sum += value;
  }
  return sum;
}

INLINE int length_of(const PrefixSum& p) { return p.length ? *p.length : p.max_length; }
INLINE int chunks_a_row(const PrefixSum& p) { return p.max_length / p.chunk + 1; }

// One thread for each chunk of each row.
KERNEL(scan_chunks, PrefixSum, p, PrefixSum, unused) {
  (void)unused;
  const int start = i % chunks_a_row(p) * p.chunk, rest = length_of(p) - start;
  if (rest < 0) return;
  int* const values = p.values + i / chunks_a_row(p) * p.stride + start;
  const int sum = p.chunk_sums[i] = scan(values, rest < p.chunk ? rest : p.chunk);
  if (rest < p.chunk) values[rest] = sum;
  if (chunks_a_row(p) == 1) p.totals[i] = sum;
}

// One thread for each row.
KERNEL(scan_chunk_sums, PrefixSum, p, PrefixSum, unused) {
  (void)unused;
  p.totals[i] = scan(p.chunk_sums + i * chunks_a_row(p), length_of(p) / p.chunk + 1);
}

// One thread for each value of a row, and one for the total.
KERNEL(add_chunk_sums, PrefixSum, p, PrefixSum, unused) {
  (void)unused;
  if (i > length_of(p)) return;
  for (int row = 0; row < p.rows; ++row)
    p.values[row * p.stride + i] += p.chunk_sums[row * chunks_a_row(p) + i / p.chunk];
}

}  // namespace gpurt
