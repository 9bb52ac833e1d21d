from ..data.cone_list cimport Cone
from ..runtime.memory cimport Arena
from .blocks cimport ConeBlocks
from .span cimport Pairs, Span


cdef int make_curved_span(Span* span, const Pairs* p, const ConeBlocks* blocks, int first_cone, int end_cone,
                          Arena arena) except -1 nogil
