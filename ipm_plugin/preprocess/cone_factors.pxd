from ..data.cone_list cimport Cone
from ..data.standard_form cimport Form
from ..runtime.memory cimport Arena


cdef struct Tie:
    # The factor of row `tied` is the geometric mean of two others, with the weight `share` on the first.
    int tied, first, second
    double share


cdef int leader(const Cone* cone, int i) noexcept nogil
cdef bint find_tie(const Cone* cone, int row, Tie* tie) noexcept nogil
cdef const Cone* conform(const Form* form, double* factor, Arena arena) except? NULL nogil
