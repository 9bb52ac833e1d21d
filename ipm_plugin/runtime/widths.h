/* How a module finds its kernels. setup.py compiles each `<module>_template.h` once for each vector width, and each
   copy exports a table of functions. */
#ifndef IPM_WIDTHS_H
#define IPM_WIDTHS_H

enum { PORTABLE, AVX2, AVX512 };

#if defined(__GNUC__) && defined(__x86_64__)
static inline int widest_supported(void) {
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return PORTABLE;
    return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") ? AVX512 : AVX2;
}
#else
static inline int widest_supported(void) { return PORTABLE; }
#endif

/* Declares the tables of this name, and the function `<name>_for(width)` that returns one. */
#define TABLES(Type, name) \
    extern const Type name##_portable, name##_avx2, name##_avx512; \
    static inline const Type *name##_for(int width) { \
        return width == AVX512 ? &name##_avx512 : width == AVX2 ? &name##_avx2 : &name##_portable; \
    }

#endif
