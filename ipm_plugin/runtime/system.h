/* A monotonic clock, atomic counters and polite waiting, on POSIX and Windows. */
#ifndef IPM_SYSTEM_H
#define IPM_SYSTEM_H

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>

static inline double ipm_now(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}
static inline long ipm_load(long *at) { return InterlockedCompareExchange(at, 0, 0); }
static inline void ipm_store(long *at, long value) { InterlockedExchange(at, value); }
static inline long ipm_increment(long *at) { return InterlockedIncrement(at) - 1; }
static inline int ipm_replace(long *at, long old, long value) {
    return InterlockedCompareExchange(at, value, old) == old;
}
static inline void ipm_yield(void) { SwitchToThread(); }
static inline void ipm_nap(void) { Sleep(1); }
static inline void ipm_prefetch(const void *at) { PreFetchCacheLine(PF_TEMPORAL_LEVEL_1, at); }

#else
#include <sched.h>
#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif
#include <sys/mman.h>
#include <time.h>

static inline double ipm_now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}
static inline long ipm_load(long *at) { return __atomic_load_n(at, __ATOMIC_ACQUIRE); }
static inline void ipm_store(long *at, long value) { __atomic_store_n(at, value, __ATOMIC_RELEASE); }
static inline long ipm_increment(long *at) { return __atomic_fetch_add(at, 1, __ATOMIC_ACQ_REL); }
static inline int ipm_replace(long *at, long old, long value) {
    return __atomic_compare_exchange_n(at, &old, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}
static inline void ipm_yield(void) { sched_yield(); }
static inline void ipm_prefetch(const void *at) { __builtin_prefetch(at); }
static inline void ipm_nap(void) {
    struct timespec t = {0, 100000};
    nanosleep(&t, 0);
}
#endif

/* One turn of a waiting loop: spin at first, then yield the core, then sleep. */
static inline void ipm_wait(long turns) {
    if (turns > 40000) ipm_nap();
    else if (turns > 20000) ipm_yield();
}

/* Asks for huge pages, which spare a large factor most of its page faults. */
static inline void ipm_prefer_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    size_t skipped = 4096 - (size_t)memory % 4096;
    madvise((char *)memory + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
}

/* Gives the system the pages of memory whose contents are not needed. The addresses stay valid. */
static inline void ipm_discard(void *memory, size_t bytes) {
#ifdef MADV_DONTNEED
    size_t page = 65536; /* a multiple of any page size */
    size_t skipped = page - (size_t)memory % page;
    if (bytes > skipped + 16 * page) madvise((char *)memory + skipped, (bytes - skipped) / page * page, MADV_DONTNEED);
#endif
}

/* Gives the system the memory that has been freed. Only glibc would keep it. */
static inline void ipm_trim(void) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

#endif
