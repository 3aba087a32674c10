"""Numbers monomials, so that polynomials are sparse vectors and many can be multiplied at once."""

import numpy as np

from relaxations.core.interval cimport Interval, interval, times

cdef enum:
    MAX_DEGREE = 256


cdef class Monomials:
    """0 is the constant and 1 + v is variable v. Any other is an earlier one, its parent, times its last variable."""
    cdef int[::1] parents, lasts, degrees, slots
    cdef readonly int count
    cdef int size

    def __init__(self, int size):
        self.size, self.count = size, 1 + size
        self.parents = np.zeros(self.count, np.int32)
        self.lasts = np.arange(-1, size, dtype=np.int32)
        self.degrees = np.minimum(np.arange(self.count, dtype=np.int32), 1)
        self.grow()

    cdef void grow(self):
        cdef int room = 1 << int(2 * self.count + MAX_DEGREE).bit_length(), k
        self.parents, self.lasts = np.resize(self.parents, room), np.resize(self.lasts, room)
        self.degrees, self.slots = np.resize(self.degrees, room), np.zeros(2 * room, np.int32)
        for k in range(1 + self.size, self.count):
            self.slots[self.slot_of(self.parents[k], self.lasts[k])] = k

    cdef inline Py_ssize_t slot_of(self, int parent, int last) noexcept:
        cdef unsigned long long key = ((<unsigned long long> parent << 31) + last) * 0x9E3779B97F4A7C15ULL
        cdef Py_ssize_t mask = self.slots.shape[0] - 1, slot = (key >> 31) & mask
        while self.slots[slot] and (self.parents[self.slots[slot]] != parent or self.lasts[self.slots[slot]] != last):
            slot = (slot + 1) & mask
        return slot

    cdef inline int child(self, int parent, int last) noexcept:
        if parent == 0:
            return 1 + last
        cdef Py_ssize_t slot = self.slot_of(parent, last)
        if not self.slots[slot]:
            self.parents[self.count], self.lasts[self.count] = parent, last
            self.degrees[self.count], self.slots[slot] = self.degrees[parent] + 1, self.count
            self.count += 1
        return self.slots[slot]

    def products(self, const int[::1] left, const int[::1] right):
        result = np.empty(left.shape[0], np.int32)
        cdef int[::1] out = result
        cdef int[MAX_DEGREE] stack
        cdef int a, b, depth
        cdef Py_ssize_t k
        for k in range(left.shape[0]):
            a, b, depth = left[k], right[k], 0
            if self.degrees[a] + self.degrees[b] > MAX_DEGREE:
                raise OverflowError("the degree of a product is too high")
            if self.count + MAX_DEGREE > self.parents.shape[0]:
                self.grow()
            while a and b:
                if self.lasts[a] < self.lasts[b]:
                    a, b = b, a
                stack[depth], a = self.lasts[a], self.parents[a]
                depth += 1
            a += b
            while depth:
                depth -= 1
                a = self.child(a, stack[depth])
            out[k] = a
        return result

    def numbers(self, variables):
        """Of the monomials whose variables are the lines of this table, padded with -1."""
        result = np.zeros(len(variables), np.int32)
        for column in variables.T:
            result = self.products(result, (column + 1).astype(np.int32))
        return result

    def variables(self, numbers):
        """A line for each monomial: its variables in descending order, padded with -1."""
        table = np.empty((len(numbers), np.asarray(self.degrees)[numbers].max(initial=1)), np.int32)
        for k in range(table.shape[1]):
            table[:, k], numbers = np.asarray(self.lasts)[numbers], np.asarray(self.parents)[numbers]
        return table

    def ranges(self, const double[::1] lower, const double[::1] upper):
        """Encloses every monomial on a box."""
        result = np.ones((2, self.count))
        cdef double[:, ::1] ends = result
        cdef Interval product
        cdef int k, parent, last
        for k in range(1, self.count):
            parent, last = self.parents[k], self.lasts[k]
            product = interval(lower[last], upper[last])
            if parent and self.lasts[parent] == last:
                product, parent = times(product, product), self.parents[parent]
                product.low = max(product.low, 0)
            if parent:
                product = times(product, interval(ends[0, parent], ends[1, parent]))
            ends[0, k], ends[1, k] = product.low, product.high
        return result
