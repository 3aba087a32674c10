"""Clique inequalities: for an odd number k of terms a in [-1, 1], (k - 1)/2 + the sum of all a_i a_j, i < j, is >= 0.

The left side is linear in each term, so it is least at a corner, where it is ((sum of the a)^2 - 1)/2. Three terms give
a triangle, five a pentagonal inequality and seven a heptagonal one. As in `triangles`, a term is an index of the moment
matrix, 0 standing for the constant 1.

A clique is a row of `WIDTH` members, each 2 * index + (1 if it is negated). They ascend, and -1 pads the row's end.
"""

import numpy as np

from libc.stdint cimport int16_t, uint64_t

cdef enum:
    LARGEST = 7
    UNIT = 4000  # A moment of 1, such that the sum of LARGEST moments fits in 16 bits.

WIDTH = LARGEST


def entries(const int[:, ::1] cliques):
    """The length of each inequality, and its packed columns and coefficients, one after another."""
    sizes = np.count_nonzero(np.asarray(cliques) >= 0, axis=1)
    lengths = 1 + sizes * (sizes - 1) // 2
    columns_array, values_array = np.zeros(lengths.sum(), np.int32), np.empty(lengths.sum())
    cdef int[::1] columns = columns_array
    cdef double[::1] values = values_array
    cdef Py_ssize_t row, at = 0
    cdef int i, j, size, high
    with nogil:
        for row in range(cliques.shape[0]):
            size = size_of(&cliques[row, 0])
            values[at] = size // 2
            at += 1
            for i in range(size):
                high = cliques[row, i] >> 1
                for j in range(i):
                    columns[at] = high * (high + 1) // 2 + (cliques[row, j] >> 1)
                    values[at] = 1 - 2 * ((cliques[row, i] ^ cliques[row, j]) & 1)
                    at += 1
    return lengths, columns_array, values_array


cdef inline int size_of(const int* members) noexcept nogil:
    cdef int size = 0
    while size < LARGEST and members[size] >= 0:
        size += 1
    return size


cdef inline uint64_t mixed(uint64_t number) noexcept nogil:
    number = (number ^ number >> 29) * 0x9E3779B97F4A7C15ULL + 1
    return (number ^ number >> 32) * 0x9E3779B97F4A7C15ULL


cdef class Seen:
    """A set of cliques, by their hashes. A collision only costs a cut."""

    cdef uint64_t[::1] slots

    def __init__(self, Py_ssize_t most):
        self.slots = np.zeros(1 << int(2 * most + 1).bit_length(), np.uint64)

    cdef bint add(self, const int* members) noexcept nogil:
        """Whether it is new. Negating all its members gives the same clique."""
        cdef uint64_t key = 0, mask = self.slots.shape[0] - 1, at
        cdef int i
        for i in range(size_of(members)):
            key = mixed(key + (members[i] ^ members[0] & 1))
        at, key = key >> 20 & mask, key | 1
        while self.slots[at] and self.slots[at] != key:
            at = at + 1 & mask
        if self.slots[at]:
            return False
        self.slots[at] = key
        return True


