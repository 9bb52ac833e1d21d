"""Gaussian elimination of a sparse matrix of any shape: singletons, then Markowitz's rule, then a dense block.

A column that offers no pivot of at least `least` times its largest entry is left out, so the pivots form a largest
independent set of columns. Among singletons the earlier column wins.
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free, realloc
from libc.string cimport memmove
from scipy.linalg cimport cython_blas as blas

from ...parameters.compiled cimport LU
from ...runtime.memory cimport Arena, Mark, copy, out_of_memory
from ..sparse cimport column_length, norm, transpose

cdef enum:
    GONE = -1  # the length of a row or column that has left the active submatrix
    MOST_REFUSED = 16  # rows without a pivot, after which only columns are searched, since each of those has one
    BLOCK = 32  # dense columns that are eliminated together


cdef struct Vectors:
    # The rows or the columns of the active submatrix, listed by length
    Py_ssize_t* start
    int* length
    int* room
    int* first  # of each length
    int* following
    int* before  # −1 − length at the head of a list
    int left


cdef struct Active:
    Vectors rows, columns
    Pivots* pivots
    double* largest  # of each column
    double* floor  # under which a column is dependent
    double* multiplier  # of each row, in the present step
    int* seen  # 1 for a row with a multiplier, and 2 once the present column has met it
    double entries
    int longest


cdef int make_room(Pool* pool, Py_ssize_t more, Resources resources) except -1 nogil:
    cdef Py_ssize_t room = pool.used + more + pool.used // 2 + 64
    cdef void* grown
    if pool.index and pool.used + more <= pool.room:
        return 0
    resources.reserve(12.0 * room, "the LU factor")
    grown = realloc(pool.value, room * sizeof(double))
    if grown:
        pool.value = <double*>grown
        grown = realloc(pool.index, room * sizeof(int))
    if not grown:
        return out_of_memory(12 * room)
    pool.index = <int*>grown
    pool.room = room
    return 0


cdef void free_pool(Pool* pool) noexcept nogil:
    free(pool.index)
    free(pool.value)
    pool[0] = Pool(index=NULL, value=NULL, used=0, room=0)


cdef int eliminate(const Matrix* B, double least, Pivots* pivots, Resources resources) except -1 nogil:
    cdef Mark mark = resources.scratch.top
    cdef Active a
    cdef Matrix by_rows
    cdef int row = 0
    cdef int column = 0
    cdef int j
    pivots.count = 0
    pivots.lower.used = 0
    pivots.upper.used = 0
    pivots.lower_start[0] = 0
    pivots.upper_start[0] = 0
    a.pivots = pivots
    pivots.work = 10.0 * (B.nnz + B.rows + B.columns)
    a.floor = resources.scratch.doubles(B.columns)
    transpose(B, &by_rows, resources.scratch)
    a.rows.length = lengths(&by_rows, resources.scratch)
    a.columns.length = lengths(B, resources.scratch)
    for j in range(B.columns):
        a.floor[j] = least * norm(B.value + B.start[j], column_length(B, j)) if least else 0
    make_room(&pivots.lower, B.nnz, resources)
    make_room(&pivots.upper, B.nnz, resources)
    take_singletons(&a, B, &by_rows, resources.scratch)
    load_kernel(&a, B, &by_rows, resources)
    while not is_dense(&a) and find_pivot(&a, &row, &column):
        pivot_on(&a, row, column, resources)
    if is_dense(&a):
        eliminate_densely(&a, B.rows, B.columns, resources)
    resources.scratch.release(mark)
    return 0


cdef int* lengths(const Matrix* M, Arena arena) except NULL nogil:
    cdef int* length = arena.ints(M.columns)
    cdef int j
    for j in range(M.columns):
        length[j] = column_length(M, j)
    return length


cdef inline void record(Pivots* pivots, int row, int column, double value) noexcept nogil:
    """Closes a pivot, whose entries of L and U have been appended."""
    cdef int k = pivots.count
    pivots.row[k] = row
    pivots.column[k] = column
    pivots.value[k] = value
    pivots.count = k + 1
    pivots.lower_start[k + 1] = pivots.lower.used
    pivots.upper_start[k + 1] = pivots.upper.used


cdef int take_singletons(Active* a, const Matrix* B, const Matrix* by_rows, Arena arena) except -1 nogil:
    """Column singletons, and then row singletons. Neither changes another entry."""
    cdef int* queue = arena.ints(max(B.rows, B.columns))
    take_singleton_vectors(a, B, by_rows, a.columns.length, a.rows.length, queue, False)
    return take_singleton_vectors(a, by_rows, B, a.rows.length, a.columns.length, queue, True)


cdef int take_singleton_vectors(Active* a, const Matrix* M, const Matrix* across, int* length, int* across_length,
                                int* queue, bint is_row) noexcept nogil:
    """Pivots on each column of M that has one entry left. The rest of that entry's row goes to U, or else to L."""
    cdef Pool* pool = &a.pivots.lower if is_row else &a.pivots.upper
    cdef int done = 0
    cdef int queued = 0
    cdef int j, i, k
    cdef Py_ssize_t p
    cdef double pivot, factor
    for j in range(M.columns):
        queue[queued] = j
        queued += (length[j] == 1)
    while done < queued:
        j = queue[done]
        p = M.start[queue[done]]
        done += 1
        if length[j] != 1:
            continue
        while across_length[M.row[p]] == GONE:
            p += 1
        i = M.row[p]
        pivot = M.value[p]
        if not fabs(pivot) > a.floor[i if is_row else j]:
            continue
        length[j] = GONE
        across_length[i] = GONE
        factor = 1 / pivot if is_row else 1
        for p in range(across.start[i], across.start[i + 1]):
            k = across.row[p]
            if length[k] != GONE:
                append(pool, k, across.value[p] * factor)
                length[k] -= 1
                if length[k] == 1:
                    queue[queued] = k
                    queued += 1
        record(a.pivots, j if is_row else i, i if is_row else j, pivot)
    return 0


