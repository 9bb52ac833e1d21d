"""The pattern of K once its semidefinite cones are eliminated. schur.pyx has the algebra."""

from libc.limits cimport INT_MAX

from ..linalg.hermitian cimport triangle
from ..linalg.sparse cimport allocate_matrix, append, column_length, end_column, transpose
from ..linalg.symmetric cimport Submatrix
from ..runtime.memory cimport out_of_memory
from ..runtime.resources cimport current_resources
from .matrix_scaling cimport shape_of
from .ownership cimport find_ownership
from .schur_block cimport block_room, plan_block


cdef int declare_schur(Blocks* blocks, const Surroundings* around, Arena arena) except -1 nogil:
    cdef const Matrix* A = around.A
    cdef SchurState* state = <SchurState*>arena.zeroed(sizeof(SchurState))
    cdef Matrix At
    cdef int c
    blocks.state = state
    transpose(A, &At, arena)
    find_ownership(&state.ownership, blocks, around, &At, arena)
    mark_gone(blocks, &state.ownership, A, around.is_gone)
    state.cone = <Eliminated*>arena.zeroed(blocks.count * sizeof(Eliminated))
    state.rows = arena.doubles(A.rows)
    cdef int* place = arena.ints_filled(A.columns + A.rows, -1)
    for c in range(blocks.count):
        plan_cone(blocks, c, A, &At, place, arena)
    allocate_work(blocks, arena)
    reduce_rows(state, A, around.is_gone, arena)
    join_blocks(blocks, around.P, 0, A.columns, &blocks.piece[0], arena)
    join_blocks(blocks, NULL, A.columns, A.rows, &blocks.piece[1], arena)
    empty_matrix(&state.flat, A.columns, A.columns, 0, arena)
    for _ in range(A.columns):
        end_column(&state.flat)
    around.P[0] = state.flat
    around.A[0] = state.reduced
    return 0


cdef void mark_block_nodes(const Blocks* blocks, unsigned char* mark, bint value) noexcept nogil:
    cdef const SchurBlock* block
    cdef int c, k
    for c in range(blocks.count):
        block = &(<SchurState*>blocks.state).cone[c].block
        for k in range(block.B.columns):
            mark[block.node[k]] = value


cdef bint prefer_accuracy(const Blocks* blocks) noexcept nogil:
    """From the next factorization on, the blocks are Gram matrices where that is affordable. False if none changes."""
    cdef SchurBlock* block
    cdef bint is_any = False
    cdef int c
    for c in range(blocks.count):
        block = &(<SchurState*>blocks.state).cone[c].block
        is_any |= block.may_be_gram and not block.is_gram
        block.is_gram = block.may_be_gram
    return is_any


cdef int empty_matrix(Matrix* M, int rows, int columns, Py_ssize_t room, Arena arena) except -1 nogil:
    """Ready for so many columns to be appended."""
    if room >= INT_MAX:
        out_of_memory(12 * room)
    allocate_matrix(M, rows, columns, room, arena)
    M.columns = 0
    M.nnz = 0
    return 0


cdef void mark_gone(const Blocks* blocks, const Ownership* o, const Matrix* A, unsigned char* is_gone) noexcept nogil:
    cdef int i
    for i in range(A.rows):
        is_gone[A.columns + i] = o.cone_of[i] >= 0 and (o.owned[i] >= 0 or o.is_lmi[o.cone_of[i]])
        if o.owned[i] >= 0:
            is_gone[o.owned[i]] = True


cdef int plan_cone(Blocks* blocks, int c, const Matrix* A, const Matrix* At, int* place, Arena arena) except -1 nogil:
    """Finds the cone's nodes and its matrix B. `place` is −1 before and after."""
    cdef SchurState* state = <SchurState*>blocks.state
    cdef const Ownership* o = &state.ownership
    cdef int first = blocks.cone[c].start - A.columns
    cdef int size = blocks.cone[c].size
    cdef Py_ssize_t room = 0
    cdef Matrix Bt, B
    cdef int i, j, p
    for i in range(first, first + size):
        room += column_length(At, i) if o.is_lmi[c] else column_length(A, o.owned[i]) if o.owned[i] >= 0 else 1
    empty_matrix(&Bt, 0, size, room, arena)
    for i in range(first, first + size):
        j = o.owned[i]
        if o.is_lmi[c]:
            for p in range(At.start[i], At.start[i + 1]):
                append(&Bt, At.row[p], At.value[p])
        elif j < 0:
            append(&Bt, A.columns + i, 1)
        else:
            for p in range(A.start[j], A.start[j + 1]):
                if A.row[p] != i:
                    append(&Bt, A.columns + A.row[p], -A.value[p] / o.coefficient[i])
        end_column(&Bt)
    cdef int* node = arena.ints(room + 1)
    for p in range(Bt.nnz):
        if place[Bt.row[p]] < 0:
            place[Bt.row[p]] = Bt.rows
            node[Bt.rows] = Bt.row[p]
            Bt.rows += 1
        Bt.row[p] = place[Bt.row[p]]
    for i in range(Bt.rows):
        place[node[i]] = -1
    transpose(&Bt, &B, arena)
    state.cone[c].block.shape = shape_of(blocks.cone + c)
    return plan_block(&state.cone[c].block, &B, node, o.curvature[c] > 0, arena)


