// The CPU half of lanes.h: packs of SIMD lanes.
//
// An RK4 step is one long chain of dependent operations, so a pack holds PARTS independent
// hardware vectors, which the processor overlaps. Contraction is switched off at compile time and
// fma is explicit, so that every lane rounds alike wherever it sits in a pack.
#pragma once
#include "simd/vector.h"

// EACH repeats a statement for every part k. A loop would take twice as long to compile.
// clang-format off
#define PART(n, ...) { constexpr int k = n; __VA_ARGS__; }
#if PARTS == 1
#define EACH(...) PART(0, __VA_ARGS__)
#elif PARTS == 2
#define EACH(...) PART(0, __VA_ARGS__) PART(1, __VA_ARGS__)
#elif PARTS == 4
#define EACH(...) PART(0, __VA_ARGS__) PART(1, __VA_ARGS__) PART(2, __VA_ARGS__) PART(3, __VA_ARGS__)
#endif
#define RETURN_EACH(Type, value) Type result; EACH(result.part[k] = value) return result
#define OPERATOR(Result, Type, op) \
  INLINE Result operator op(const Type& a, const Type& b) { RETURN_EACH(Result, a.part[k] op b.part[k]); }
#define COMPARISON(op, predicate) \
  INLINE Mask operator op(const Real& a, const Real& b) { RETURN_EACH(Mask, COMPARE(a.part[k], op, b.part[k], predicate)); }
// clang-format on

