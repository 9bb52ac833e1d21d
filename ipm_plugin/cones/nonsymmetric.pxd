from .span cimport ConeKind


cdef ConeKind NONSYMMETRIC_CONE
