"""Left-looking supernodal L S Lᵀ (S = ±1) on BLAS, in float64 or float32."""

cimport cython
import numpy as np

from libc.math cimport fabs
from libc.string cimport memset

from .blas cimport gemv, real, trsv
from .factor cimport Factor
from .pace cimport pace
from .panel cimport factor_panel, subtract_product
from .symbolic cimport Analysis

cdef enum:
    WIDEST = 256  # wider supernodes are cut into panels, which bounds the unused upper triangle

    SLICE = 10000000  # the least flops that are worth handing to a thread


cdef struct Panel:
    Py_ssize_t values  # where its entries start
    Py_ssize_t rows  # where its rows start; the first `width` are its own columns
    int first, width, height, positive


@cython.final
cdef class Layout:
    """The panels of a factor, and for each the list of earlier panels that update it."""

    cdef Panel* panel
    cdef object storage
    cdef readonly int count, tallest
    cdef readonly Py_ssize_t entries
    cdef int[::1] row, panel_of
    cdef Py_ssize_t[::1] update_start
    cdef int[:, ::1] update  # (source panel, its first row in the target, how many of its rows are in it)

    def __init__(self, Analysis analysis, const signed char[::1] sign):
        cdef int n = analysis.size
        cdef Py_ssize_t[::1] cursor = np.empty(n, np.intp)
        self.storage = np.empty((n + 1) * sizeof(Panel), np.uint8)
        cdef unsigned char[::1] raw = self.storage
        self.panel = <Panel*>&raw[0]
        self.panel_of = np.empty(n, np.intc)
        self.row = np.empty(self.cut_panels(analysis, sign, cursor), np.intc)
        self.list_rows(analysis, cursor)
        self.list_updates()

    cdef Py_ssize_t cut_panels(self, Analysis analysis, const signed char[::1] sign, Py_ssize_t[::1] cursor) except -1:
        cdef int first = 0, j, k, top, pieces, width
        cdef Py_ssize_t rows = 0
        cdef Panel* panel
        while first < analysis.size:
            top = analysis.top[first]
            cursor[top] = rows
            pieces = (top - first) // WIDEST + 1
            width = ((top - first) // pieces + 8) // 8 * 8
            j = first
            while j <= top:
                panel = self.panel + self.count
                panel.first, panel.width, panel.positive = j, min(width, top + 1 - j), 0
                panel.height = top + 1 - j + analysis.below[top]
                panel.values, panel.rows = self.entries, rows + j - first
                for k in range(j, j + panel.width):
                    self.panel_of[k] = self.count
                    panel.positive += sign[k] > 0
                self.entries += <Py_ssize_t>panel.width * panel.height
                self.tallest = max(self.tallest, panel.height)
                self.count += 1
                j += panel.width
            rows += top + 1 - first + analysis.below[top]
            first = top + 1
        return rows

    cdef int list_rows(self, Analysis analysis, Py_ssize_t[::1] cursor) except -1:
        cdef int[::1] seen = np.full(analysis.size, -1, np.intc)
        cdef int i, top
        cdef Py_ssize_t p
        with nogil:
            for i in range(analysis.size):
                self.row[cursor[analysis.top[i]]] = i
                cursor[analysis.top[i]] += 1
                for p in range(analysis.start[analysis.old[i]], analysis.start[analysis.old[i] + 1]):
                    top = analysis.top[analysis.new[analysis.neighbour[p]]]
                    while top < i and seen[top] != i:
                        seen[top] = i
                        self.row[cursor[top]] = i
                        cursor[top] += 1
                        top = analysis.parent[top]
        return 0

    def tasks(self, int threads):
        """Ranges of panels, each needing only earlier ones: whole subtrees, heaviest first, then the top in slices."""
        cdef double[::1] work = np.zeros(self.count + 1)  # of each panel's subtree
        cdef int[::1] first = np.arange(self.count + 1, dtype=np.intc)
        cdef Panel* panel
        cdef int j, up, end
        for j in range(self.count):
            panel = self.panel + j
            up = self.panel_of[self.row[panel.rows + panel.width]] if panel.height > panel.width else self.count
            work[j] += 4000 + (panel.width + 30.0) * panel.height * panel.height
            work[up] += work[j]
            first[up] = min(first[up], first[j])
        cdef double most = work[self.count] / (2 * threads), total
        independent, top, j = [], [], self.count - 1
        while j >= 0:
            end, total = j + 1, 0
            if work[j] > most:
                while j >= 0 and work[j] > most and total < SLICE:
                    panel = self.panel + j
                    total, j = total + <double>panel.width * panel.height * panel.height, j - 1
                top.append((j + 1, end))
            else:
                while j >= 0 and work[j] <= most and total < most / 4:
                    total, j = total + work[j], first[j] - 1
                independent.append((total, j + 1, end))
        return [task[1:] for task in sorted(independent, reverse=True)] + top[::-1]

    cdef int list_updates(self) except -1:
        cdef Py_ssize_t[::1] start = np.zeros(self.count + 2, np.intp)
        cdef int filling, source, target, first, end
        cdef Panel* panel
        cdef Py_ssize_t at
        for filling in range(2):
            for source in range(self.count):
                panel = self.panel + source
                end = panel.width
                while end < panel.height:
                    first, target = end, self.panel_of[self.row[panel.rows + end]]
                    while end < panel.height and self.panel_of[self.row[panel.rows + end]] == target:
                        end += 1
                    if filling:
                        at = start[target + 1]
                        self.update[at, 0], self.update[at, 1], self.update[at, 2] = source, first, end - first
                    start[target + 2 - filling] += 1
            if not filling:
                for target in range(self.count):
                    start[target + 2] += start[target + 1]
                self.update = np.empty((start[self.count + 1], 3), np.intc)
        self.update_start = start
        return 0


@cython.final
cdef class Supernodal(Factor):
    """`dtype` is the precision of the factor; values and right-hand sides are float64 either way."""

    cdef readonly Layout layout
    cdef bint single
    cdef double[::1] entry64, inverse64, work64
    cdef float[::1] entry32, inverse32, work32, b32

    def __init__(self, Analysis analysis, sign, dtype=np.float64):
        Factor.__init__(self, analysis.lower_pattern(), np.take(sign, analysis.order))
        self.layout = Layout(analysis, self.sign)
        self.single = dtype == np.float32
        entry, inverse, work = [np.empty(k + 1, dtype) for k in (self.layout.entries, self.size, self.layout.tallest)]
        if self.single:
            self.entry32, self.inverse32, self.work32, self.b32 = entry, inverse, work, np.empty(self.size + 1, dtype)
        else:
            self.entry64, self.inverse64, self.work64 = entry, inverse, work

    def factor(self, const double[::1] values):
        return self.factor_panels(values, 0, self.layout.count)

    def factor_panels(self, const double[::1] values, int first, int end, wait=None):
        """Factors a range of panels. `wait(k)` returns, once an earlier panel k is done, the end of k's range."""
        cdef Py_ssize_t room = (<Py_ssize_t>self.layout.tallest + 1) * min(self.layout.tallest + 1, WIDEST + 1)
        cdef int[::1] position = np.empty(self.size, np.intc), target = np.empty(self.layout.tallest, np.intc)
        cdef double[::1] work = np.empty(room + WIDEST)
        cdef int j, replaced = 0
        cdef double pending = 0
        with nogil:
            for j in range(first, end):
                if not replaced:
                    self.first_replaced = self.layout.panel[j].first + self.layout.panel[j].width - 1
                if self.single:
                    replaced += factor_one(self, j, values, &self.entry32[0], &self.inverse32[0],
                                           <float*>&work[0], position, target, &pending, first, wait)
                else:
                    replaced += factor_one(self, j, values, &self.entry64[0], &self.inverse64[0],
                                           &work[0], position, target, &pending, first, wait)
        return replaced

    cdef int substitute(self, double[::1] b) except -1 nogil:
        cdef Py_ssize_t j
        cdef double largest = 1e-300
        if self.size == 0:
            return 0
        if not self.single:
            return solve_panels(self, &self.entry64[0], &self.inverse64[0], &self.work64[0], &b[0])
        for j in range(self.size):  # brings b into float32's range
            largest = max(largest, fabs(b[j]))
        for j in range(self.size):
            self.b32[j] = <float>(b[j] / largest)
        solve_panels(self, &self.entry32[0], &self.inverse32[0], &self.work32[0], &self.b32[0])
        for j in range(self.size):
            b[j] = self.b32[j] * largest
        return 0


cdef int wait_for(wait, int panel) except -1 with gil:
    return wait(panel)


cdef int factor_one(Supernodal self, int index, const double[::1] values, real* entries, real* inverse,
                    real* work, int[::1] position, int[::1] target, double* pending, int own, wait) except -1 nogil:
    cdef Panel* panel = self.layout.panel + index
    cdef Panel* source
    cdef real* block = entries + panel.values
    cdef real* peak = work  # each diagonal's largest size so far: the scale of its rounding error
    cdef Py_ssize_t i, j, p, ld = panel.height
    cdef int first, width, height, ready = 0
    for i in range(panel.height):
        position[self.layout.row[panel.rows + i]] = <int>i
    memset(block, 0, ld * panel.width * sizeof(real))
    for j in range(panel.width):
        for p in range(self.start[panel.first + j], self.start[panel.first + j + 1]):
            block[j * ld + position[self.row[p]]] = <real>values[p]
        peak[j] = <real>fabs(block[j * ld + j])
    for p in range(self.layout.update_start[index], self.layout.update_start[index + 1]):
        if ready <= self.layout.update[p, 0] < own:
            ready = wait_for(wait, self.layout.update[p, 0])
        source = self.layout.panel + self.layout.update[p, 0]
        first, width = self.layout.update[p, 1], self.layout.update[p, 2]
        height = source.height - first
        for i in range(height):
            target[i] = position[self.layout.row[source.rows + first + i]]
        apply_update(source, entries + source.values + first, height, width, &target[0], block, ld, work + WIDEST)
        pace(pending, (2.0 * source.width + 40) * height * width)
        for i in range(width):
            j = target[i]
            peak[j] = max(peak[j], <real>fabs(block[j * ld + j]))
    pace(pending, (panel.width + 40.0) * panel.width * panel.height + 4000)
    return factor_panel(panel.height, panel.width, panel.positive, block, panel.height, peak, inverse + panel.first)


cdef inline void apply_update(Panel* source, real* a, int height, int width, int* target, real* block,
                              Py_ssize_t ld, real* product) noexcept nogil:
    """block[target, target[:width]] −= A S A[:width]ᵀ."""
    cdef Py_ssize_t i, j, k
    cdef real* column
    cdef real* term
    cdef real t
    if source.width == 1 or <Py_ssize_t>source.width * width * height < 100:
        for k in range(source.width):
            term = a + k * source.height
            for j in range(width):
                column = block + target[j] * ld
                t = term[j] if k < source.positive else -term[j]
                for i in range(j, height):
                    column[target[i]] -= t * term[i]
    elif target[height - 1] - target[0] == height - 1:
        subtract_product(height, width, source.width, source.positive, a, source.height, <real>1,
                         block + target[0] * (ld + 1), <int>ld)
    else:
        subtract_product(height, width, source.width, source.positive, a, source.height, <real>0, product, height)
        for j in range(width):
            column, term = block + target[j] * ld, product + j * height
            for i in range(j, height):
                column[target[i]] += term[i]


cdef int solve_panels(Supernodal self, real* entries, real* inverse, real* work, real* b) except -1 nogil:
    cdef Py_ssize_t index, j
    cdef Panel* panel
    for index in range(self.layout.count):
        panel = self.layout.panel + index
        forward(panel, entries + panel.values, inverse + panel.first, &self.layout.row[panel.rows], work, b)
    for j in range(self.size):
        b[j] *= self.sign[j]
    for index in range(self.layout.count - 1, -1, -1):
        panel = self.layout.panel + index
        backward(panel, entries + panel.values, inverse + panel.first, &self.layout.row[panel.rows], work, b)
    return 0


cdef inline bint is_small(Panel* panel) noexcept nogil:
    return panel.width == 1 or <Py_ssize_t>panel.width * panel.height < 100


cdef inline void forward(Panel* panel, real* a, real* inverse, int* row, real* work, real* b) noexcept nogil:
    cdef Py_ssize_t i, j, ld = panel.height, width = panel.width, end = ld if is_small(panel) else width
    cdef real* x = b + panel.first
    cdef real t
    if width > 32:
        trsv(b"N", panel.width, a, panel.height, x)
    else:
        for j in range(width):
            t = x[j] * inverse[j]
            x[j] = t
            for i in range(j + 1, end):
                b[row[i]] -= t * a[j * ld + i]
    if end < ld:
        gemv(b"N", <int>(ld - width), panel.width, <real>1, a + width, panel.height, x, <real>0, work)
        for i in range(width, ld):
            b[row[i]] -= work[i - width]


cdef inline void backward(Panel* panel, real* a, real* inverse, int* row, real* work, real* b) noexcept nogil:
    cdef Py_ssize_t i, j, ld = panel.height, width = panel.width, end = ld if is_small(panel) else width
    cdef real* x = b + panel.first
    cdef real t
    if end < ld:
        for i in range(width, ld):
            work[i - width] = b[row[i]]
        gemv(b"T", <int>(ld - width), panel.width, <real>-1, a + width, panel.height, work, <real>1, x)
    if width > 32:
        trsv(b"T", panel.width, a, panel.height, x)
    else:
        for j in range(width - 1, -1, -1):
            t = x[j]
            for i in range(end - 1, j, -1):
                t -= a[j * ld + i] * b[row[i]]
            x[j] = t * inverse[j]