cdef int load_kernel(Active* a, const Matrix* B, const Matrix* by_rows, Resources resources) except -1 nogil:
    cdef int j
    a.longest = max(B.rows, B.columns, 1)
    a.entries = 0
    a.largest = resources.scratch.doubles(B.columns)
    a.multiplier = resources.scratch.doubles(B.rows)
    a.seen = resources.scratch.ints_filled(B.rows, 0)
    load_vectors(&a.columns, B, a.rows.length, &a.pivots.columns, a.longest, resources)
    load_vectors(&a.rows, by_rows, a.columns.length, &a.pivots.rows, a.longest, resources)
    for j in range(B.columns):
        if a.columns.length[j] > 0:
            a.largest[j] = norm(a.pivots.columns.value + a.columns.start[j], a.columns.length[j])
            a.floor[j] = max(a.floor[j], a.pivots.dependent * a.largest[j])
            a.entries += a.columns.length[j]
    return 0


cdef int load_vectors(Vectors* vectors, const Matrix* M, const int* across_length, Pool* pool, int longest,
                      Resources resources) except -1 nogil:
    cdef Py_ssize_t p
    cdef int j
    vectors.start = <Py_ssize_t*>resources.scratch.take(M.columns * sizeof(Py_ssize_t))
    vectors.left = 0
    vectors.room = resources.scratch.ints(M.columns)
    vectors.first = resources.scratch.ints_filled(longest + 1, -1)
    vectors.following = resources.scratch.ints(M.columns)
    vectors.before = resources.scratch.ints(M.columns)
    pool.used = 0
    for j in range(M.columns - 1, -1, -1):
        if vectors.length[j] > 0:
            vectors.start[j] = pool.used
            vectors.room[j] = vectors.length[j] + 4
            make_room(pool, vectors.room[j], resources)
            for p in range(M.start[j], M.start[j + 1]):
                if across_length[M.row[p]] != GONE:
                    append(pool, M.row[p], M.value[p])
            pool.used += 4
            enlist(vectors, j)
    return 0


