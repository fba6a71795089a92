// One hardware vector, from the GCC and Clang vector extensions, and the few operations on it
// that they do not offer: for AVX-512, AVX2, NEON, and in plain code for anything else.
#pragma once

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#elif defined(__AVX2__) && defined(__FMA__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

#if DOUBLE
#define BY_TYPE(for_float, for_double) for_double
#else
#define BY_TYPE(for_float, for_double) for_float
#endif

// GCC takes a second to read immintrin.h, so it is given the built-ins behind the intrinsics.
// Clang's built-ins change from release to release.
#if VECTOR_BYTES > 16 && defined(__clang__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define FOR_WIDTH \
  UNROLL          \
  for (int j = 0; j < WIDTH; ++j)

namespace gpurt {

constexpr int WIDTH = VECTOR_BYTES / sizeof(scalar);

template <class T>
struct VectorOf {
  typedef T type __attribute__((vector_size(WIDTH * sizeof(T))));
};
typedef VectorOf<scalar>::type Vector;
typedef VectorOf<float>::type Floats;
typedef VectorOf<int>::type Ints;
typedef decltype(Vector() < Vector()) Flags;

template <class T>
INLINE typename VectorOf<T>::type load_unaligned(const T* p) {
  typename VectorOf<T>::type value;
  __builtin_memcpy(&value, p, sizeof value);
  return value;
}

template <class V>
INLINE void store_unaligned(void* p, V value) {
  __builtin_memcpy(p, &value, sizeof value);
}

// Lane j of the result is lane from[j] of a.
INLINE Vector permuted(Vector a, Flags from) {
#ifndef __clang__
  return __builtin_shuffle(a, from);
#elif VECTOR_BYTES == 64 && !DOUBLE
  return _mm512_permutexvar_ps(__m512i(from), a);
#elif VECTOR_BYTES == 32 && !DOUBLE
  return _mm256_permutevar8x32_ps(a, __m256i(from));
#else
  Vector result;
  FOR_WIDTH result[j] = a[from[j]];
  return result;
#endif
}

// Lane j changes places with lane j ^ bits.
INLINE Vector exchanged(Vector a, int bits) {
  Flags from = {};
  FOR_WIDTH from[j] = j ^ bits;
  return permuted(a, from);
}

// A Condition is true or false in each lane. AVX-512 has mask registers for that, with a bit for
// each lane, but GCC uses them only when told to. COMPARE also takes the instruction's predicate.
#if VECTOR_BYTES == 64 && !defined(__clang__)
typedef BY_TYPE(unsigned short, unsigned char) Condition;
#define COMPARE(a, op, b, predicate) AVX(cmp, 512_mask)(a, b, predicate, -1, 4)
#else
typedef Flags Condition;
#define COMPARE(a, op, b, predicate) (a op b)
#if VECTOR_BYTES != 32
INLINE Vector blend(Flags m, Vector a, Vector b) {
  return Vector((m & Flags(a)) | (~m & Flags(b)));
}
#endif
#endif

#if VECTOR_BYTES > 16 && defined(__clang__)

#if VECTOR_BYTES == 64
#define AVX(name) BY_TYPE(_mm512_##name##_ps, _mm512_##name##_pd)
INLINE bool any_set(Flags m) { return _mm512_test_epi32_mask(__m512i(m), __m512i(m)); }
#define GATHER(p, at) Ints(_mm512_i32gather_epi32(__m512i(at), p, 4))
#else
#define AVX(name) BY_TYPE(_mm256_##name##_ps, _mm256_##name##_pd)
INLINE bool any_set(Flags m) { return AVX(movemask)(Vector(m)); }
INLINE Vector blend(Flags m, Vector a, Vector b) { return AVX(blendv)(b, a, Vector(m)); }
#define GATHER(p, at) Ints(_mm256_i32gather_epi32(p, __m256i(at), 4))
#endif
INLINE Vector fma(Vector a, Vector b, Vector c) { return AVX(fmadd)(a, b, c); }
INLINE Vector sqrt(Vector a) { return AVX(sqrt)(a); }
INLINE Vector floor(Vector a) { return AVX(floor)(a); }
INLINE Vector max(Vector a, Vector b) { return AVX(max)(a, b); }
INLINE Vector min(Vector a, Vector b) { return AVX(min)(a, b); }

#elif VECTOR_BYTES == 64

// The last arguments of these built-ins select all lanes (-1) and the current rounding mode (4).
#define AVX(name, end) BY_TYPE(__builtin_ia32_##name##ps##end, __builtin_ia32_##name##pd##end)
INLINE bool any_set(Condition m) { return m; }
INLINE Vector blend(Condition m, Vector a, Vector b) { return AVX(blendm, _512_mask)(b, a, m); }
INLINE Vector fma(Vector a, Vector b, Vector c) { return AVX(vfmadd, 512_mask)(a, b, c, -1, 4); }
INLINE Vector sqrt(Vector a) { return AVX(sqrt, 512_mask)(a, a, -1, 4); }
INLINE Vector floor(Vector a) { return AVX(rndscale, _mask)(a, 1, a, -1, 4); }
INLINE Vector max(Vector a, Vector b) { return AVX(max, 512_mask)(a, b, a, -1, 4); }
INLINE Vector min(Vector a, Vector b) { return AVX(min, 512_mask)(a, b, a, -1, 4); }
#define GATHER(p, at) __builtin_ia32_gathersiv16si(Ints(), p, at, -1, 4)

#elif VECTOR_BYTES == 32

#define AVX(name) BY_TYPE(__builtin_ia32_##name##ps256, __builtin_ia32_##name##pd256)
INLINE bool any_set(Flags m) { return AVX(movmsk)(Vector(m)); }
INLINE Vector blend(Flags m, Vector a, Vector b) { return AVX(blendv)(b, a, Vector(m)); }
INLINE Vector fma(Vector a, Vector b, Vector c) { return AVX(vfmadd)(a, b, c); }
INLINE Vector sqrt(Vector a) { return AVX(sqrt)(a); }
INLINE Vector floor(Vector a) { return AVX(round)(a, 1); }
INLINE Vector max(Vector a, Vector b) { return AVX(max)(a, b); }
INLINE Vector min(Vector a, Vector b) { return AVX(min)(a, b); }
#define GATHER(p, at) __builtin_ia32_gathersiv8si(Ints(), p, at, Ints() - 1, 4)

#else

INLINE Vector max(Vector a, Vector b) { return blend(a > b, a, b); }
INLINE Vector min(Vector a, Vector b) { return blend(a < b, a, b); }
#if defined(__aarch64__)
#define NEON(name) BY_TYPE(name##_f32, name##_f64)
INLINE bool any_set(Flags m) { return vmaxvq_u32(uint32x4_t(m)); }
INLINE Vector fma(Vector a, Vector b, Vector c) { return NEON(vfmaq)(c, a, b); }
INLINE Vector sqrt(Vector a) { return NEON(vsqrtq)(a); }
INLINE Vector floor(Vector a) { return NEON(vrndmq)(a); }
#else
INLINE bool any_set(Flags m) {
  bool found = false;
  FOR_WIDTH found |= m[j] != 0;
  return found;
}
INLINE Vector fma(Vector a, Vector b, Vector c) { return a * b + c; }
INLINE Vector sqrt(Vector a) {
  FOR_WIDTH a[j] = BY_TYPE(__builtin_sqrtf, __builtin_sqrt)(a[j]);
  return a;
}
INLINE Vector floor(Vector a) {
  FOR_WIDTH a[j] = BY_TYPE(__builtin_floorf, __builtin_floor)(a[j]);
  return a;
}
#endif

#endif

#if VECTOR_BYTES == 32 && !DOUBLE
#define HAS_GATHER_PAIRS
// p[at] and p[at + 1]. On many processors with AVX2, eight loads of 64 bits beat two gathers.
INLINE void gather_pairs(const float* p, Ints at, Vector& first, Vector& second) {
  typedef double Pairs __attribute__((vector_size(32)));
  typedef double __attribute__((may_alias, aligned(4))) Pair;
  const auto pair = [&](int j)
                        LAMBDA { return *reinterpret_cast<const Pair*>(p + unsigned(at[j])); };
  const Vector a = Vector(Pairs{pair(0), pair(1), pair(4), pair(5)});
  const Vector b = Vector(Pairs{pair(2), pair(3), pair(6), pair(7)});
#ifdef __clang__
  first = _mm256_shuffle_ps(a, b, 0x88), second = _mm256_shuffle_ps(a, b, 0xdd);
#else
  first = __builtin_ia32_shufps256(a, b, 0x88), second = __builtin_ia32_shufps256(a, b, 0xdd);
#endif
}
#elif VECTOR_BYTES == 64 && !DOUBLE
#define HAS_GATHER_PAIRS
// A gather's time goes with its number of elements, so each pair is one element of 64 bits.
INLINE void gather_pairs(const float* p, Ints at, Vector& first, Vector& second) {
  typedef int Half __attribute__((vector_size(32)));
  Half halves[2];
  __builtin_memcpy(halves, &at, sizeof at);
  Ints even = {};
  FOR_WIDTH even[j] = 2 * j;
#ifdef __clang__
  const Vector a = Vector(_mm512_i32gather_pd(__m256i(halves[0]), p, 4));
  const Vector b = Vector(_mm512_i32gather_pd(__m256i(halves[1]), p, 4));
  first = _mm512_permutex2var_ps(a, __m512i(even), b);
  second = _mm512_permutex2var_ps(a, __m512i(even + 1), b);
#else
  typedef double Pairs __attribute__((vector_size(64)));
  const Vector a = Vector(__builtin_ia32_gathersiv8df(Pairs(), p, halves[0], -1, 4));
  const Vector b = Vector(__builtin_ia32_gathersiv8df(Pairs(), p, halves[1], -1, 4));
  first = __builtin_shuffle(a, b, even), second = __builtin_shuffle(a, b, even + 1);
#endif
}
#endif

INLINE Ints gather_words(const void* p, Ints at) {
#if defined(GATHER) && !DOUBLE
  return GATHER(static_cast<const int*>(p), at);
#else
  typedef int __attribute__((may_alias)) Word;
  FOR_WIDTH at[j] = static_cast<const Word*>(p)[at[j]];
  return at;
#endif
}

}  // namespace gpurt
