from .block_form cimport BlockForm

cdef BlockForm EXPANDED_FORM