namespace gpurt {

constexpr int LANES = WIDTH * PARTS;

template <class T>
struct Pack {
  typedef typename VectorOf<T>::type Part;
  Part part[PARTS];
  Pack() = default;
  INLINE Pack(T value) { EACH(part[k] = value - Part()); }
};
typedef Pack<scalar> Real;
typedef Pack<int> Int;

typedef Vector Part;
INLINE Part& part(Real& a, int k) { return a.part[k]; }
INLINE const Part& part(const Real& a, int k) { return a.part[k]; }

struct Mask {
  Condition part[PARTS];
  Mask() = default;
  INLINE Mask(bool value) { EACH(part[k] = Condition() - int(value)); }
};

OPERATOR(Real, Real, +)
OPERATOR(Real, Real, -)
OPERATOR(Real, Real, *)
OPERATOR(Real, Real, /)
// Intel's predicates LT_OS, LE_OS, GT_OS, GE_OS and NEQ_UQ: as in C++, only != is true of a NaN.
COMPARISON(<, 1)
COMPARISON(<=, 2)
COMPARISON(>, 14)
COMPARISON(>=, 13)
COMPARISON(!=, 4)
OPERATOR(Mask, Mask, &)
OPERATOR(Mask, Mask, |)
OPERATOR(Int, Int, +)
OPERATOR(Int, Int, -)
OPERATOR(Int, Int, *)
OPERATOR(Int, Int, &)
OPERATOR(Int, Int, |)
OPERATOR(Int, Int, <<)
OPERATOR(Int, Int, >>)
INLINE Real operator-(const Real& a) { RETURN_EACH(Real, -a.part[k]); }
INLINE Mask operator!(const Mask& a) { RETURN_EACH(Mask, ~a.part[k]); }

INLINE Int lane_numbers() {
  Ints first = {};
  FOR_WIDTH first[j] = j;
  RETURN_EACH(Int, first + k * WIDTH);
}
INLINE bool any(const Mask& m) {
  Condition all = {};
  EACH(all |= m.part[k]);
  return any_set(all);
}
INLINE Real select(const Mask& m, const Real& a, const Real& b) {
  RETURN_EACH(Real, blend(m.part[k], a.part[k], b.part[k]));
}
INLINE Real fma(const Real& a, const Real& b, const Real& c) {
  RETURN_EACH(Real, fma(a.part[k], b.part[k], c.part[k]));
}
INLINE Real max(const Real& a, const Real& b) { RETURN_EACH(Real, max(a.part[k], b.part[k])); }
INLINE Real min(const Real& a, const Real& b) { RETURN_EACH(Real, min(a.part[k], b.part[k])); }
INLINE Real sqrt(const Real& a) { RETURN_EACH(Real, sqrt(a.part[k])); }
INLINE Real floor(const Real& a) { RETURN_EACH(Real, floor(a.part[k])); }
INLINE Real abs(const Real& a) { RETURN_EACH(Real, Vector(Flags(a.part[k]) & ~Flags(-Vector()))); }
INLINE Real to_real(const Int& a) { RETURN_EACH(Real, __builtin_convertvector(a.part[k], Vector)); }
INLINE Int to_int(const Real& a) { RETURN_EACH(Int, __builtin_convertvector(a.part[k], Ints)); }
INLINE Int float_bits(const Real& a) {
  RETURN_EACH(Int, Ints(__builtin_convertvector(a.part[k], Floats)));
}
INLINE Real from_bits(const Int& a) {
  RETURN_EACH(Real, __builtin_convertvector(Floats(a.part[k]), Vector));
}
INLINE Int gather(const int* p, const Int& at) { RETURN_EACH(Int, gather_words(p, at.part[k])); }
INLINE Real gather(const float* p, const Int& at) {
  RETURN_EACH(Real, __builtin_convertvector(Floats(gather_words(p, at.part[k])), Vector));
}

// The lanes in the opposite order.
INLINE Real reversed(const Real& a) {
  Real result;
  EACH(result.part[k] = exchanged(a.part[PARTS - 1 - k], WIDTH - 1));
  return result;
}

template <class T>
INLINE Real load(const T* p) {
  Real result;
  EACH(result.part[k] = __builtin_convertvector(load_unaligned(p + k * WIDTH), Vector));
  return result;
}

// p[j / N] for the lanes j from i on, where N is a power of two and i a multiple of LANES.
template <int N>
INLINE Real load_repeated(const scalar* p, int i) {
  static_assert(WIDTH <= 2 * N, "a vector is made of at most two broadcasts");
  Real first, last;
  EACH(first.part[k] = p[unsigned(i + k * WIDTH) / N] - Vector());
  if (WIDTH <= N) return first;
  EACH(last.part[k] = p[unsigned(i + k * WIDTH) / N + 1] - Vector());
  return select(to_real(lane_numbers() & N) > 0, last, first);
}

// Whether each vector's indices lie in a window of WIDTH floats that begins at its first index, and
// ends within so many floats. With vectors of 16 bytes, windows are slower than gathers.
INLINE bool fit_windows(const Int& at, int length) {
  if (VECTOR_BYTES == 16) return false;
  Int first;
  EACH(first.part[k] = at.part[k][0] - Ints());
  const Real offset = to_real(at - first);
  return !any((offset < 0) | (offset >= WIDTH) | (to_real(first) > length - WIDTH));
}

// A gather at such indices is one load and one permutation.
INLINE Real gather_in_windows(const float* p, const Int& at) {
  RETURN_EACH(Real, permuted(__builtin_convertvector(load_unaligned(p + at.part[k][0]), Vector),
                             __builtin_convertvector(at.part[k] - at.part[k][0], Flags)));
}

template <class T, class U>
INLINE void store(T* p, const Pack<U>& a) {
  typedef typename VectorOf<T>::type Stored;
  EACH(store_unaligned(p + k * WIDTH, __builtin_convertvector(a.part[k], Stored)));
}

template <class T, class U>
INLINE void scatter(T* p, const Int& at, const Pack<U>& a) {
  int places[LANES];
  T values[LANES];
  store(places, at);
  store(values, a);
  for (int j = 0; j < LANES; ++j) p[places[j]] = values[j];
}

INLINE int min_over_lanes(const Mask& m, const Real& value) {
  if (!any(m)) return 0;
  const Real counted = select(m, value, 1 << 30);
  Vector least = counted.part[0];
  EACH(least = min(least, counted.part[k]));
  UNROLL
  for (int level = 0; level < __builtin_ctz(WIDTH); ++level)  // a tree reduction
    least = min(least, exchanged(least, 1 << level));
  return int(least[0]);
}

}  // namespace gpurt
