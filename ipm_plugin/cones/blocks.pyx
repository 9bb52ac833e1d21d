"""The blocks of all curved cones in K. Each operation goes to the forms, which block_form.pxd describes."""

from libc.string cimport memset

from ..runtime.memory cimport zero
from .block_form cimport BlockForm, Surroundings
from .expanded cimport EXPANDED_FORM
from .factored cimport FACTORED_FORM
from .kind cimport EXPANDED, FACTORED, SCHUR
from .kinds cimport kind_of
from .schur cimport SCHUR_FORM

cdef const BlockForm* TABLE[FORMS]
TABLE[<int>SCHUR] = &SCHUR_FORM
TABLE[<int>FACTORED] = &FACTORED_FORM
TABLE[<int>EXPANDED] = &EXPANDED_FORM


cdef inline const Cone* member(const ConeBlocks* all, int c) noexcept nogil:
    return all.of_form[all.form[c]].cone + all.before[all.form[c]][c]


cdef bint has_layout_for(const ConeBlocks* all, const Cone* cone, int cones, int constraints) noexcept nogil:
    """Never with semidefinite cones, whose forms depend on the bounds and on the values of P and A."""
    cdef int c
    if all.cones != cones or (cones and all.constraints != constraints) or eliminates(all):
        return False
    for c in range(cones):
        if all.form[c] != kind_of(cone + c).form(cone + c) or member(all, c).size != cone[c].size:
            return False
    return True


cdef int lay_out_blocks(ConeBlocks* all, const Cone* cone, int cones, int constraints, Arena arena) except -1 nogil:
    cdef Blocks* blocks
    cdef int c, form
    all.cones = 0  # until all memory has been taken
    all.constraints = constraints
    all.first_node = constraints - (cone[cones - 1].start + cone[cones - 1].size if cones else 0)
    all.nodes = 0
    all.form = <unsigned char*>arena.take(cones + 1)
    all.start = arena.offsets(cones + 1)
    all.start[0] = 0
    for c in range(cones):
        all.form[c] = kind_of(cone + c).form(cone + c)
        all.start[c + 1] = all.start[c] + TABLE[all.form[c]].values(cone + c)
    all.value = arena.filled(all.start[cones], 0)
    for form in range(<int>FORMS):
        blocks = &all.of_form[form]
        blocks.form = TABLE[form]
        blocks.count = 0
        blocks.cone = <Cone*>arena.take((cones + 1) * sizeof(Cone))
        blocks.value = <double**>arena.take((cones + 1) * sizeof(double*))
        blocks.first_node = constraints + all.nodes
        all.before[form] = arena.ints_filled(cones + 1, 0)
        for c in range(cones):
            if all.form[c] == form:
                blocks.cone[blocks.count] = cone[c]
                blocks.cone[blocks.count].start += all.first_node
                blocks.value[blocks.count] = all.value + all.start[c]
                blocks.count += 1
            all.before[form][c + 1] = blocks.count
        all.nodes += blocks.form.nodes * blocks.count
    all.cones = cones
    return 0


cdef int declare_blocks(ConeBlocks* all, Symmetric* K, signed char* sign, const unsigned char* free,
                        Arena arena) except -1 nogil:
    """K has P and A as its first two pieces. This appends those of the forms, and signs their nodes."""
    cdef Blocks* blocks = &all.of_form[<int>FACTORED]
    cdef unsigned char* is_transformed = <unsigned char*>arena.zeroed(all.constraints + 1)
    cdef int form, k
    for k in range(blocks.count):
        memset(is_transformed + blocks.cone[k].start, True, blocks.cone[k].size)
    all.is_gone = <unsigned char*>arena.zeroed(all.constraints + all.nodes + 1)
    cdef Surroundings around = Surroundings(
        P=&K.piece[0].entries, A=&K.piece[1].entries, free=free,
        is_transformed=is_transformed + K.piece[1].entries.columns, is_gone=all.is_gone,
    )
    for form in range(<int>FORMS):
        blocks = &all.of_form[form]
        if blocks.count:
            blocks.form.declare(blocks, &around, arena)
            for k in range(blocks.form.pieces):
                K.piece[K.count] = blocks.piece[k]
                K.count += 1
        for k in range(blocks.count * blocks.form.nodes):
            sign[blocks.first_node + k] = -1 if k % blocks.form.nodes else 1
    return 0


cdef void load_blocks(ConeBlocks* all, Matrix* P, Matrix* A) noexcept nogil:
    cdef int form
    for form in range(<int>FORMS):
        if all.of_form[form].count:
            TABLE[form].load(&all.of_form[form], P, A)


cdef void clear_blocks(const ConeBlocks* all) noexcept nogil:
    """H = 0."""
    zero(all.value, all.start[all.cones])


cdef void set_spectrum(const ConeBlocks* all, int c, double middle, const double* u, const double* v) noexcept nogil:
    TABLE[all.form[c]].set_spectrum(member(all, c).size, middle, u, v, all.value + all.start[c])


cdef int fill_blocks(ConeBlocks* all, double* diagonal, Resources resources) except -1 nogil:
    cdef int form
    for form in range(<int>FORMS):
        if all.of_form[form].count:
            TABLE[form].fill(&all.of_form[form], diagonal, resources)
    return 0


cdef void reduce_rhs(const ConeBlocks* all, double* rhs) noexcept nogil:
    cdef int form
    for form in range(<int>FORMS):
        if all.of_form[form].count and TABLE[form].reduce:
            TABLE[form].reduce(&all.of_form[form], rhs)


cdef void expand_solution(const ConeBlocks* all, const double* rhs, double* solution) noexcept nogil:
    cdef int form
    for form in range(<int>FORMS):
        if all.of_form[form].count and TABLE[form].expand:
            TABLE[form].expand(&all.of_form[form], rhs, solution)


cdef void restore_multipliers(const ConeBlocks* all, int first, int end, double* solution) noexcept nogil:
    """For the cones from `first` to `end`."""
    cdef int form
    for form in range(<int>FORMS):
        if all.of_form[form].count and TABLE[form].restore:
            TABLE[form].restore(&all.of_form[form], all.before[form][first], all.before[form][end], solution)


cdef void multiply_blocks(const ConeBlocks* all, int first, int end, const double* g, const double* solution,
                          double* rows, double* nodes) noexcept nogil:
    cdef const int* before
    cdef int form
    for form in range(<int>FORMS):
        before = all.before[form]
        if all.of_form[form].count:
            TABLE[form].multiply(&all.of_form[form], before[first], before[end], g, solution, rows, nodes)
