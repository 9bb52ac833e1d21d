from .kind cimport ConeOperations


cdef const ConeOperations* long_operations() noexcept nogil
