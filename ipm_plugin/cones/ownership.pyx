"""Chooses how each semidefinite cone is eliminated: in the form whose dense block is smaller.

The *LMI form* eliminates the cone's rows, which ties its variables together. In the *variable form* an entry *owns* a
variable that is in no other entry, and leaves K with it. That ties together the rows that hold those variables, and the
entries that own none.
"""

from libc.math cimport fabs

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport column_length, is_coupled
from ..parameters.compiled cimport MATRICES
from ..runtime.memory cimport Mark


cdef int find_ownership(Ownership* o, const Blocks* blocks, const Surroundings* around, const Matrix* At,
                        Arena arena) except -1 nogil:
    cdef const Matrix* A = around.A
    cdef Py_ssize_t i
    cdef int c
    o.cone_of = arena.ints_filled(A.rows, -1)
    o.owned = arena.ints_filled(A.rows, -1)
    o.coefficient = arena.doubles(A.rows)
    o.is_lmi = <unsigned char*>arena.take(blocks.count)
    o.curvature = arena.doubles(blocks.count)
    cdef Mark mark = arena.top
    for c in range(blocks.count):
        for i in range(blocks.cone[c].size):
            o.cone_of[blocks.cone[c].start - A.columns + i] = c
    find_owners(o, around, arena)
    for c in range(blocks.count):
        o.curvature[c] = settle_curvature(o, blocks.cone + c, around.P, At)
    choose_forms(o, blocks, A, At, arena)
    arena.release(mark)
    return 0


cdef int only_entry(const Ownership* o, const Surroundings* around, int j) noexcept nogil:
    """The place in A of the one entry that may own variable j, or −1."""
    cdef const Matrix* A = around.A
    cdef int found = -1
    cdef int p
    if not around.free[j] or is_coupled(around.P, j):
        return -1
    for p in range(A.start[j], A.start[j + 1]):
        if around.is_transformed[A.row[p]] or (o.cone_of[A.row[p]] >= 0 and found >= 0):
            return -1
        if o.cone_of[A.row[p]] >= 0:
            found = p
    return found if found >= 0 and A.value[found] else -1


cdef int find_owners(Ownership* o, const Surroundings* around, Arena arena) except -1 nogil:
    """A variable with two rows of its own, as in |x| ≤ t, is not owned: its entry then costs one row and not two."""
    cdef const Matrix* A = around.A
    cdef int* entry = arena.ints(A.columns)
    cdef int* candidates = arena.ints_filled(A.rows, 0)
    cdef int j, p, i, own_rows
    for j in range(A.columns):
        entry[j] = only_entry(o, around, j)
        for p in range(A.start[j], A.start[j + 1]):
            candidates[A.row[p]] += entry[j] >= 0
    for j in range(A.columns):
        own_rows = 0
        for p in range(A.start[j], A.start[j + 1]):
            own_rows += o.cone_of[A.row[p]] < 0 and candidates[A.row[p]] == 1
        if entry[j] < 0 or own_rows >= 2:
            continue
        i = A.row[entry[j]]
        if o.owned[i] < 0 or fabs(A.value[entry[j]]) > fabs(o.coefficient[i]):
            o.owned[i] = j
            o.coefficient[i] = A.value[entry[j]]
    return 0


cdef inline double entry_curvature(const Ownership* o, const Matrix* P, Py_ssize_t i) noexcept nogil:
    cdef int j = o.owned[i]
    return P.value[P.start[j]] / o.coefficient[i] ** 2 if j >= 0 and column_length(P, j) else 0


cdef double settle_curvature(Ownership* o, const Cone* cone, const Matrix* P, const Matrix* At) noexcept nogil:
    """Returns p if each entry is a constant or a variable of that curvature. Otherwise no curved variable is owned."""
    cdef Py_ssize_t first = cone.start - At.rows
    cdef double common = 0
    cdef bint is_uniform = True
    cdef Py_ssize_t i
    for i in range(first, first + cone.size):
        if column_length(At, i):
            common = common or entry_curvature(o, P, i)
            is_uniform &= column_length(At, i) == 1 and fabs(entry_curvature(o, P, i) - common) < 1e-10 * common
    if is_uniform:
        return common
    for i in range(first, first + cone.size):
        if entry_curvature(o, P, i):
            o.owned[i] = -1
    return 0


cdef int choose_forms(Ownership* o, const Blocks* blocks, const Matrix* A, const Matrix* At,
                      Arena arena) except -1 nogil:
    cdef int* owner_cone = arena.ints_filled(A.columns, -1)
    cdef double* variables = arena.filled(blocks.count, 0)
    cdef double* rows = arena.filled(blocks.count, 0)
    cdef int i, c
    for i in range(A.rows):
        if o.owned[i] >= 0:
            owner_cone[o.owned[i]] = o.cone_of[i]
        elif o.cone_of[i] >= 0:
            rows[o.cone_of[i]] += 1
    count_nodes(A, o.cone_of, NULL, variables, blocks.count, arena)
    count_nodes(At, owner_cone, o.cone_of, rows, blocks.count, arena)
    for c in range(blocks.count):
        o.is_lmi[c] = variables[c] <= rows[c] or blocks.cone[c].size <= MATRICES.always_lmi
        o.curvature[c] *= not o.is_lmi[c]
    for i in range(A.rows):
        if o.cone_of[i] >= 0 and o.is_lmi[o.cone_of[i]]:
            o.owned[i] = -1
    return 0


cdef int count_nodes(const Matrix* M, const int* cone_of, const int* skipped, double* nodes, int cones,
                     Arena arena) except -1 nogil:
    """Adds to each cone the columns of M that meet it. A column that k cones share counts 1/k for each."""
    cdef int* seen = arena.ints_filled(cones, -1)
    cdef int* met = arena.ints(cones)
    cdef int j, p, c, count
    for j in range(M.columns):
        if skipped and skipped[j] >= 0:
            continue
        count = 0
        for p in range(M.start[j], M.start[j + 1]):
            c = cone_of[M.row[p]]
            if c >= 0 and seen[c] != j:
                seen[c] = j
                met[count] = c
                count += 1
        for p in range(count):
            nodes[met[p]] += 1.0 / count
    return 0
