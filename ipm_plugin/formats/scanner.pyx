"""The loops over a file's bytes. A word is the span text[start:stop], and lists of words are int32 arrays."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN, fma, isfinite
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy

cimport numpy as cnp

import numpy as np

ctypedef const unsigned char* Text  # always ends in a zero byte
ctypedef int* Ints

cdef uint64_t SEED = hash("words") & 0xFFFFFFFF  # differs by process, so that no file can fill one bucket
cdef double TENS[23]
TENS[0] = 1
cdef int power
for power in range(1, 23):
    TENS[power] = 10 * TENS[power - 1]


cdef inline int* ints(array):
    return <int*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef inline bint is_digit(unsigned char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline bint is_blank(unsigned char c) noexcept:
    return c == c' ' or 9 <= c <= 13


cdef bint spells(Text s, int size, const char* word, int length) noexcept:
    cdef int k
    if size != length:
        return False
    for k in range(size):
        if s[k] | 32 != word[k]:
            return False
    return True


cdef inline bint is_infinity(Text s, int size) noexcept:
    return spells(s, size, "inf", 3) or spells(s, size, "infinity", 8)


cdef inline bint divided(uint64_t whole, double divisor, double* value) noexcept:
    """Finds the correctly rounded quotient, or returns False if it lies too near a tie to tell."""
    cdef double head = <double>whole
    cdef double rest
    value[0] = head / divisor
    if whole >> 53 == 0:
        return True
    # Both the remainder and the bits that `head` lost are exact, so `rest` is right to about 15 digits.
    rest = (fma(-value[0], divisor, head) + <double><int64_t>(whole - <uint64_t>head)) / divisor
    head = value[0] + rest * (1 - 1e-9)
    value[0] += rest * (1 + 1e-9)
    return value[0] == head


cdef int decimal(Text s, bint lp, double* value) except -1:
    """Reads an unsigned number and returns its length, or 0. In an LP file, 2d1 is twice the variable d1."""
    cdef int k = 0
    cdef int point = -1
    cdef int digits = 0
    cdef int letter = -1
    cdef int exponent = 0
    cdef int places, j
    cdef uint64_t whole = 0
    cdef char copy[1000]
    while is_digit(s[k]) or (s[k] == c'.' and point < 0):
        if s[k] == c'.':
            point = k
        elif digits or s[k] != c'0':
            whole = 10 * whole + (s[k] - c'0')
            digits += 1
        k += 1
    if k == (point >= 0):
        return 0
    places = k - 1 - point if point >= 0 else 0
    if s[k] | 32 == c'e' or (s[k] | 32 == c'd' and (point >= 0 or not lp)):
        j = k + 1 + (s[k + 1] == c'+' or s[k + 1] == c'-')
        if is_digit(s[j]):
            letter = k
            k = j
            while is_digit(s[k]):
                exponent = min(10 * exponent + (s[k] - c'0'), 10000)
                k += 1
            places += exponent if s[j - 1] == c'-' else -exponent
    if k >= 1000:
        value[0] = NAN
        return k
    if digits <= 19 and 0 <= places <= 22 and divided(whole, TENS[places], value):
        return k
    memcpy(copy, s, k)
    copy[k] = 0
    if letter >= 0:
        copy[letter] = c'e'
    value[0] = PyOS_string_to_double(copy, NULL, NULL)
    return k


def split(bytes text):
    """The words' starts and stops, and each line's first word with the total last. Skips lines that begin with *."""
    cdef Text s = text
    cdef int size = len(text)
    cdef int words = 0
    cdef int lines = 0
    cdef int k, begin, fill
    cdef Ints start = NULL
    cdef Ints stop = NULL
    cdef Ints first = NULL
    cdef bint fresh
    for fill in range(2):
        if fill:
            starts = np.empty(words, "i")
            stops = np.empty(words, "i")
            firsts = np.full(lines + 1, words, "i")
            start = ints(starts)
            stop = ints(stops)
            first = ints(firsts)
        k = 0
        words = 0
        lines = 0
        fresh = True
        while k < size:
            if is_blank(s[k]):
                fresh |= s[k] == 10
                k += 1
            elif fresh and s[k] == c'*' and (k == 0 or s[k - 1] == 10 or is_blank(s[k + 1])):
                while k < size and s[k] != 10:
                    k += 1
            else:
                begin = k
                while k < size and not is_blank(s[k]):
                    k += 1
                if fill:
                    start[words] = begin
                    stop[words] = k
                    if fresh:
                        first[lines] = words
                words += 1
                lines += fresh
                fresh = False
    return starts, stops, firsts


def numbers(bytes text, starts, stops):
    """Each word's value, or NaN."""
    values = np.empty(len(starts))
    cdef double* value = <double*>cnp.PyArray_DATA(<cnp.ndarray>values)
    cdef Ints start = ints(starts)
    cdef Ints stop = ints(stops)
    cdef int k, at, size
    cdef Text s = text
    for k in range(<int>len(starts)):
        at = start[k] + (s[start[k]] == c'+' or s[start[k]] == c'-')
        size = stop[k] - at
        if size == 0 or decimal(s + at, False, value + k) != size:
            value[k] = INFINITY if is_infinity(s + at, size) else NAN
        if s[start[k]] == c'-':
            value[k] = -value[k]
    return values


def identify(bytes text, starts, stops):
    """Numbers the distinct words in order of appearance. Returns each word's number, and each number's first word."""
    cdef int count = len(starts)
    cdef int distinct = 0
    cdef int k, j, size, found
    cdef size_t slots = 16
    cdef size_t slot
    while slots < 2 * <size_t>count:
        slots *= 2
    labels = np.empty(count, "i")
    firsts = np.empty(count, "i")
    heads = np.empty(slots, "i")
    cdef Ints start = ints(starts)
    cdef Ints stop = ints(stops)
    cdef Ints label = ints(labels)
    cdef Ints first = ints(firsts)
    cdef int* table = ints(heads)
    cdef Text s = text
    cdef size_t used = 0
    for k in range(count):
        if used <= 2 * <size_t>distinct:  # the table grows with the distinct words, to stay in the cache
            used = min(slots, max(<size_t>16, 4 * used))
            for slot in range(used):
                table[slot] = -1
            for j in range(distinct):
                slot = mixed(s + start[first[j]], stop[first[j]] - start[first[j]]) & (used - 1)
                while table[slot] >= 0:
                    slot = (slot + 1) & (used - 1)
                table[slot] = j
        size = stop[k] - start[k]
        slot = mixed(s + start[k], size) & (used - 1)
        while table[slot] >= 0:
            found = first[table[slot]]
            if stop[found] - start[found] == size and memcmp(s + start[found], s + start[k], size) == 0:
                break
            slot = (slot + 1) & (used - 1)
        if table[slot] < 0:
            table[slot] = distinct
            first[distinct] = k
            distinct += 1
        label[k] = table[slot]
    return labels, firsts[:distinct].copy()


cdef inline size_t mixed(Text s, int size) noexcept:
    cdef uint64_t h = SEED
    cdef int k
    for k in range(size):
        h = (h ^ s[k]) * 0x9E3779B97F4A7C15ULL
    return h >> 32


include "lp_grammar.pxi"
