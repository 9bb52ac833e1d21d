cdef extern from "widths.h":
    enum:
        PORTABLE

cdef int vector_width  # of the kernels in use, as widths.h numbers them
