from ...runtime.resources cimport Resources
from ..ordering.minimum_degree cimport Graph

cdef enum:
    BORDER = -1


cdef int split(const Graph* graph, const unsigned char* bare, labels, int count, int* block,
               Resources resources) except -1
