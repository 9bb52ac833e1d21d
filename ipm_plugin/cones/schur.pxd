from .block_form cimport BlockForm

cdef BlockForm SCHUR_FORM