cdef inline void enlist(Vectors* vectors, int k) noexcept nogil:
    cdef int length = vectors.length[k]
    cdef int head = vectors.first[length]
    if length:
        vectors.following[k] = head
        vectors.before[k] = -1 - length
        vectors.first[length] = k
        vectors.left += 1
        if head >= 0:
            vectors.before[head] = k


cdef inline void delist(Vectors* vectors, int k) noexcept nogil:
    cdef int before = vectors.before[k]
    cdef int following = vectors.following[k]
    vectors.left -= 1
    if before < 0:
        vectors.first[-1 - before] = following
    else:
        vectors.following[before] = following
    if following >= 0:
        vectors.before[following] = before


cdef inline Py_ssize_t place_of(const Vectors* vectors, const Pool* pool, int vector, int index) noexcept nogil:
    cdef Py_ssize_t p = vectors.start[vector]
    while pool.index[p] != index:
        p += 1
    return p


cdef inline void remove_at(Vectors* vectors, Pool* pool, int vector, Py_ssize_t p, bint has_values) noexcept nogil:
    vectors.length[vector] -= 1
    pool.index[p] = pool.index[vectors.start[vector] + vectors.length[vector]]
    if has_values:
        pool.value[p] = pool.value[vectors.start[vector] + vectors.length[vector]]


cdef inline int insert(
    Vectors* vectors, Pool* pool, int vector, int index, double value, Resources resources
) except -1 nogil:
    """A full row or column moves to the end of the pool, with twice the room."""
    cdef int length = vectors.length[vector]
    if length == vectors.room[vector]:
        make_room(pool, 2 * length + 4, resources)
        memmove(pool.index + pool.used, pool.index + vectors.start[vector], length * sizeof(int))
        memmove(pool.value + pool.used, pool.value + vectors.start[vector], length * sizeof(double))
        vectors.start[vector] = pool.used
        vectors.room[vector] = 2 * length + 4
        pool.used = pool.used + 2 * length + 4
    pool.index[vectors.start[vector] + length] = index
    pool.value[vectors.start[vector] + length] = value
    vectors.length[vector] = length + 1
    return 0


cdef bint is_dense(const Active* a) noexcept nogil:
    return min(a.rows.left, a.columns.left) >= 64 and a.entries > LU.dense * a.rows.left * a.columns.left


cdef void drop_column(Active* a, int j) noexcept nogil:
    cdef Py_ssize_t p
    cdef int i
    delist(&a.columns, j)
    for p in range(a.columns.start[j], a.columns.start[j] + a.columns.length[j]):
        i = a.pivots.columns.index[p]
        delist(&a.rows, i)
        remove_at(&a.rows, &a.pivots.rows, i, place_of(&a.rows, &a.pivots.rows, i, j), False)
        enlist(&a.rows, i)
    a.entries -= a.columns.length[j]
    a.columns.length[j] = GONE


cdef bint find_pivot(Active* a, int* row, int* column) noexcept nogil:
    """The entry with the least (row length − 1)(column length − 1) of the large ones in a few short vectors."""
    cdef const Pool* columns = &a.pivots.columns
    cdef double best = INFINITY
    cdef double fill, size
    cdef int looked = 0
    cdef int refused = 0
    cdef int length, i, j, following
    cdef Py_ssize_t p
    for length in range(1, a.longest + 1):
        following = a.columns.first[length]
        while following >= 0:
            j = following
            following = a.columns.following[following]
            if not a.largest[j] > a.floor[j]:
                drop_column(a, j)
                continue
            for p in range(a.columns.start[j], a.columns.start[j] + length):
                size = fabs(columns.value[p]) / a.largest[j]
                fill = (length - 1.0) * (a.rows.length[columns.index[p]] - 1) - size / 2
                if fill < best and size >= LU.threshold:
                    best = fill
                    row[0] = columns.index[p]
                    column[0] = j
            looked += 1
            if looked >= LU.searched or best <= (length - 1.0) ** 2:
                return True
        i = a.rows.first[length]
        while i >= 0 and refused < MOST_REFUSED:
            for p in range(a.rows.start[i], a.rows.start[i] + length):
                j = a.pivots.rows.index[p]
                fill = (length - 1.0) * (a.columns.length[j] - 1)
                if fill - 0.5 < best and a.largest[j] > a.floor[j]:
                    size = fabs(columns.value[place_of(&a.columns, columns, j, i)]) / a.largest[j]
                    if size >= LU.threshold and fill - size / 2 < best:
                        best = fill - size / 2
                        row[0] = i
                        column[0] = j
            looked += 1
            refused += best == INFINITY
            i = a.rows.following[i]
            if best < INFINITY and (looked >= LU.searched or best <= length * (length - 1.0)):
                return True
        if not a.columns.left:
            break
    return best < INFINITY


