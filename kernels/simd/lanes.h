// The portability layer: everything that differs between a GPU and a CPU.
//
// The kernels are written over three types: Real, Int and Mask. In a CUDA thread (and in the
// SCALAR build that the benchmark compares with) each is one value. On a CPU each is a pack of
// SIMD lanes, from pack.h. Code that uses them branches only on any(mask), and never lets one
// lane's result depend on its neighbours.
//
// Write literals as integers, as floats (0.5f) or as scalar(...): a bare 0.5 would bring slow
// FP64 instructions into the single-precision GPU kernels.
#pragma once

#if DOUBLE
typedef double scalar;
#else
typedef float scalar;
#endif

// The compilers of CUDA, and of HIP for AMD's GPUs.
#if defined(__CUDACC__) || defined(__HIPCC_RTC__) || defined(__HIPCC__)
#define ON_DEVICE
#endif

// KERNEL(name, A, a, B, b) { ... } defines an entry point whose body runs for the lanes that
// begin at index i, for every i from start to end.
#ifdef ON_DEVICE
#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")
#define LAMBDA
#define BUILTIN(name) ::name
// The launch bounds ask for BLOCKS resident blocks of 128 threads, which caps the registers. HIP
// gives the second number another meaning.
#if defined(__HIPCC_RTC__) || defined(__HIPCC__)
#define LAUNCH_BOUNDS __launch_bounds__(128)
#else
#define LAUNCH_BOUNDS __launch_bounds__(128, BLOCKS)
#endif
#if BATCHED
// One launch serves several frames. Each has its own two arguments, its start and end in `spans`,
// and `blocks` consecutive blocks of threads.
#define KERNEL(name, A, a, B, b)                                                                \
  INLINE void name##_lanes(const A&, const B&, int);                                            \
  extern "C" __global__ void LAUNCH_BOUNDS name(const A* __restrict__ first,                    \
                                                const B* __restrict__ second, const int* spans, \
                                                const unsigned blocks) {                        \
    const int frame = blockIdx.x / blocks;                                                      \
    const int i = spans[2 * frame] + blockIdx.x % blocks * blockDim.x + threadIdx.x;            \
    if (i < spans[2 * frame + 1]) name##_lanes(first[frame], second[frame], i);                 \
  }                                                                                             \
  INLINE void name##_lanes(const A& a, const B& b, const int i)
#else
#define KERNEL(name, A, a, B, b)                                                       \
  INLINE void name##_lanes(const A&, const B&, int);                                   \
  extern "C" __global__ void LAUNCH_BOUNDS name(const A a, const B b, const int start, \
                                                const int end) {                       \
    const int i = start + blockIdx.x * blockDim.x + threadIdx.x;                       \
    if (i < end) name##_lanes(a, b, i);                                                \
  }                                                                                    \
  INLINE void name##_lanes(const A& a, const B& b, const int i)
#endif
#else
#define INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define ROLLED
#define LAMBDA __attribute__((always_inline))
#define BUILTIN(name) __builtin_##name
#ifdef FREESTANDING
#include "simd/freestanding.h"
#endif
#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif
#define KERNEL(name, A, a, B, b)                                          \
  INLINE void name##_lanes(const A&, const B&, int);                      \
  EXPORT void name(const A* first, const B* second, int start, int end) { \
    const A a = *first;                                                   \
    const B b = *second;                                                  \
    for (int i = start; i < end; i += LANES) name##_lanes(a, b, i);       \
  }                                                                       \
  INLINE void name##_lanes(const A& a, const B& b, const int i)
#endif

#if defined(ON_DEVICE) || SCALAR

