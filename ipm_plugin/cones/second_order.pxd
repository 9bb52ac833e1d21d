from .span cimport ConeKind


cdef ConeKind SECOND_ORDER_CONE
