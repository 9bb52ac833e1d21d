from .exit_reason cimport FAILED, ExitReason
from .run cimport InteriorPoint


cdef int start_cold(InteriorPoint self) except -1 nogil
cdef ExitReason run_loop(InteriorPoint self) except FAILED nogil
