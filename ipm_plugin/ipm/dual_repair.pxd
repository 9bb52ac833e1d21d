from ..data.standard_form cimport Form
from ..kkt.interface cimport KKTSolver
from .context cimport SolveContext
from .variables cimport Iterate


cdef double* repair_dual(const Iterate* it, const Form* form, KKTSolver kkt, SolveContext context) except NULL nogil
