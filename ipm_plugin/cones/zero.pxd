from .span cimport SpanKind


cdef SpanKind ZERO
