# The problem while presolve changes it. A constraint is a variable (index under n) or a row (n + its number).
# A removed entry becomes zero and keeps its place. A row that outgrows its room moves to the end of the storage.

from libc.math cimport fabs

from ..linalg.sparse cimport Matrix
from ..parameters.compiled cimport PRESOLVE
from .postsolve cimport PostsolveStack


cdef struct Presolver:
    PostsolveStack* stack
    Matrix P
    double offset
    int n, size
    int linear  # the cones' rows follow. They hold their variables as equations would, but no rule starts from one.
    bint is_contradicted, may_fill
    Py_ssize_t budget, entries, entry_room, term_room
    # By constraint
    unsigned char* alive
    const unsigned char* stays  # no rule may remove it
    double* cost
    double* low
    double* high
    int* length
    int* curved  # entries left in the variable's column of P
    int* head  # a variable's first entry
    int* row_start
    int* row_end
    int* row_limit  # up to which the row may grow in place
    int* mark
    signed char* easing  # of a cone's row: the sign of a change of its activity that never leaves the cone, or 0
    # The constraints that wait for a visit, in a ring
    int* queue
    unsigned char* queued
    int front, waiting
    # By entry, stored row after row
    double* value
    int* row
    int* column
    int* next  # in the same column


cdef inline double difference(double a, double b) noexcept nogil:
    """a − b, or zero if only rounding is left."""
    return 0 if fabs(a - b) < PRESOLVE.cancellation * fabs(b) else a - b


cdef inline void wake(Presolver* self, int k) noexcept nogil:
    cdef int at = self.front + self.waiting
    if not self.queued[k]:
        self.queue[at - self.size if at >= self.size else at] = k
        self.queued[k] = True
        self.waiting += 1


cdef inline void remove_entry(Presolver* self, int e) noexcept nogil:
    self.value[e] = 0
    self.length[self.row[e]] -= 1
    self.length[self.column[e]] -= 1
    wake(self, self.row[e])
    wake(self, self.column[e])


cdef inline void shift_sides(Presolver* self, int i, double amount) noexcept nogil:
    self.low[i] = difference(self.low[i], amount)
    self.high[i] = difference(self.high[i], amount)


cdef inline void wake_entries(Presolver* self, int k) noexcept nogil:
    """After a constraint's sides changed."""
    cdef int e = self.head[k]
    wake(self, k)
    self.budget -= self.length[k]
    if k >= self.n:
        for e in range(self.row_start[k], self.row_end[k]):
            wake(self, self.column[e])
    while k < self.n and e >= 0:
        wake(self, self.row[e])
        e = self.next[e]
