from .kind cimport ConeKind

cdef ConeKind SEMIDEFINITE_CONE
