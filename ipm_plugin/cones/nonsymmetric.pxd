from .kind cimport ConeKind

cdef ConeKind EXPONENTIAL_CONE, POWER_CONE
