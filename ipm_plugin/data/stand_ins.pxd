from .standard_form cimport StandardForm


cdef bint is_stand_in(double upper, double coefficient) noexcept
cdef StandardForm without_stand_ins(StandardForm written)
