/* The kernels of simd_template.h, with the widest vectors that the processor has, chosen at run time. */
#include <stddef.h>

#if defined(__GNUC__)
#define BYTES 16
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")
#else
#define BYTES 0 /* scalars, which the compiler may vectorize */
#define INLINE static __forceinline
#define UNROLLED
#endif

/* A loop of at most four turns, unrolled so that its arrays stay in registers. */
#define EACH(k, count) UNROLLED for (int k = 0; k < (count); k++)

/* Runs a statement with `count` a constant: the lesser of n and 4. */
#define FOR_COUNT(n, statement) do { \
    if ((n) >= 4) { const int count = 4; statement; } \
    else if ((n) == 3) { const int count = 3; statement; } \
    else if ((n) == 2) { const int count = 2; statement; } \
    else { const int count = 1; statement; } \
} while (0)

#define TARGET
#define REAL double
#define NAME(name) name##_64
#include "simd_template.h"
#define REAL float
#define NAME(name) name##_32
#include "simd_template.h"

#if defined(__GNUC__) && defined(__x86_64__)
#undef BYTES
#undef TARGET
#define BYTES 32
#define TARGET __attribute__((target("avx2,fma")))
#define REAL double
#define NAME(name) name##_64_avx2
#include "simd_template.h"
#define REAL float
#define NAME(name) name##_32_avx2
#include "simd_template.h"
#define BEST(name) (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? name##_avx2 : name)
#else
#define BEST(name) name
#endif

/* Calls a kernel on blocks of float if `single`, and else of double. */
#define SIMD(name, single, ...) ((single) ? BEST(name##_32)(__VA_ARGS__) : BEST(name##_64)(__VA_ARGS__))
#define simd_update(single, ...) SIMD(update, single, __VA_ARGS__)
#define simd_eliminate(single, ...) SIMD(eliminate, single, __VA_ARGS__)
#define simd_subtract_product(single, ...) SIMD(subtract_product, single, __VA_ARGS__)
#define simd_subtract_adjoint(single, ...) SIMD(subtract_adjoint, single, __VA_ARGS__)
#define simd_forward(single, ...) SIMD(forward, single, __VA_ARGS__)
#define simd_backward(single, ...) SIMD(backward, single, __VA_ARGS__)
