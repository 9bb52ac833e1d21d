# The grammar of LP files. It turns the text into a list of entries, from which lp.py builds the model.

cdef enum:  # tokens; any other is its own character
    FINISHED = 256, NAME, LABEL, NUMBER, KEYWORD

cdef enum:  # roles of entries, as in lp.py; the terms of row i have role i
    COST = -1, FACTOR = -2, COFACTOR = -3, LOWER = -4, UPPER = -5, LISTED = -6, ROW = -7, ROW_UPPER = -8

cdef struct Entry:
    double value
    int role, start, stop
    int owner  # of a factor: its row, or COST


cdef inline bint ends_name(unsigned char c) noexcept:
    return c <= 32 or c in b"+-<>=:*^]\\"


cdef class LPScanner:
    """Reads a `Source` section by section. `keywords` matches a section's heading."""

    cdef bytes text
    cdef object keywords, source
    cdef readonly object heading
    cdef readonly bytearray entries
    cdef readonly int start, rows
    cdef readonly double constant
    cdef readonly bint has_quadratic_rows
    cdef int kind, stop, at
    cdef Py_ssize_t count, room
    cdef bint fresh  # the token is the first of its line
    cdef double value

    def __init__(self, source, keywords):
        self.text = source.text
        self.keywords = keywords
        self.source = source
        self.entries = bytearray()
        self.advance()

    cdef int advance(self) except -1:
        cdef Text s = self.text
        cdef int size = len(self.text)
        cdef int k = self.at
        cdef int depth = 0
        cdef int before = self.kind
        self.fresh = k == 0
        while k < size and (is_blank(s[k]) or s[k] == c'\\'):
            if s[k] == c'\\':
                while k + 1 < size and s[k + 1] != 10:
                    k += 1
            self.fresh |= s[k] == 10
            k += 1
        self.start = k
        self.kind = s[k]
        if k == size:
            self.kind = FINISHED
        elif s[k] in b"<>=":
            if s[k] == c'=' and s[k + 1] in b"<>":
                self.kind = s[k + 1]
                k += 1
            k += 1 + (s[k + 1] == c'=')
        elif ends_name(s[k]) or s[k] in b"[/,":
            k += 1
        else:
            k += decimal(s + k, True, &self.value)
            self.kind = NUMBER
            if k == self.start or s[k] == c':':
                while not ends_name(s[k]) or (depth > 0 and s[k] > 32):  # x[1,-2] is one name
                    depth += (s[k] == c'[') - (s[k] == c']')
                    k += 1
                self.kind = NAME
        self.stop = k
        self.at = k
        if self.kind != NAME:
            return 0
        while s[k] == c' ' or s[k] == 9:
            k += 1
        if s[k] == c':' and before != 0:
            self.kind = LABEL
            self.at = k + 1
        elif is_infinity(s + self.start, self.stop - self.start):
            self.kind = NUMBER
            self.value = INFINITY
        elif self.fresh and before != c'+' and before != c'-' and before != c'*':
            found = self.keywords(self.text, self.start)
            if found is not None:
                self.kind = KEYWORD
                self.heading = found.lastgroup
                self.at = found.end()
                self.stop = self.at
        return 0

    cdef int expected(self, str what) except -1:
        self.source.expected(what, self.start, self.stop)
        return 0

    cdef int add(self, int role, int start, int stop, double value) except -1:
        if self.count == self.room:
            self.room += self.room // 2 + 64
            PyByteArray_Resize(self.entries, self.room * sizeof(Entry))
        (<Entry*>PyByteArray_AS_STRING(self.entries))[self.count] = Entry(
            value=value, role=role, start=start, stop=stop, owner=COST
        )
        self.count += 1
        return 0

    cdef int variable(self, int role, double value) except -1:
        if self.kind != NAME:
            self.expected("a variable")
        self.add(role, self.start, self.stop, value)
        return self.advance()

    cdef bint at_sign(self) noexcept:
        return self.kind == c'+' or self.kind == c'-'

    cdef bint at_comparison(self) noexcept:
        return self.kind == c'<' or self.kind == c'>' or self.kind == c'='

    cdef int sign(self) except 0:
        cdef int sign = 1
        while self.at_sign():
            sign = -sign if self.kind == c'-' else sign
            self.advance()
        return sign

    cdef double number(self) except? -1:
        cdef double value = self.sign()
        if self.kind != NUMBER:
            self.expected("a number")
        value *= self.value
        self.advance()
        return value

    cdef int comparison(self) except -1:
        cdef int kind = self.kind
        if not self.at_comparison():
            self.expected("<=, >= or =")
        self.advance()
        return kind

    cdef double terms(self, int role, bint first) except? -1:
        """Reads a sum, and returns its constant."""
        cdef double constant = 0
        cdef double value
        cdef int start, stop
        while self.at_sign() or (first and (self.kind == NAME or self.kind == NUMBER or self.kind == c'[')):
            value = self.sign()
            first = False
            if self.kind == c'[':
                self.products(role, value)
            elif self.kind != NUMBER:
                self.variable(role, value)
            else:
                start = self.start
                stop = self.stop
                value *= self.number()
                if self.kind == NAME:
                    self.variable(role, value)
                elif b"d" in self.text[start:stop]:
                    self.source.fail(
                        start, "a number with the exponent d may also be a product; write e, or add a space"
                    )
                else:
                    constant += value
        if self.kind == c'^' or self.kind == c'*':
            self.expected("+ or - (a coefficient needs no *, and quadratic terms must stand in [ ])")
        return constant

    cdef int products(self, int role, double scale) except -1:
        cdef Py_ssize_t begin = self.count
        cdef Py_ssize_t k
        cdef Entry* entry
        cdef int start, stop
        cdef double value
        self.advance()
        self.has_quadratic_rows |= role != COST
        while self.kind != c']':
            if self.count > begin and not self.at_sign():
                self.expected("+, - or ]")
            value = self.sign()
            if self.kind == NUMBER:
                value *= self.number()
            start = self.start
            stop = self.stop
            self.variable(FACTOR, value)
            if self.kind == c'*' or self.kind == NAME:  # SCIP has written products without the star
                if self.kind == c'*':
                    self.advance()
                self.variable(COFACTOR, 0)
                continue
            if self.kind != c'^':
                self.expected("* or ^")
            self.advance()
            if self.kind != NUMBER or self.value != 2:
                self.expected("the power 2")
            self.add(COFACTOR, start, stop, 0)
            self.advance()
        self.advance()
        if self.kind == c'/':
            self.advance()
            if self.kind != NUMBER or self.value != 2:
                self.expected("the divisor 2")
            self.advance()
        else:
            scale *= 2
        for k in range(begin, self.count):
            entry = <Entry*>PyByteArray_AS_STRING(self.entries) + k
            entry.value *= scale
            entry.owner = role
        return 0

    cdef int row(self) except -1:
        """Reads `sum ≤ number`, `number ≤ sum` or `number ≤ sum ≤ number`, or the same with ≥ or =."""
        cdef int start = self.start
        cdef int stop = self.start
        cdef int left = 0
        cdef int right = 0
        cdef double before = 0
        cdef double after = 0
        cdef double constant, value
        cdef Py_ssize_t begin = self.count
        cdef bint bare
        if self.kind == LABEL:
            stop = self.stop
            self.advance()
        constant = self.terms(self.rows, True)
        right = self.comparison()
        if self.count > begin:
            after = self.number()
        else:
            after = self.sign()
            bare = self.kind == NAME or self.kind == c'['
            if not bare:
                after *= self.number()
            if bare or (self.kind == NAME and not self.fresh):
                if self.kind == c'[':
                    self.products(self.rows, after)
                else:
                    self.variable(self.rows, after)
                left = right
                right = 0
                before = constant
                constant = self.terms(self.rows, False)
                if self.at_comparison():
                    if self.kind != left or left == c'=':
                        self.expected("two comparisons in the same direction")
                    right = self.comparison()
                    after = self.number()
        if not (self.fresh or self.kind == LABEL or self.kind == FINISHED):
            self.expected("the end of the row (indicators, and variables on both sides, are not supported)")
        if not isfinite(constant):
            self.source.fail(start, "the row has a constant term that is not finite")
        before -= constant
        after -= constant
        value = after if right in (c'>', c'=') else before if left in (c'<', c'=') else -INFINITY
        self.add(ROW, start, stop, value)
        value = after if right in (c'<', c'=') else before if left in (c'>', c'=') else INFINITY
        self.add(ROW_UPPER, start, stop, value)
        self.rows += 1
        return 0

    cdef int limit(self, int start, int stop, int kind, double value) except -1:
        if kind != c'<':
            self.add(LOWER, start, stop, value)
        if kind != c'>':
            self.add(UPPER, start, stop, value)
        return 0

    cdef int bound(self) except -1:
        cdef int left = 0
        cdef int start, stop
        cdef double value = 0
        if self.kind != NAME:
            value = self.number()
            left = self.comparison()
            if self.kind != NAME:
                self.expected("a variable")
        start = self.start
        stop = self.stop
        self.advance()
        if left:
            self.limit(start, stop, c'>' if left == c'<' else c'<' if left == c'>' else left, value)
            if not self.at_comparison():
                return 0
            if self.kind != left or left == c'=':
                self.expected("two comparisons in the same direction")
        elif self.kind == NAME and spells(<Text>self.text + self.start, self.stop - self.start, "free", 4):
            self.limit(start, stop, c'>', -INFINITY)
            self.limit(start, stop, c'<', INFINITY)
            return self.advance()
        left = self.comparison()
        return self.limit(start, stop, left, self.number())

    def section(self):
        """Reads the next section, and returns its heading."""
        if self.kind != KEYWORD:
            self.expected("+, - or the heading of a section" if self.heading else "Minimize or Maximize")
        heading = self.heading
        self.advance()
        if heading in ("minimize", "maximize"):
            if self.kind == LABEL:
                self.advance()
            self.constant = self.terms(COST, True)
        elif heading == "end":
            if self.kind != FINISHED:
                self.expected("nothing after End")
            PyByteArray_Resize(self.entries, self.count * sizeof(Entry))
        else:
            while self.kind != KEYWORD and self.kind != FINISHED:
                if heading == "rows":
                    self.row()
                elif heading == "bounds":
                    self.bound()
                elif heading in ("integers", "binaries"):
                    self.variable(LISTED, heading == "binaries")
                elif heading == "semi":
                    self.source.refuse_semicontinuous(self.start, self.stop)
                else:
                    self.source.fail(self.start, "SOS, lazy rows, cuts and general constraints are not supported")
        return heading
