"""The cones of a problem, and their rows G stacked under A.

Modelling layers write f·g ≥ ‖v‖² as the second-order cone (f + g, f − g, 2v), where a small g is lost beside a large
f. The standard form takes such a pair of rows apart again, into 2f and g. That is exact, and each then gets its own
unit and its own test.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport Matrix, Sparse, allocate_matrix, column_length, to_python, transpose
from ..runtime.memory cimport copy, doubles_of, freeze, ints_of, length_of, new_doubles, new_ints

import numpy as np

from ..errors import fault_at, fault_in
from .cone_types import ExponentialCone, PowerCone, SecondOrderCone, SemidefiniteCone


@cython.final
cdef class ConeList:
    """`rows` is the sum of their sizes."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)

    def __init__(self, tuple cones):
        cdef Py_ssize_t rows = 0
        cdef Cone* cone
        self.cone = <Cone*>self.arena.zeroed((len(cones) + 1) * sizeof(Cone))
        for given in cones:
            cone = self.cone + self.count
            if type(given) is SecondOrderCone:
                cone.kind = SECOND_ORDER
            elif type(given) is ExponentialCone:
                cone.kind = EXPONENTIAL
            elif type(given) is PowerCone:
                cone.kind = POWER
                cone.alpha = given.alpha
            elif type(given) is SemidefiniteCone:
                cone.kind = SEMIDEFINITE
            else:
                complaint = f"is {given!r}, not a SecondOrderCone, ExponentialCone, PowerCone or SemidefiniteCone"
                raise fault_at("cones", (self.count,), complaint)
            cone.start = <int>rows
            cone.size = given.size
            rows += cone.size
            self.count += 1
            if rows >= 2**30:
                raise fault_in("cones", "the sizes of the cones must add up to less than 2³⁰")
        self.rows = <int>rows

    def __len__(self):
        return self.count

    @property
    def starts(self):
        """The first row of each cone, and the end."""
        found = new_ints(NULL, self.count + 1)
        cdef int* start = ints_of(found, self.count + 1)
        cdef int c
        for c in range(self.count):
            start[c] = self.cone[c].start
        start[self.count] = self.rows
        return found

    @property
    def has_matrices(self):
        """Whether any is semidefinite."""
        return has_matrices(self.cone, self.count)

    def matrices(self):
        """The number of each semidefinite cone, and whether it is complex."""
        return [(c, self.cone[c].kind == HERMITIAN) for c in range(self.count) if is_matrix(self.cone + c)]

    def replaced(self, dict parts):
        """The list in which each cone whose number is a key gives way to matrices, each as (size, is_complex)."""
        cdef ConeList found = ConeList.__new__(ConeList)
        cdef Cone* cone
        cdef int c
        found.cone = <Cone*>found.arena.take((self.count + sum(map(len, parts.values())) + 1) * sizeof(Cone))
        for c in range(self.count):
            for part in parts.get(c, [None]):
                cone = found.cone + found.count
                cone[0] = self.cone[c]
                if part:
                    cone.size = part[0]
                    cone.kind = HERMITIAN if part[1] else SEMIDEFINITE
                cone.start = found.rows
                found.rows += cone.size
                found.count += 1
        return found

    def chosen(self, is_kept):
        """The list of the marked cones."""
        cdef ConeList found = copy_of(self.cone, self.count)
        cdef int c
        found.count = 0
        found.rows = 0
        for c in np.flatnonzero(is_kept):
            found.cone[found.count] = self.cone[c]
            found.cone[found.count].start = found.rows
            found.rows += self.cone[c].size
            found.count += 1
        return found

    def turned(self, Sparse G):
        """A list in which the rotated cones are marked, and G with their rows taken apart."""
        cdef ConeList found = copy_of(self.cone, self.count)
        cdef Arena scratch = Arena.__new__(Arena)
        cdef Matrix rows, columns
        cdef bint is_any = False
        cdef int c
        if G.matrix.rows != self.rows:
            raise ValueError("G does not fit the cones")
        transpose(&G.matrix, &rows, scratch)
        for c in range(self.count):
            found.cone[c].partner = find_partner(&rows, found.cone + c)
            if found.cone[c].partner:
                found.cone[c].kind = ROTATED
                is_any = True
        if not is_any:
            return found, G
        take_apart(&rows, found)
        transpose(&rows, &columns, scratch)
        return found, to_python(&columns)

    def turned_slacks(self, s):
        """h or h − Gx, from the user's rows to those of the standard form."""
        return turn(self, s, 1, 1, 0.5, -0.5)

    def users_multipliers(self, w):
        return turn(self, w, 1, 0.5, 1, -0.5)

    def turned_multipliers(self, w):
        return turn(self, w, 0.5, 0.5, 1, -1)