cdef int allocate_work(Blocks* blocks, Arena arena) except -1 nogil:
    """It first makes sure that the largest block would fit, with its factor and the maps between them."""
    cdef SchurState* state = <SchurState*>blocks.state
    cdef const SchurBlock* block
    cdef Eliminated* cone
    cdef double entries = 0
    cdef double largest = 0
    cdef double room = 0
    cdef double columns
    cdef int c
    for c in range(blocks.count):
        block = &state.cone[c].block
        columns = block.B.columns
        entries += columns * columns / 2
        largest = max(largest, columns * columns / 2)
        columns *= columns + block.shape.size if block.may_be_gram else 1
        room = max(room, block_room(block) + block.shape.doubles + columns)
    reserve(4 * entries + 48 * largest + 8 * room)
    state.work = arena.doubles(<Py_ssize_t>room)
    for c in range(blocks.count):
        cone = state.cone + c
        cone.place = arena.ints(triangle(cone.block.B.columns - 1) + 1)
        cone.known = arena.doubles(cone.block.shape.size)
        cone.adjoint = arena.doubles(cone.block.shape.doubles)
        if state.ownership.curvature[c]:
            cone.turn = arena.doubles(3 * cone.block.shape.doubles)
    return 0


cdef int reserve(double size) except -1 with gil:
    return current_resources().reserve(size, "the elimination of the semidefinite cones")


cdef int reduce_rows(SchurState* state, const Matrix* A, const unsigned char* is_gone, Arena arena) except -1 nogil:
    """A variable that stays loses, for each entry that it shares with an owned one, a multiple of that one's column."""
    cdef const Ownership* o = &state.ownership
    cdef int* place = arena.ints_filled(A.rows, -1)
    cdef Py_ssize_t room = A.nnz
    cdef Matrix unsorted, rows
    cdef int j, p, i
    empty_matrix(&state.beside, A.rows, A.columns, A.nnz, arena)
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            if not is_gone[j] and o.owned[A.row[p]] >= 0:
                append(&state.beside, A.row[p], A.value[p])
                room += column_length(A, o.owned[A.row[p]])
        end_column(&state.beside)
    empty_matrix(&unsorted, A.rows, A.columns, room, arena)
    for j in range(A.columns):
        if not is_gone[j]:
            add_column(&unsorted, A, j, 1, is_gone + A.columns, place)
        for p in range(state.beside.start[j], state.beside.start[j + 1]):
            i = state.beside.row[p]
            add_column(&unsorted, A, o.owned[i], -state.beside.value[p] / o.coefficient[i], is_gone + A.columns, place)
        end_column(&unsorted)
    transpose(&unsorted, &rows, arena)
    return transpose(&rows, &state.reduced, arena)


cdef void add_column(Matrix* M, const Matrix* A, int j, double factor, const unsigned char* is_gone,
                     int* place) noexcept nogil:
    """To the column of M that is being built."""
    cdef int p
    for p in range(A.start[j], A.start[j + 1]):
        if not is_gone[A.row[p]]:
            M.value[entry_for(M, A.row[p], place)] += factor * A.value[p]


cdef inline int entry_for(Matrix* M, int row, int* place) noexcept nogil:
    """Its place in the column that is being built. A new one is zero."""
    if place[row] < M.start[M.columns]:
        place[row] = <int>M.nnz
        append(M, row, 0)
    return place[row]


cdef int join_blocks(Blocks* blocks, const Matrix* P, int first, int count, Submatrix* piece,
                     Arena arena) except -1 nogil:
    """The strict lower triangle among these nodes: the union of their blocks, and of P if that is given."""
    cdef SchurState* state = <SchurState*>blocks.state
    cdef Matrix* M = &piece.entries
    cdef int* place = arena.ints_filled(count, -1)
    cdef Py_ssize_t room = P.nnz // 2 if P else 0
    cdef Matrix members, cones_of
    cdef int c, j, p
    cdef Py_ssize_t memberships = 0
    for c in range(blocks.count):
        memberships += state.cone[c].block.B.columns
    empty_matrix(&members, count, blocks.count, memberships, arena)
    for c in range(blocks.count):
        if state.ownership.is_lmi[c] == (P != NULL):
            room += triangle(state.cone[c].block.B.columns - 1)
            for j in range(state.cone[c].block.B.columns):
                append(&members, state.cone[c].block.node[j] - first, j)
        end_column(&members)
    transpose(&members, &cones_of, arena)
    empty_matrix(M, max(count - 1, 0), count, min(room, triangle(count - 1)), arena)
    piece.row = first + (count > 0)
    piece.column = first
    cdef bint has_constant = False
    for j in range(count):
        for p in range(P.start[j] if P else 0, P.start[j + 1] if P else 0):
            if P.row[p] > j:
                M.value[entry_for(M, P.row[p] - 1, place)] = P.value[p]
                has_constant = True
        for p in range(cones_of.start[j], cones_of.start[j + 1]):
            place_column(state.cone + cones_of.row[p], <int>cones_of.value[p], piece, place)
        end_column(M)
    if has_constant:
        state.constant = arena.copy(M.value, M.nnz)
    return 0


cdef void place_column(Eliminated* cone, int k, Submatrix* piece, int* place) noexcept nogil:
    """The entries between the block's node k and those of its nodes that come later in K."""
    cdef const int* node = cone.block.node
    cdef Py_ssize_t count = cone.block.B.columns
    cdef Py_ssize_t other, column, row
    for other in range(count):
        if node[other] > node[k]:
            column = min(k, other)
            row = max(k, other)
            cone.place[column * count - triangle(column + 1) + row] = entry_for(
                &piece.entries, node[other] - piece.row, place
            )
