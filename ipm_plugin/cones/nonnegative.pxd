from .span cimport ConeKind


cdef ConeKind NONNEGATIVE