namespace gpurt {

#if DOUBLE
#define MATH(name) BUILTIN(name)
#else
#define MATH(name) BUILTIN(name##f)
#endif

enum { LANES = 1 };
typedef scalar Real;
typedef int Int;
typedef bool Mask;

// A pack is made of parts, and EACH repeats a statement for every part k.
typedef scalar Part;
#define EACH(...)        \
  {                      \
    constexpr int k = 0; \
    __VA_ARGS__;         \
  }
INLINE Part& part(Real& a, int) { return a; }
INLINE const Part& part(const Real& a, int) { return a; }

INLINE Int lane_numbers() { return 0; }
INLINE bool any(Mask m) { return m; }
INLINE Real select(Mask m, Real a, Real b) { return m ? a : b; }
#if defined(ON_DEVICE) || defined(__FMA__) || defined(__aarch64__)
INLINE Real fma(Real a, Real b, Real c) { return MATH(fma)(a, b, c); }
#else  // fma() would be a slow call into the C library, which a Windows build does not have
INLINE Real fma(Real a, Real b, Real c) { return a * b + c; }
#endif
INLINE Real sqrt(Real a) { return MATH(sqrt)(a); }
INLINE Real floor(Real a) { return MATH(floor)(a); }
INLINE Real abs(Real a) { return MATH(fabs)(a); }
INLINE Real reversed(Real a) { return a; }
INLINE Real to_real(Int a) { return Real(a); }
INLINE Int to_int(Real a) { return Int(a); }
INLINE Real load(const float* p) { return *p; }
INLINE Real load(const double* p) { return Real(*p); }
INLINE Real load(const int* p) { return Real(*p); }
template <int N>
INLINE Real load_repeated(const scalar* p, int i) {
  return p[i / N];
}
INLINE Real gather(const float* p, Int at) { return p[at]; }
INLINE Int gather(const int* p, Int at) { return p[at]; }
INLINE bool fit_windows(Int, int) { return false; }
INLINE Real gather_in_windows(const float* p, Int at) { return p[at]; }
INLINE void store(float* p, Real a) { *p = float(a); }
INLINE void store(double* p, Real a) { *p = a; }
INLINE void store(int* p, Int a) { *p = a; }
INLINE void scatter(int* p, Int at, Int a) { p[at] = a; }
INLINE void scatter(float* p, Int at, Real a) { p[at] = float(a); }

// max and min give b when a is NaN.
#ifdef ON_DEVICE
INLINE Real max(Real a, Real b) { return MATH(fmax)(a, b); }
INLINE Real min(Real a, Real b) { return MATH(fmin)(a, b); }
INLINE Int float_bits(Real a) { return __float_as_int(float(a)); }
INLINE Real from_bits(Int a) { return __int_as_float(a); }
#else
INLINE Real max(Real a, Real b) { return a > b ? a : b; }
INLINE Real min(Real a, Real b) { return a < b ? a : b; }
INLINE Int float_bits(Real a) { return __builtin_bit_cast(int, float(a)); }
INLINE Real from_bits(Int a) { return __builtin_bit_cast(float, a); }
#endif

// The least `value` among the lanes in m, as an int; 0 if m is empty.
INLINE int min_over_lanes(Mask m, Real value) { return m ? int(value) : 0; }

}  // namespace gpurt

#else
#include "simd/pack.h"
#endif

namespace gpurt {

// p[at] and p[at + 1], where `at` is not negative.
struct Pair {
  Real first, second;
};
INLINE Pair gather_pair(const float* p, const Int& at) {
#ifdef HAS_GATHER_PAIRS
  Pair pair;
  EACH(gather_pairs(p, at.part[k], pair.first.part[k], pair.second.part[k]));
  return pair;
#else
  return {gather(p, at), gather(p + 1, at)};
#endif
}

// sum + value * weight. A GPU may pass the values and the partial sums from launch to launch in
// buffers of floats. So it always rounds them to floats, and no sum depends on its launches.
INLINE Real add_weighted(const Real& sum, const Real& value, float weight) {
#ifdef ON_DEVICE
  return fmaf(float(value), weight, float(sum));
#else
  return sum + value * weight;
#endif
}

}  // namespace gpurt
