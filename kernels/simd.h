// The CPU half of lanes.h: packs of SIMD lanes, from the GCC and Clang vector extensions.
//
// An RK4 step is one long chain of dependent operations, so a pack holds PARTS independent
// hardware vectors, which the processor overlaps. Contraction is switched off at compile time and
// mul_add is explicit, so that every lane rounds alike wherever it sits in a pack.
#pragma once

#if defined(__AVX512F__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#define X86(name, type) _mm512_##name##_##type
#elif defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>
#define VECTOR_BYTES 32
#define X86(name, type) _mm256_##name##_##type
#elif defined(__aarch64__)
#include <arm_neon.h>
#define VECTOR_BYTES 16
#else
#define VECTOR_BYTES 16
#endif

#if DOUBLE
#define AVX(name) X86(name, pd)
#define NEON(name) name##_f64
#define MATH(name) __builtin_##name
#else
#define AVX(name) X86(name, ps)
#define NEON(name) name##_f32
#define MATH(name) __builtin_##name##f
#endif

namespace gpurt {

constexpr int WIDTH = VECTOR_BYTES / sizeof(scalar);
constexpr int LANES = WIDTH * PARTS;

template <class T>
struct VectorOf {
  typedef T type __attribute__((vector_size(WIDTH * sizeof(T))));
};
typedef VectorOf<scalar>::type Vector;
typedef VectorOf<float>::type Floats;
typedef VectorOf<int>::type Ints;
typedef decltype(Vector() < Vector()) Flags;

#define FOR_PARTS \
  UNROLL          \
  for (int k = 0; k < PARTS; ++k)
#define FOR_WIDTH \
  UNROLL          \
  for (int j = 0; j < WIDTH; ++j)
#define RETURN_EACH(Type, value)    \
  Type result;                      \
  FOR_PARTS result.part[k] = value; \
  return result
#define OPERATOR(Result, Type, op)                          \
  INLINE Result operator op(const Type& a, const Type& b) { \
    RETURN_EACH(Result, a.part[k] op b.part[k]);            \
  }

// The few operations on one hardware vector that the extensions do not offer.
#if defined(X86)
INLINE Vector fused(Vector a, Vector b, Vector c) { return AVX(fmadd)(a, b, c); }
INLINE Vector square_root(Vector a) { return AVX(sqrt)(a); }
INLINE Vector floored(Vector a) { return AVX(floor)(a); }
INLINE Vector maximum(Vector a, Vector b) { return AVX(max)(a, b); }
INLINE Vector minimum(Vector a, Vector b) { return AVX(min)(a, b); }
#if VECTOR_BYTES == 64
INLINE bool any_set(Flags m) { return _mm512_test_epi32_mask(__m512i(m), __m512i(m)); }
INLINE Vector blend(Flags m, Vector a, Vector b) {
  return Vector((m & Flags(a)) | (~m & Flags(b)));
}
#else
INLINE bool any_set(Flags m) { return AVX(movemask)(Vector(m)); }
INLINE Vector blend(Flags m, Vector a, Vector b) { return AVX(blendv)(b, a, Vector(m)); }
#endif
#else
INLINE Vector blend(Flags m, Vector a, Vector b) {
  return Vector((m & Flags(a)) | (~m & Flags(b)));
}
INLINE Vector maximum(Vector a, Vector b) { return blend(a > b, a, b); }
INLINE Vector minimum(Vector a, Vector b) { return blend(a < b, a, b); }
#if defined(__aarch64__)
INLINE Vector fused(Vector a, Vector b, Vector c) { return NEON(vfmaq)(c, a, b); }
INLINE Vector square_root(Vector a) { return NEON(vsqrtq)(a); }
INLINE Vector floored(Vector a) { return NEON(vrndmq)(a); }
INLINE bool any_set(Flags m) { return vmaxvq_u32(uint32x4_t(m)); }
#else
INLINE Vector fused(Vector a, Vector b, Vector c) { return a * b + c; }
INLINE Vector square_root(Vector a) {
  FOR_WIDTH a[j] = MATH(sqrt)(a[j]);
  return a;
}
INLINE Vector floored(Vector a) {
  FOR_WIDTH a[j] = MATH(floor)(a[j]);
  return a;
}
INLINE bool any_set(Flags m) {
  bool found = false;
  FOR_WIDTH found |= m[j] != 0;
  return found;
}
#endif
#endif

INLINE Ints gather_words(const void* p, Ints at) {
#if VECTOR_BYTES == 64 && !DOUBLE
  return Ints(_mm512_i32gather_epi32(__m512i(at), p, 4));
#elif VECTOR_BYTES == 32 && !DOUBLE
  return Ints(_mm256_i32gather_epi32(static_cast<const int*>(p), __m256i(at), 4));
#else
  typedef int __attribute__((may_alias)) Word;
  FOR_WIDTH at[j] = static_cast<const Word*>(p)[at[j]];
  return at;
#endif
}

template <class T>
struct Pack {
  typedef typename VectorOf<T>::type Part;
  Part part[PARTS];
  Pack() = default;
  INLINE Pack(T value) { FOR_PARTS part[k] = value - Part(); }
};
typedef Pack<scalar> Real;
typedef Pack<int> Int;

struct Mask {
  Flags part[PARTS];
  Mask() = default;
  INLINE Mask(bool value) { FOR_PARTS part[k] = Flags() - int(value); }
};

OPERATOR(Real, Real, +)
OPERATOR(Real, Real, -)
OPERATOR(Real, Real, *)
OPERATOR(Real, Real, /)
OPERATOR(Mask, Real, <)
OPERATOR(Mask, Real, <=)
OPERATOR(Mask, Real, >)
OPERATOR(Mask, Real, >=)
OPERATOR(Mask, Real, !=)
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
  Flags all = {};
  FOR_PARTS all |= m.part[k];
  return any_set(all);
}
INLINE Real select(const Mask& m, const Real& a, const Real& b) {
  RETURN_EACH(Real, blend(m.part[k], a.part[k], b.part[k]));
}
INLINE Real mul_add(const Real& a, const Real& b, const Real& c) {
  RETURN_EACH(Real, fused(a.part[k], b.part[k], c.part[k]));
}
INLINE Real larger(const Real& a, const Real& b) {
  RETURN_EACH(Real, maximum(a.part[k], b.part[k]));
}
INLINE Real smaller(const Real& a, const Real& b) {
  RETURN_EACH(Real, minimum(a.part[k], b.part[k]));
}
INLINE Real root(const Real& a) { RETURN_EACH(Real, square_root(a.part[k])); }
INLINE Real round_down(const Real& a) { RETURN_EACH(Real, floored(a.part[k])); }
INLINE Real magnitude(const Real& a) {
  RETURN_EACH(Real, Vector(Flags(a.part[k]) & ~Flags(-Vector())));
}
INLINE Real to_real(const Int& a) { RETURN_EACH(Real, __builtin_convertvector(a.part[k], Vector)); }
INLINE Int to_int(const Real& a) { RETURN_EACH(Int, __builtin_convertvector(a.part[k], Ints)); }
INLINE Int float_bits(const Real& a) {
  RETURN_EACH(Int, Ints(__builtin_convertvector(a.part[k], Floats)));
}
INLINE Int gather(const int* p, const Int& at) { RETURN_EACH(Int, gather_words(p, at.part[k])); }
INLINE Real gather(const float* p, const Int& at) {
  RETURN_EACH(Real, __builtin_convertvector(Floats(gather_words(p, at.part[k])), Vector));
}

