cdef enum:
    FIX, MERGE, FORCE, SLACK, COMBINE


cdef struct Reduction:
    unsigned char kind
    unsigned char gave_lower, gave_upper  # whether a merged row's side was the tighter one
    int subject, other
    int length  # of its terms
    Py_ssize_t first
    double value


cdef struct Variable:
    # What FIX and SLACK steps keep of the variable that they remove, in the same order
    double cost, lower, upper, row_lower, row_upper


cdef struct PostsolveStack:
    int n, count, removed
    Reduction* step
    Variable* variable
    Py_ssize_t used  # of the terms
    int* index
    double* number


cdef inline Reduction* push(PostsolveStack* stack, int kind, int subject, int other, double value) noexcept nogil:
    cdef Reduction* step = stack.step + stack.count
    step[0] = Reduction(
        kind=<unsigned char>kind,
        gave_lower=False,
        gave_upper=False,
        subject=subject,
        other=other,
        length=0,
        first=stack.used,
        value=value,
    )
    stack.count += 1
    return step


cdef inline void add_variable(PostsolveStack* stack, Variable variable) noexcept nogil:
    stack.variable[stack.removed] = variable
    stack.removed += 1


cdef inline void add_term(PostsolveStack* stack, int index, double number) noexcept nogil:
    stack.index[stack.used] = index
    stack.number[stack.used] = number
    stack.used += 1
    stack.step[stack.count - 1].length += 1


cdef void restore_x(const PostsolveStack* stack, double* x, bint is_ray) noexcept nogil
cdef void restore_dual(const PostsolveStack* stack, const double* x, double* dual, bint is_ray) noexcept nogil
cdef void reduce_dual(const PostsolveStack* stack, double* dual) noexcept nogil
