cdef class Analysis:
    cdef readonly int size
    cdef readonly object order
    cdef readonly double entries, flops, factor_cost, solve_cost
    cdef readonly bint supernodal
    cdef const int[::1] start, neighbour
    cdef int[::1] old, new, parent, below, top

    cdef int renumber(self, int[::1] target, int[::1] work) except -1 nogil
    cdef int build_tree(self, int[::1] shortcut) except -1 nogil
    cdef int postorder(self, int[::1] target, int[::1] subtree, int[::1] cursor) except -1 nogil
    cdef int count_columns(self, int[:, ::1] work) except -1 nogil
    cdef int amalgamate(self, int[:, ::1] work, double[::1] zeros, const unsigned char[::1] weak) except -1 nogil
    cdef int group_columns(self, const signed char[::1] sign, int[:, ::1] work) except -1 nogil
