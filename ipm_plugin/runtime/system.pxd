cdef extern from "system.h" nogil:
    double now "ipm_now"() noexcept
    long atomic_load "ipm_load"(long* at) noexcept
    void atomic_store "ipm_store"(long* at, long value) noexcept
    long atomic_increment "ipm_increment"(long* at) noexcept  # returns the value before
    bint atomic_replace "ipm_replace"(long* at, long old, long value) noexcept
    void prefetch "ipm_prefetch"(const void* at) noexcept
    void wait "ipm_wait"(long turns) noexcept
    void prefer_huge_pages "ipm_prefer_huge_pages"(void* memory, size_t size) noexcept
    void discard "ipm_discard"(void* memory, size_t size) noexcept
    void trim "ipm_trim"() noexcept