cdef ConeList copy_of(const Cone* cone, int count):
    cdef ConeList found = ConeList.__new__(ConeList)
    found.cone = <Cone*>found.arena.duplicate(cone, count * sizeof(Cone))
    found.count = count
    found.rows = cone[count - 1].start + cone[count - 1].size if count else 0
    return found


cdef object turn(ConeList self, given, double a, double b, double c, double d):
    """Multiplies the two entries of each rotated cone by [[a, b], [c, d]]."""
    result = new_doubles(doubles_of(given, self.rows), self.rows)
    cdef double* v = doubles_of(result, self.rows)
    cdef double first, second
    cdef int k, head
    for k in range(self.count):
        if self.cone[k].partner:
            head = self.cone[k].start
            first = v[head]
            second = v[head + self.cone[k].partner]
            v[head] = a * first + b * second
            v[head + self.cone[k].partner] = c * first + d * second
    return result


cdef int find_partner(const Matrix* rows, const Cone* cone) noexcept nogil:
    """The place in a second-order cone of a row whose entries are the first row's, but for their signs; or 0."""
    cdef int length = column_length(rows, cone.start)
    cdef int head = rows.start[cone.start]
    cdef int k, p, other
    if cone.kind != SECOND_ORDER or cone.size < 3 or not length:
        return 0
    for k in range(1, cone.size):
        if column_length(rows, cone.start + k) != length:
            continue
        other = rows.start[cone.start + k]
        for p in range(length):
            if rows.row[other + p] != rows.row[head + p] or fabs(rows.value[other + p]) != fabs(rows.value[head + p]):
                break
        else:
            return k
    return 0


cdef void take_apart(Matrix* rows, ConeList cones) noexcept:
    """Replaces each pair of rows by their sum and half their difference, and drops the zeros."""
    cdef const Cone* cone
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t i, p, shift
    cdef double head
    for i in range(cones.count):
        cone = cones.cone + i
        if cone.partner:
            shift = rows.start[cone.start + cone.partner] - rows.start[cone.start]
            for p in range(rows.start[cone.start], rows.start[cone.start + 1]):
                head = rows.value[p]
                rows.value[p] = head + rows.value[p + shift]
                rows.value[p + shift] = (head - rows.value[p + shift]) / 2
    for i in range(rows.columns):
        for p in range(first, rows.start[i + 1]):
            rows.row[count] = rows.row[p]
            rows.value[count] = rows.value[p]
            count += rows.value[p] != 0
        first = rows.start[i + 1]
        rows.start[i + 1] = <int>count
    rows.nnz = count


def stacked(Sparse A, Sparse G):
    cdef Arena scratch = Arena.__new__(Arena)
    cdef Matrix both
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t j, p
    if A.matrix.columns != G.matrix.columns or A.matrix.nnz + G.matrix.nnz >= 2**31:
        raise fault_in("G", "A and G must have the same columns, and together under 2³¹ entries")
    if not A.matrix.rows:
        return G
    allocate_matrix(&both, A.matrix.rows + G.matrix.rows, A.matrix.columns, A.matrix.nnz + G.matrix.nnz, scratch)
    for j in range(both.columns):
        for p in range(A.matrix.start[j], A.matrix.start[j + 1]):
            both.row[count] = A.matrix.row[p]
            both.value[count] = A.matrix.value[p]
            count += 1
        for p in range(G.matrix.start[j], G.matrix.start[j + 1]):
            both.row[count] = A.matrix.rows + G.matrix.row[p]
            both.value[count] = G.matrix.value[p]
            count += 1
        both.start[j + 1] = <int>count
    return to_python(&both)


def stacked_sides(lower, upper, h):
    """A cone's rows have h as their upper side, and no lower one."""
    cdef Py_ssize_t constraints = length_of(lower)
    cdef Py_ssize_t size = constraints + length_of(h)
    cdef Py_ssize_t k
    found = new_doubles(NULL, size), new_doubles(NULL, size)
    cdef double* low = doubles_of(found[0], size)
    cdef double* high = doubles_of(found[1], size)
    copy(low, doubles_of(lower, constraints), constraints)
    copy(high, doubles_of(upper, constraints), constraints)
    copy(high + constraints, doubles_of(h, size - constraints), size - constraints)
    for k in range(constraints, size):
        low[k] = -INFINITY
    freeze(found[0])
    freeze(found[1])
    return found
