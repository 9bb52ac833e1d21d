"""The kernels of second_order_kernels.h with one lane, for cones that would leave most lanes empty."""

from ..runtime.widths cimport vector_width


cdef extern from "second_order.h" nogil:
    const ConeOperations* long_cone_operations_for(int width) noexcept


cdef const ConeOperations* long_operations() noexcept nogil:
    return long_cone_operations_for(vector_width)