cdef int pivot_on(Active* a, int row, int column, Resources resources) except -1 nogil:
    cdef Pivots* pivots = a.pivots
    cdef Py_ssize_t p = place_of(&a.columns, &pivots.columns, column, row)
    cdef Py_ssize_t first = pivots.lower.used
    cdef double pivot = pivots.columns.value[p]
    cdef double before = pivots.work
    cdef int i, k
    make_room(&pivots.lower, a.columns.length[column], resources)
    make_room(&pivots.upper, a.rows.length[row], resources)
    delist(&a.columns, column)
    for p in range(a.columns.start[column], a.columns.start[column] + a.columns.length[column]):
        i = pivots.columns.index[p]
        delist(&a.rows, i)
        remove_at(&a.rows, &pivots.rows, i, place_of(&a.rows, &pivots.rows, i, column), False)
        if i != row:
            a.multiplier[i] = pivots.columns.value[p] / pivot
            a.seen[i] = 1
            append(&pivots.lower, i, a.multiplier[i])
    for k in range(a.rows.length[row]):
        update_column(a, row, pivots.rows.index[a.rows.start[row] + k], first, resources)
    for p in range(first, pivots.lower.used):
        a.seen[pivots.lower.index[p]] = 0
        enlist(&a.rows, pivots.lower.index[p])
    a.entries -= a.columns.length[column]
    a.rows.length[row] = GONE
    a.columns.length[column] = GONE
    record(pivots, row, column, pivot)
    pivots.work += 150
    return resources.check(pivots.work - before)


cdef int update_column(Active* a, int row, int j, Py_ssize_t first, Resources resources) except -1 nogil:
    """Subtracts a multiple of the pivot's column, whose multipliers start at `first` in L."""
    cdef Pivots* pivots = a.pivots
    cdef Pool* pool = &pivots.columns
    cdef Py_ssize_t p = place_of(&a.columns, pool, j, row)
    cdef Py_ssize_t start = a.columns.start[j]
    cdef double above = pool.value[p]
    cdef double largest = 0
    cdef double value
    cdef int length = a.columns.length[j]
    cdef int i
    delist(&a.columns, j)
    append(&pivots.upper, j, above)
    remove_at(&a.columns, pool, j, p, True)
    for p in range(start + length - 2, start - 1, -1):
        i = pool.index[p]
        value = pool.value[p]
        if a.seen[i]:
            a.seen[i] = 2
            value -= above * a.multiplier[i]
            if fabs(value) <= LU.cancelled * fabs(pool.value[p]):
                remove_at(&a.columns, pool, j, p, True)
                remove_at(&a.rows, &pivots.rows, i, place_of(&a.rows, &pivots.rows, i, j), False)
                continue
            pool.value[p] = value
        largest = max(largest, fabs(value))
    for p in range(first, pivots.lower.used):
        i = pivots.lower.index[p]
        if a.seen[i] == 1:
            value = -above * pivots.lower.value[p]
            insert(&a.columns, pool, j, i, value, resources)
            insert(&a.rows, &pivots.rows, i, j, 0, resources)
            largest = max(largest, fabs(value))
        a.seen[i] = 1
    a.largest[j] = largest
    a.entries = a.entries + a.columns.length[j] - length
    pivots.work += 20 + 3 * (length + pivots.lower.used - first)
    enlist(&a.columns, j)
    return 0


