/* What a template is written in: the vector V of LANES doubles, and the mask M that comparing two of them gives.

   setup.py sets WIDTH and SUFFIX. Without GCC's vector extensions, as with MSVC, a vector is one number. */
#ifndef IPM_LANES_H
#define IPM_LANES_H
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if !defined(__GNUC__) || defined(ONE_LANE)
#define BYTES 0
#elif defined(__x86_64__)
#include <immintrin.h>
#define BYTES WIDTH
#define X86 WIDTH
#else
#define BYTES 16
#endif

#if X86 == 64
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define INTRINSIC(name) _mm512_##name##_pd
#elif X86 == 32
#define TARGET __attribute__((target("avx2,fma")))
#define INTRINSIC(name) _mm256_##name##_pd
#elif X86
#define TARGET
#define INTRINSIC(name) _mm_##name##_pd
#else
#define TARGET
#endif

#define JOINED(a, b) a##_##b
#define JOIN(a, b) JOINED(a, b)
#define EXPORTED(name) JOIN(name, SUFFIX)
#define KERNEL TARGET static

#if BYTES
#define LANES (BYTES / 8)
#define INLINE KERNEL inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 9")
#define PREFETCH(at) __builtin_prefetch(at)
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(4)))
#define ALIGNED __attribute__((aligned(64)))
#define LANE(v, l) (v)[l]
#define NOT(mask) (~(mask))
#else
#define LANES 1
#define INLINE static inline
#define UNROLLED
#define PREFETCH(at) (void)(at)
#define VECTOR(bytes)
#define ALIGNED
#define LANE(v, l) (v)
#define NOT(mask) (!(mask))
#endif

typedef double V VECTOR(BYTES);
typedef int64_t M VECTOR(BYTES);

/* A short loop, unrolled so that its arrays stay in registers. */
#define EACH(k, count) UNROLLED for (int k = 0; k < (count); k++)

/* Runs the statements for each vector from `first` to `end`, with `left` the number of its lanes that are in use. */
#define FOR_VECTORS(k, first, end, ...) do { \
    ptrdiff_t k = (first); \
    for (; k + LANES <= (end); k += LANES) { const int left = LANES; __VA_ARGS__ } \
    if (k < (end)) { const int left = (int)((end) - k); __VA_ARGS__ } \
} while (0)

INLINE V splat(double x) { return x - (V){0}; }

INLINE V lane_numbers(void) {
    V v;
    EACH(l, LANES) LANE(v, l) = l;
    return v;
}

INLINE V pick(M mask, V chosen, V other) {
#if X86 == 32
    return _mm256_blendv_pd(other, chosen, (V)mask);
#elif BYTES
    return (V)((mask & (M)chosen) | (~mask & (M)other));
#else
    return mask ? chosen : other;
#endif
}

INLINE int any(M mask) {
#if X86 == 64
    return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif X86
    return INTRINSIC(movemask)((V)mask) != 0;
#else
    int found = 0;
    EACH(l, LANES) found |= LANE(mask, l) != 0;
    return found;
#endif
}

/* Both give b where a is NaN. */
#if X86
INLINE V most(V a, V b) { return INTRINSIC(max)(a, b); }
INLINE V least(V a, V b) { return INTRINSIC(min)(a, b); }
#else
INLINE V most(V a, V b) { return pick(a > b, a, b); }
INLINE V least(V a, V b) { return pick(a < b, a, b); }
#endif

INLINE V magnitude(V a) {
#if BYTES
    return (V)((M)a & INT64_MAX);
#else
    return fabs(a);
#endif
}

/* The change that brings a product between low and high. It lowers none by more than high. */
INLINE V into_box(V product, double low, double high) {
    return most(least(most(product, splat(low)), splat(high)) - product, splat(-high));
}

INLINE V root(V a) {
#if X86
    return INTRINSIC(sqrt)(a);
#else
    EACH(l, LANES) LANE(a, l) = sqrt(LANE(a, l));
    return a;
#endif
}

#if BYTES
typedef uint64_t Bits VECTOR(BYTES);
#define LOG_2_HIGH 0.693145751953125 /* few enough bits that its products with exponents are exact */
#define LOG_2_LOW 1.42860682030941723212e-6

/* For positive normal numbers. With x = 2^k m and m within a factor of sqrt 2 of 1, log m = 2 atanh t is a series in
   t = (m - 1) / (m + 1). */