cdef class Walk:
    """A clique that changes one member at a time. The moments are short integers, so that the loops run in vectors."""

    cdef int order, size, total
    cdef int members[LARGEST]
    cdef int16_t[:, ::1] signed_rows  # One for each possible member.
    cdef int16_t[::1] sums, outside  # The members' rows added up; and all bits set, unless the index is in use.

    def __init__(self, moments):
        rows = np.rint(UNIT * np.nan_to_num(moments).clip(-1, 1)).astype(np.int16)
        np.fill_diagonal(rows, 0)
        self.order = len(rows)
        self.signed_rows = np.stack([rows, -rows], axis=1).reshape(2 * self.order, self.order)
        self.sums, self.outside = np.zeros(self.order, np.int16), np.full(self.order, -1, np.int16)

    cdef void clear(self) noexcept nogil:
        while self.size:
            self.size -= 1
            self.outside[self.members[self.size] >> 1] = -1
        self.sums[:] = 0
        self.total = 0

    cdef inline int pull(self, int member) noexcept nogil:
        """The sum of its products with the members."""
        return -self.sums[member >> 1] if member & 1 else self.sums[member >> 1]

    cdef inline void shift(self, int member) noexcept nogil:
        cdef int16_t* sums = &self.sums[0]
        cdef const int16_t* row = &self.signed_rows[member, 0]
        cdef int at
        for at in range(self.order):
            sums[at] += row[at]

    cdef void put(self, int place, int member) noexcept nogil:
        self.total += self.pull(member)
        self.members[place], self.outside[member >> 1] = member, 0
        self.shift(member)

    cdef void append(self, int member) noexcept nogil:
        self.put(self.size, member)
        self.size += 1

    cdef int best_beside(self, const int16_t* less, int least) noexcept nogil:
        """The outsider with the lowest pull once the row `less` is gone; -1 unless that is below -`least`."""
        cdef const int16_t* sums = &self.sums[0]
        cdef const int16_t* outside = &self.outside[0]
        cdef int16_t top = 0, bottom = 0, value
        cdef int at
        for at in range(self.order):
            value = <int16_t>(sums[at] - less[at]) & outside[at]
            top, bottom = max(top, value), min(bottom, value)
        if max(top, -bottom) <= least:
            return -1
        value = top if top > -bottom else bottom
        for at in range(self.order):
            if sums[at] - less[at] == value and outside[at]:
                return 2 * at + (value > 0)
        return -1

    cdef void descend(self) noexcept nogil:
        """Swaps members for outsiders until no swap lowers the total."""
        cdef int place = 0, settled = 0, old, new
        while settled < self.size:
            old = self.members[place]
            new = self.best_beside(&self.signed_rows[old, 0], max(0, -self.pull(old)))
            settled += 1
            if new >= 0 and self.pull(new) - self.signed_rows[old, new >> 1] * (1 - 2 * (new & 1)) < self.pull(old):
                self.total -= self.pull(old)
                self.outside[old >> 1] = -1
                self.shift(old ^ 1)
                self.put(place, new)
                settled = 1
            place = place + 1 if place + 1 < self.size else 0

    cdef void write(self, int* row) noexcept nogil:
        cdef int i, at
        for i in range(self.size):
            at = i
            while at and row[at - 1] > self.members[i]:
                row[at] = row[at - 1]
                at -= 1
            row[at] = self.members[i]


def violated(moments, const int[:, ::1] seeds, const int[:, ::1] known, int tries, double least, int salt):
    """Cliques of 5 to `WIDTH` members that the moment matrix violates by more than `least`, and by how much.

    Each try gives a seed more members, or replaces two, and descends from there. None of `known` is returned.
    """
    found_array, violations_array = np.full((tries, LARGEST), -1, np.int32), np.empty(tries)
    cdef int[:, ::1] found = found_array
    cdef double[::1] violations = violations_array
    cdef Walk walk = Walk(moments)
    cdef Seen seen = Seen(known.shape[0] + tries)
    cdef const int16_t[::1] nothing = np.zeros(walk.order, np.int16)
    cdef const int* seed
    cdef int count = 0, attempt, i, size, kept, first, member
    cdef uint64_t chance = salt
    cdef int largest = min(LARGEST, walk.order)
    with nogil:
        for i in range(known.shape[0]):
            seen.add(&known[i, 0])
        for attempt in range(tries if seeds.shape[0] and largest >= 5 else 0):
            chance = mixed(chance + attempt)
            seed = &seeds[(chance >> 40) % seeds.shape[0], 0]
            size = size_of(seed)
            kept = size if size == 3 or (size + 2 <= largest and chance >> 39 & 1) else size - 2
            first = (chance >> 30 & 511) % size
            walk.clear()
            for i in range(kept):
                walk.append(seed[(first + i) % size])
            member = (chance >> 8 & 0x3FFFFF) % walk.order
            while not walk.outside[member]:
                member = (member + 1) % walk.order
            walk.append(2 * member + (walk.sums[member] > 0))
            size = largest if largest == LARGEST and chance & 3 == 0 else kept + 2
            while walk.size < size and member >= 0:
                member = walk.best_beside(&nothing[0], 0)
                if member >= 0:
                    walk.append(member)
            if walk.size < size:
                continue
            walk.descend()
            violations[count] = -walk.total / <double>UNIT - walk.size // 2
            if violations[count] > least:
                found[count, :] = -1
                walk.write(&found[count, 0])
                count += seen.add(&found[count, 0])
    return found_array[:count], violations_array[:count]
