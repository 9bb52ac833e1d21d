from .span cimport SpanKind


cdef SpanKind NONNEGATIVE