cdef int eliminate_densely(Active* a, int all_rows, int all_columns, Resources resources) except -1 nogil:
    """Blocked LU with row pivoting, which passes over dependent columns."""
    cdef int height = 0
    cdef int width = 0
    cdef int rank = 0
    cdef int block, i, j
    cdef int* rows = resources.scratch.ints(a.rows.left)
    cdef int* columns = resources.scratch.ints(a.columns.left)
    cdef Py_ssize_t p
    resources.reserve(32.0 * a.rows.left * a.columns.left, "the LU factor")
    resources.limit_blas(False)
    cdef double* D = resources.scratch.filled(<Py_ssize_t>a.rows.left * a.columns.left, 0)
    for i in range(all_rows):
        if a.rows.length[i] > 0:
            a.seen[i] = height
            rows[height] = i
            height += 1
    for j in range(all_columns):
        if a.columns.length[j] > 0:
            for p in range(a.columns.start[j], a.columns.start[j] + a.columns.length[j]):
                D[<Py_ssize_t>width * height + a.seen[a.pivots.columns.index[p]]] = a.pivots.columns.value[p]
            columns[width] = j
            width += 1
    for block in range((width + BLOCK - 1) // BLOCK):
        if rank < height:
            rank = eliminate_block(a, D, height, width, rank, block * BLOCK, rows, columns)
            resources.check(2.0 * height * (width - rank))
    for j in range(rank):
        make_room(&a.pivots.lower, height, resources)
        make_room(&a.pivots.upper, rank, resources)
        for p in range(j + 1, height):
            if fabs(D[<Py_ssize_t>j * height + p]) > LU.cancelled / 100:
                append(&a.pivots.lower, rows[p], D[<Py_ssize_t>j * height + p])
        for p in range(j + 1, rank):
            if fabs(D[p * height + j]) > LU.cancelled / 100 * a.largest[columns[p]]:
                append(&a.pivots.upper, columns[p], D[p * height + j])
        record(a.pivots, rows[j], columns[j], D[<Py_ssize_t>j * height + j])
    a.pivots.work += height * <double>width * (20 + 0.03 * rank)
    return 0


cdef int eliminate_block(Active* a, double* D, int height, int width, int rank, int first, int* rows,
                         int* columns) noexcept nogil:
    """Moves the block's independent columns behind the earlier ones, updates the rest, and returns the new rank."""
    cdef Py_ssize_t ld = height
    cdef Py_ssize_t start = rank
    cdef Py_ssize_t end = min(first + BLOCK, width)
    cdef Py_ssize_t i, j, k, best
    cdef double* column
    cdef double one = 1
    cdef double minus_one = -1
    cdef double t
    for j in range(first, end):
        column = D + j * ld
        best = rank
        for k in range(start, rank):
            t = column[k]
            if t:
                for i in range(k + 1, height):
                    column[i] -= t * D[k * ld + i]
        for i in range(rank, height):
            best = i if fabs(column[i]) > fabs(column[best]) else best
        if rank < height and fabs(column[best]) > a.floor[columns[j]]:
            if best != rank:
                for k in range(width):
                    D[k * ld + best], D[k * ld + rank] = D[k * ld + rank], D[k * ld + best]
            for i in range(rank + 1, height):
                column[i] /= column[rank]
            if j != rank:
                copy(D + rank * ld, column, height)
            rows[best], rows[rank] = rows[rank], rows[best]
            columns[rank] = columns[j]
            rank += 1
    cdef int depth = <int>(rank - start)
    cdef int rest = <int>(width - end)
    cdef int below = height - rank
    if depth and rest:
        blas.dtrsm(
            b"L", b"L", b"N", b"U", &depth, &rest, &one, D + start * ld + start, &height, D + end * ld + start, &height
        )
        blas.dgemm(b"N", b"N", &below, &rest, &depth, &minus_one, D + start * ld + rank, &height, D + end * ld + start,
                   &height, &one, D + end * ld + rank, &height)
    return rank
