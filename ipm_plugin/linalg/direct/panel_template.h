/* The dense kernels, in both precisions. */
#include "lanes.h"
#include "panel.h"

/* A tile of an update is three vectors high, and as wide as the registers allow. */
enum { TILE_WIDTH = BYTES == 64 ? 8 : 4, DEEPEST = 128, PACKED_WIDTH = 64 };

/* Runs a statement with `count` a constant: the lesser of n and 4. */
#define FOR_COUNT(n, statement) do { \
    if ((n) >= 4) { const int count = 4; statement; } \
    else if ((n) == 3) { const int count = 3; statement; } \
    else if ((n) == 2) { const int count = 2; statement; } \
    else { const int count = 1; statement; } \
} while (0)

#define REAL double
#define NAME(name) float64_##name
#include "panel_kernels.h"
#define REAL float
#define NAME(name) float32_##name
#include "panel_kernels.h"
