from .standard_form cimport StandardForm


cdef StandardForm without_stand_ins(StandardForm written)
