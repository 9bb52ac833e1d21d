"""Chooses the vector width of the kernels: the widest that the processor has, or that IPM_KERNELS allows."""

import os

cdef extern from "widths.h":
    int widest_supported()

NAMES = "portable", "avx2", "avx512"
SUPPORTED = NAMES[: widest_supported() + 1]


def in_use():
    return NAMES[vector_width]


def use(name):
    """This width, or else the widest that is supported. No solve may be running."""
    global vector_width
    if name not in NAMES:
        raise ValueError(f"IPM_KERNELS must be one of {', '.join(NAMES)}, not {name!r}")
    vector_width = min(NAMES.index(name), widest_supported())


use(os.environ.get("IPM_KERNELS") or NAMES[-1])