template <class T>
INLINE Real load(const T* p) {
  Real result;
  FOR_PARTS {
    typename VectorOf<T>::type stored;
    __builtin_memcpy(&stored, p + k * WIDTH, sizeof stored);
    result.part[k] = __builtin_convertvector(stored, Vector);
  }
  return result;
}

template <class T, class U>
INLINE void store(T* p, const Pack<U>& a) {
  FOR_PARTS {
    const auto stored = __builtin_convertvector(a.part[k], typename VectorOf<T>::type);
    __builtin_memcpy(p + k * WIDTH, &stored, sizeof stored);
  }
}

INLINE void scatter(float* p, const Int& at, const Real& a) {
  int places[LANES];
  float values[LANES];
  store(places, at);
  store(values, a);
  for (int j = 0; j < LANES; ++j) p[places[j]] = values[j];
}

INLINE void append(int* list, int* count, const Mask& m, const Int& a) {
  if (!any(m)) return;
  int values[LANES], chosen[LANES];
  store(values, a);
  store(chosen, select(m, 1, 0));
  for (int j = 0; j < LANES; ++j) {
    if (chosen[j]) list[(*count)++] = values[j];
  }
}

INLINE int fewest(const Mask& m, const Real& turns) {
  if (!any(m)) return 0;
  const Real counted = select(m, turns, 1 << 30);
  Vector least = counted.part[0];
  FOR_PARTS least = minimum(least, counted.part[k]);
  scalar result = least[0];
  FOR_WIDTH result = least[j] < result ? least[j] : result;
  return int(result);
}

}  // namespace gpurt
