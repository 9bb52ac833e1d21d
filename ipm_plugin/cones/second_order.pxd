from .kind cimport ConeKind

cdef ConeKind SECOND_ORDER_CONE, ROTATED_CONE
