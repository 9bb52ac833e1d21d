from .block_form cimport BlockForm

cdef BlockForm FACTORED_FORM
