from ..data.standard_form cimport Form
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .postsolve cimport PostsolveStack


cdef bint may_pay(const Form* form) noexcept nogil
cdef int presolve(const Form* whole, const unsigned char* stays, Form* reduced, int** kept, PostsolveStack* stack,
                  Arena arena, Resources resources) except -1 nogil
