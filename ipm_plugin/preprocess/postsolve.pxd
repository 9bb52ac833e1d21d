cdef enum:
    FIX, MERGE, FORCE, SLACK, COMBINE


cdef struct Step:
    int kind, subject, other
    Py_ssize_t first, end  # its terms
    double value, cost, lower, upper, row_lower, row_upper


cdef struct PostsolveStack:
    int n, count
    Step* step
    Py_ssize_t used  # of the terms
    int* index
    double* number


cdef inline Step* push(PostsolveStack* stack, int kind, int subject) noexcept nogil:
    cdef Step* step = stack.step + stack.count
    step.kind, step.subject, step.first, step.end = kind, subject, stack.used, stack.used
    stack.count += 1
    return step


cdef inline void add_term(PostsolveStack* stack, int index, double number) noexcept nogil:
    stack.index[stack.used], stack.number[stack.used] = index, number
    stack.used += 1
    stack.step[stack.count - 1].end = stack.used


cdef void restore_x(const PostsolveStack* stack, double* x, bint is_ray) noexcept nogil
cdef void restore_dual(const PostsolveStack* stack, const double* x, double* dual, bint is_ray) noexcept nogil
cdef void reduce_dual(const PostsolveStack* stack, double* dual) noexcept nogil
