from ...runtime.memory cimport Arena
from ..ordering.plan cimport Plan
from ..ordering.symbolic cimport Tree
from .layout cimport Layout


cdef int* find_runs(const Tree* tree, Layout* layout, const int* panel_of, bint may_scatter, Arena arena,
                    Arena scratch) except NULL nogil
cdef int list_rows(const Plan* plan, Layout* layout, Py_ssize_t* cursor, const int* panel_of, const int* run_of,
                   Arena scratch) except -1 nogil