INLINE V logarithm(V x) {
    const uint64_t half_root = 0x3fe6a09e667f3bcd, fraction = ((uint64_t)1 << 52) - 1, big = 0x4330000000000000;
    Bits shifted = (Bits)x + (0x3ff0000000000000 - half_root);
    V k = (V)(shifted >> 52 | big) - (0x1p52 + 1023);
    V f = (V)((shifted & fraction) + half_root) - 1;
    V t = f / (2 + f), square = t * t, fourth = square * square;
    V even = splat(2.0 / 21), odd = splat(2.0 / 19);
    EACH(j, 4) {
        even = even * fourth + 2.0 / (17 - 4 * j);
        odd = odd * fourth + 2.0 / (15 - 4 * j);
    }
    V rest = square * (odd + square * even); /* 2 atanh t = 2t + t rest, and 2t = f - t f */
    return k * LOG_2_HIGH + (f - (t * (f - rest) - k * LOG_2_LOW));
}

/* With x = k log 2 + r, Taylor's series in r. The argument is limited to 700 in size. */
INLINE V exponential(V x) {
    x = least(splat(700), most(splat(-700), x));
    V rounded = x * 1.4426950408889634 + 0x1.8p52; /* its last bits hold k */
    V k = rounded - 0x1.8p52;
    V r = x - k * LOG_2_HIGH - k * LOG_2_LOW, square = r * r;
    V even = splat(1.0 / 479001600), odd = splat(1.0 / 6227020800);
    const double factorial[] = {3628800, 40320, 720, 24, 2};
    EACH(j, 5) {
        even = even * square + 1 / factorial[j];
        odd = odd * square + 1 / (factorial[j] * (11 - 2 * j));
    }
    return (1 + (r + square * (even + r * odd))) * (V)(((Bits)rounded + 1023) << 52);
}
#else
INLINE V logarithm(V x) { return log(x); }
INLINE V exponential(V x) { return exp(x); }
#endif

/* log(1 + x). The second term makes up for the rounding of the sum. */
INLINE V logarithm_of_one_plus(V x) {
    V sum = 1 + x;
    return logarithm(sum) + (x - (sum - 1)) / sum;
}

INLINE double total(V a) {
    double found = LANE(a, 0);
    EACH(l, LANES - 1) found += LANE(a, l + 1);
    return found;
}

INLINE double highest(V a) {
    double found = LANE(a, 0);
    EACH(l, LANES - 1) found = LANE(a, l + 1) > found ? LANE(a, l + 1) : found;
    return found;
}

INLINE double lowest(V a) { return -highest(-a); }

/* The lanes from `left` on become `fill`. */
INLINE V padded(V v, int left, double fill) {
    return left == LANES ? v : pick(lane_numbers() < (double)left, v, splat(fill));
}

/* The first `left` lanes from memory, and zeros. */
INLINE V load(const double *from, int left) {
    if (left == LANES) return *(const V *)from;
#if X86 == 64
    return _mm512_maskz_loadu_pd((__mmask8)((1 << left) - 1), from);
#elif X86 == 32
    return _mm256_maskload_pd(from, (__m256i)(lane_numbers() < (double)left));
#else
    V v = splat(0);
    EACH(l, LANES - 1) if (l < left) LANE(v, l) = from[l];
    return v;
#endif
}

INLINE void store(double *to, int left, V v) {
    if (left == LANES) {
        *(V *)to = v;
        return;
    }
#if X86 == 64
    _mm512_mask_storeu_pd(to, (__mmask8)((1 << left) - 1), v);
#else
    EACH(l, LANES - 1) if (l < left) to[l] = LANE(v, l);
#endif
}

/* `load` for a long pass. The processor's own prefetcher loses track of so many arrays. */
INLINE V stream(const double *from, int left) {
    PREFETCH(from + 64);
    return load(from, left);
}

/* from[index], where the indices rise. */
INLINE V gather(const double *from, const int *index, int left) {
    if (index[left - 1] - index[0] == left - 1) return load(from + index[0], left);
    V v = splat(0);
    EACH(l, LANES) if (l < left) LANE(v, l) = from[index[l]];
    return v;
}

/* to[index] += v, where the indices rise. */
INLINE void scatter_add(double *to, const int *index, int left, V v) {
    if (left == LANES && index[LANES - 1] - index[0] == LANES - 1) {
        *(V *)(to + index[0]) += v;
        return;
    }
    EACH(l, LANES) if (l < left) to[index[l]] += LANE(v, l);
}

#endif
