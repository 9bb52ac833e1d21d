from .span cimport ConeKind


cdef ConeKind ZERO
